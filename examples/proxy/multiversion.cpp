// Adaptive Proxy-Assisted Cache Scheme for Multiple-version Video Transmission, by Chi-Feng Kao and
// Chung-Nan Lee.
//
// The proxy stores the start (the prefix) of one version of a title. Viewers who arrive close
// together share one stream of the rest (the suffix), and a late one fetches what it has missed as
// a patch. Viewers of lower versions get the shared parts transcoded. The library's scheduler turns
// each arrival into such legs, and the proxy plays them one after the other.
//
//   GET /TITLE/VERSION   The whole title at playing speed, from the origin's /TITLE/VERSION/N.264.
#include <cmath>
#include <fstream>
#include <set>

#include "host/h264.hpp"
#include "scheme.hpp"

namespace {

struct Title {
    std::string id;
    double duration_s;
    // The stored segments, by version.
    std::map<size_t, std::vector<std::string>> prefixes;
};

// One stream from the origin that several viewers share. It has no thread: the viewer who is
// furthest ahead fetches each segment when it is due, and the others find it in the buffer.
struct Suffix {
    explicit Suffix(const Address &address) : origin(address) {}
    std::mutex fetching;
    Upstream origin;
    // These two are guarded by the scheme's mutex. `wanted` has each viewer's next segment.
    std::multiset<size_t> wanted;
    std::map<size_t, Bytes> buffer;
};

reel::saved_plan read_plan(const std::string &path) {
    std::ifstream file(path);
    std::ostringstream json;
    if (!(json << file.rdbuf())) throw Failure(400, "cannot read the plan " + path);
    try {
        return reel::saved_plan::create(json.str());
    } catch (const reel::error &error) {
        throw Failure(400, path + ": " + error.what());
    }
}

class Multiversion : public Scheme {
  public:
    explicit Multiversion(const Host &host)
        : clock_(host.clock), origin_(host.options.address("--origin")),
          ladder_(host.options.renditions()),
          segment_s_(host.options.number("--segment-s", 0.01, 600)),
          plan_(read_plan(host.options.text("--plan"))),
          scheduler_(reel::multiversion_scheduler::create_saved(plan_)) {
        Upstream origin(origin_);
        for (size_t i = 0; i < plan_.describe().title_count; ++i) {
            const auto planned = plan_.title(i);
            if (planned.rendition_count != ladder_.size())
                throw Failure(400, "give one --rendition for each of the plan's");
            Title &title = titles_.emplace_back();
            title.id.assign(planned.id, planned.id_length);
            title.duration_s = planned.duration_s;
            for (const reel_saved_stretch &prefix : plan_.stretches(i)) {
                auto &stored = title.prefixes[prefix.rendition];
                while (stored.size() < segments_until(title, prefix.to_s)) {
                    stored.push_back(origin.get(path(title, prefix.rendition, stored.size())));
                    stored_bytes_ += stored.back().size();
                }
            }
        }
    }

    HttpReply serve(const HttpRequest &request) override {
        const auto slash = request.path.rfind('/');
        const auto version =
            number<size_t>(request.path.substr(slash + 1), "the version", 0, ladder_.size() - 1);
        size_t title;
        try {
            title = plan_.find(request.path.substr(1, slash - 1));
        } catch (const reel::error &) {
            throw Failure(404, "no such title");
        }
        const auto viewer = std::make_shared<Viewer>(*this, title, version);
        return {"video/h264", std::nullopt, [viewer](const Send &send) { viewer->play(send); }};
    }

    void report(Counts &counts) override {
        const std::lock_guard lock(mutex_);
        counts["stored_bytes"] = stored_bytes_;
        counts["suffixes"] = suffixes_.size();
        counts["suffixes_started"] = suffixes_started_;
        counts["patches"] = patches_;
        counts["transcodes"] = transcodes_;
        double &buffer_bytes = counts["relay_buffer_bytes"];
        for (const auto &suffix : suffixes_)
            for (const auto &segment : suffix.second.buffer) buffer_bytes += segment.second->size();
    }

  private:
    // A viewer holds its place in a suffix from its arrival until it ends or hangs up.
    class Viewer {
      public:
        Viewer(Multiversion &proxy, size_t title, size_t version)
            : proxy_(proxy), title_(title), version_(version) {
            const std::lock_guard lock(proxy_.mutex_);
            arrived_s_ = proxy_.clock_.now();
            legs_ = proxy_.scheduler_.arrive(arrived_s_, title, version);
            for (const reel_multiversion_leg &leg : legs_) {
                proxy_.patches_ += leg.source == REEL_MULTIVERSION_FROM_PATCH;
                proxy_.suffixes_started_ += leg.source == REEL_MULTIVERSION_FROM_NEW_SUFFIX;
                if (!is_shared(leg)) continue;
                stream_ = leg.stream;
                suffix_ = &proxy_.suffixes_.try_emplace(stream_, proxy_.origin_).first->second;
                place_ = suffix_->wanted.insert(segment_at(leg.from_s));
            }
        }
        Viewer(const Viewer &) = delete;

        ~Viewer() {
            if (!suffix_) return;
            const std::lock_guard lock(proxy_.mutex_);
            suffix_->wanted.erase(place_);
            if (suffix_->wanted.empty()) {
                proxy_.scheduler_.cancel(title_, stream_);
                proxy_.suffixes_.erase(stream_);
            } else {
                trim_buffer();
            }
        }

        void play(const Send &send) {
            Upstream origin(proxy_.origin_);
            std::optional<H264Transcoder> transcoder;
            for (const reel_multiversion_leg &leg : legs_) {
                std::optional<Counted> transcoding;
                if (leg.transcode) {
                    transcoding.emplace(proxy_.transcodes_);
                    if (!transcoder) transcoder.emplace(proxy_.ladder_[version_]);
                }
                for (size_t n = segment_at(leg.from_s); n < segment_at(leg.to_s); ++n) {
                    proxy_.clock_.sleep_until(arrived_s_ + n * proxy_.segment_s_);
                    const std::string bytes = read(leg, n, origin);
                    try {
                        send(leg.transcode ? transcoder->transcode(bytes) : bytes);
                    } catch (const H264Error &error) {
                        std::fprintf(stderr, "%s: %s\n", title().id.c_str(), error.what());
                        send(origin.get(path(title(), version_, n)));
                    }
                }
            }
        }

      private:
        static bool is_shared(const reel_multiversion_leg &leg) {
            return leg.source == REEL_MULTIVERSION_FROM_NEW_SUFFIX ||
                   leg.source == REEL_MULTIVERSION_FROM_RUNNING_SUFFIX;
        }

        const Title &title() const { return proxy_.titles_[title_]; }

        // Legs meet at any instant, but video can be joined only between segments. The prefix ends
        // with its last whole segment, so that no more is stored than was planned. A patch ends at
        // the nearest boundary, so that patches are on average as long as planned.
        size_t segment_at(double time_s) const {
            const reel_multiversion_leg &first = *legs_.begin();
            const bool ends_prefix =
                first.source == REEL_MULTIVERSION_FROM_CACHE && time_s == first.to_s;
            if (ends_prefix || time_s >= title().duration_s)
                return proxy_.segments_until(title(), time_s);
            return std::round(time_s / proxy_.segment_s_);
        }

        std::string read(const reel_multiversion_leg &leg, size_t segment, Upstream &origin) {
            if (leg.source == REEL_MULTIVERSION_FROM_CACHE)
                return title().prefixes.at(leg.version).at(segment);
            if (is_shared(leg)) return *take_shared(leg.version, segment);
            // A patch, or a version that no prefix serves.
            return origin.get(path(title(), leg.version, segment));
        }

        Bytes take_shared(size_t version, size_t segment) {
            if (Bytes buffered = take_buffered(segment)) return buffered;
            // Another viewer may be fetching this very segment. If it fails, we try again.
            const std::lock_guard fetching(suffix_->fetching);
            if (Bytes buffered = take_buffered(segment)) return buffered;
            const auto bytes = std::make_shared<const std::string>(
                suffix_->origin.get(path(title(), version, segment)));
            const std::lock_guard lock(proxy_.mutex_);
            suffix_->buffer[segment] = bytes;
            move_to(segment + 1);
            return bytes;
        }

        Bytes take_buffered(size_t segment) {
            const std::lock_guard lock(proxy_.mutex_);
            const auto found = suffix_->buffer.find(segment);
            if (found == suffix_->buffer.end()) return nullptr;
            const Bytes bytes = found->second;
            move_to(segment + 1);
            return bytes;
        }

        void move_to(size_t segment) {
            suffix_->wanted.erase(place_);
            place_ = suffix_->wanted.insert(segment);
            trim_buffer();
        }

        // Drops what every viewer has played. The newest segment stays, for the next to join.
        void trim_buffer() {
            auto &buffer = suffix_->buffer;
            while (buffer.size() > 1 && buffer.begin()->first < *suffix_->wanted.begin())
                buffer.erase(buffer.begin());
        }

        Multiversion &proxy_;
        const size_t title_, version_;
        double arrived_s_;
        reel::multiversion_schedule legs_;
        uint64_t stream_ = 0;
        Suffix *suffix_ = nullptr;
        std::multiset<size_t>::iterator place_;
    };

    // How many segments end by `time_s`, give or take a rounding error. The last may be short.
    size_t segments_until(const Title &title, double time_s) const {
        if (time_s + 1e-6 >= title.duration_s)
            return std::ceil(title.duration_s / segment_s_ - 1e-6);
        return time_s / segment_s_ + 1e-6;
    }

    static std::string path(const Title &title, size_t version, size_t segment) {
        return "/" + title.id + "/" + std::to_string(version) + "/" + std::to_string(segment) +
               ".264";
    }

    Clock &clock_;
    const Address origin_;
    const std::vector<reel_rendition> ladder_;
    const double segment_s_;
    const reel::saved_plan plan_;
    std::vector<Title> titles_;
    uint64_t stored_bytes_ = 0;
    std::atomic<int> transcodes_ = 0;
    // Guards all that follows.
    std::mutex mutex_;
    reel::multiversion_scheduler scheduler_;
    // By the scheduler's number for the stream.
    std::map<uint64_t, Suffix> suffixes_;
    uint64_t suffixes_started_ = 0, patches_ = 0;
};

} // namespace

std::unique_ptr<Scheme> start_multiversion(const Host &host) {
    return std::make_unique<Multiversion>(host);
}
