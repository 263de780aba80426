// OSC: Optimal Selective Caching for Video Transmission with Proxy Servers, by Ray-I Chang,
// Shin-Hung Chang and Jan-Ming Ho.
//
// A video's bit rate varies, but its link from the origin does not. The proxy stores the bytes that
// the link cannot bring in time, and fetches the others frame time by frame time, as planned.
#include <cmath>

#include "scheme.hpp"

namespace {

// No policy of the library: stores no frame, to show what the link does alone.
constexpr uint32_t no_cache = UINT32_MAX;

// The video's frames in decoding order, from ffprobe's lines of "size,position,flags".
struct FrameTable {
    std::vector<uint64_t> sizes, offsets;
    std::vector<size_t> keyframes;

    FrameTable(const std::string &csv, const std::string &name, uint64_t file_bytes) {
        uint64_t end = 0;
        size_t line_number = 0;
        for (const std::string &line : split(csv, '\n')) {
            const std::string place = name + ", line " + std::to_string(++line_number);
            if (line.empty()) continue;
            const auto row = fields(line, ',', place, "SIZE,POSITION,FLAGS");
            if (row[2][0] == 'K') keyframes.push_back(sizes.size());
            offsets.push_back(number(row[1], place + ": the position", end, file_bytes));
            sizes.push_back(
                number<uint64_t>(row[0], place + ": the size", 1, file_bytes - offsets.back()));
            end = offsets.back() + sizes.back();
        }
    }
};

class Frame : public Scheme {
  public:
    explicit Frame(const Host &host)
        : clock_(host.clock), origin_(host.options.address("--origin")),
          path_(host.options.text("--file")), fps_(host.options.number("--fps", 1, 1000)),
          link_bytes_(host.options.number("--link-bps", 8 * fps_, 1e12) / 8 / fps_),
          startup_frames_(std::lround(host.options.number("--startup-s", 0, 600, "1") * fps_)),
          buffer_bytes_(host.options.number("--buffer-bytes", 1, 1e12)) {
        const uint32_t policy = host.options.choice("--policy",
                                                    {{"osc", REEL_FRAME_OSC},
                                                     {"oc", REEL_FRAME_OC},
                                                     {"cc", REEL_FRAME_CC},
                                                     {"none", no_cache}},
                                                    "osc");
        Upstream origin(origin_);
        file_bytes_ = origin.size_of(path_);
        const FrameTable frames(origin.get(path_ + ".csv"), path_ + ".csv", file_bytes_);
        offsets_ = frames.offsets;

        std::vector<reel_range> fetched;
        if (policy == no_cache)
            for (size_t i = 0; i < offsets_.size(); ++i)
                fetched.push_back({offsets_[i], offsets_[i] + frames.sizes[i]});
        else
            fetched = plan(frames, policy);
        store_all_but(fetched, origin);
    }

    HttpReply serve(const HttpRequest &request) override {
        if (request.path != path_) throw Failure(404, "this proxy serves only " + path_);
        return {"video/mp4", file_bytes_,
                [this, start_s = clock_.now()](const Send &send) { relay(start_s, send); }};
    }

    void report(Counts &counts) override {
        counts["planned_cached_bytes"] = planned_cached_bytes_;
        counts["planned_origin_bytes"] = planned_origin_bytes_;
    }

  private:
    // The file is a list of these: some stored bytes, and then a range that the origin sends.
    struct Stretch {
        std::string stored;
        reel_range fetched;
    };

    // Fills in the link's schedule, and gives the ranges to fetch for each viewer.
    std::vector<reel_range> plan(const FrameTable &frames, uint32_t policy) {
        auto problem = reel::frame_problem(frames.sizes, frames.keyframes);
        problem.frame_offsets = frames.offsets.data();
        problem.bytes_per_frame_time = link_bytes_;
        problem.startup_frames = startup_frames_;
        problem.buffer_bytes = buffer_bytes_;
        problem.policy = policy;
        const auto plan = reel::frame_plan::create(problem);
        const auto summary = plan.describe();
        planned_cached_bytes_ = summary.cached_bytes;
        planned_origin_bytes_ = summary.total_bytes - summary.cached_bytes;

        // The plan's first entry covers the whole start-up.
        for (uint64_t left = summary.sent()[0]; quotas_.size() < startup_frames_;)
            left -= quotas_.emplace_back(std::min(left, link_bytes_));
        quotas_.insert(quotas_.end(), summary.sent().begin() + 1, summary.sent().end());
        return {summary.fetch().begin(), summary.fetch().end()};
    }

    // Besides the plan's ranges, this stores what belongs to no frame: the index and any audio.
    void store_all_but(std::vector<reel_range> fetched, Upstream &origin) {
        fetched.push_back({file_bytes_, file_bytes_});
        uint64_t end = 0;
        for (const reel_range &range : fetched) {
            const reel_range gap{end, range.start};
            stretches_.push_back({gap.start < gap.end ? origin.get(path_, gap) : "", range});
            end = range.end;
        }
    }

    // In each frame time, fetches that frame time's quota, and sends what the viewer has room for.
    void relay(double start_s, const Send &send) const {
        Upstream origin(origin_);
        auto stretch = stretches_.begin();
        std::string unsent = stretch->stored;
        reel_range missing = stretch->fetched;
        for (uint64_t tick = 0, sent = 0; sent < file_bytes_; ++tick) {
            clock_.sleep_until(start_s + tick / fps_);
            for (uint64_t quota = tick < quotas_.size() ? quotas_[tick] : link_bytes_;;) {
                const uint64_t bytes = std::min(quota, missing.end - missing.start);
                if (bytes > 0)
                    unsent += origin.get(path_, reel_range{missing.start, missing.start + bytes});
                quota -= bytes;
                missing.start += bytes;
                if (missing.start < missing.end || stretch + 1 == stretches_.end()) break;
                unsent += (++stretch)->stored;
                missing = stretch->fetched;
            }

            const uint64_t played = tick < startup_frames_ ? 0 : tick - startup_frames_ + 1;
            const uint64_t room_until =
                played < offsets_.size() ? offsets_[played] + buffer_bytes_ : file_bytes_;
            const uint64_t bytes = std::min<uint64_t>(unsent.size(), room_until - sent);
            send(std::string_view(unsent).substr(0, bytes));
            unsent.erase(0, bytes);
            sent += bytes;
        }
    }

    Clock &clock_;
    const Address origin_;
    const std::string path_;
    const double fps_;
    // The paper's R, L and B.
    const uint64_t link_bytes_, startup_frames_, buffer_bytes_;
    uint64_t file_bytes_ = 0, planned_cached_bytes_ = 0, planned_origin_bytes_ = 0;
    std::vector<uint64_t> offsets_;
    // What the link carries in each frame time from the viewer's arrival. After these, R.
    std::vector<uint64_t> quotas_;
    std::vector<Stretch> stretches_;
};

} // namespace

std::unique_ptr<Scheme> start_frame(const Host &host) { return std::make_unique<Frame>(host); }
