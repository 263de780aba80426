// Efficient Segment-Based Video Transcoding Proxy for Mobile Multimedia Services, by Kuei-Chung
// Chang, Ren-Yo Wu and Tien-Fu Chen.
//
// An HLS proxy that makes a missing rendition of a segment from a higher one that it holds, while
// its cores have time. The library chooses the source, keeps the budget and decides what to store.
#include <cmath>

#include "host/ffmpeg.hpp"
#include "host/store.hpp"
#include "scheme.hpp"

namespace {

class Transcode : public Scheme {
  public:
    explicit Transcode(const Host &host)
        : clock_(host.clock), origin_(host.options.address("--origin")),
          ladder_(host.options.renditions()),
          segment_s_(host.options.number("--segment-s", 0.01, 600)),
          cores_(host.options.number("--cores", 0, 1024, "1")),
          pattern_(reel::pattern::create(
              host.options.text("--pattern", "/{title}/{rendition}/{segment}.ts"),
              REEL_URL_RENDITION | REEL_URL_SEGMENT)),
          ffmpeg_(std::ceil(cores_)), store_(make_store(host.options)) {}

    HttpReply serve(const HttpRequest &request) override {
        const auto url = pattern_.match(request.target);
        if (!url.matched) return pass_through(request);
        const auto rendition =
            number<uint32_t>(url.rendition_text(), "the rendition", 0, ladder_.size() - 1);
        const reel_key key = reel::key(url.title_id, rendition, url.segment);
        const uint64_t estimate_bytes = ladder_[rendition].rate_bps * segment_s_ / 8;

        std::unique_lock lock(store_.mutex);
        const auto answer = store_.cache.request(clock_.now(), key, estimate_bytes);
        Bytes source;
        if (answer.kind == REEL_ANSWER_TRANSCODE) source = store_.adopt_pin(answer.source);
        Store::Claim claim(store_, key, estimate_bytes, answer);
        ordered_cpu_s_ += answer.cpu_s;
        lock.unlock();

        const char *came_from = answer.kind == REEL_ANSWER_HIT ? "cache" : "join";
        auto reply = HttpReply::of("video/mp2t", claim.get([&] {
            if (source) try {
                    came_from = "transcode";
                    return ffmpeg_.transcode(*source, ladder_[rendition]);
                } catch (const std::exception &error) {
                    // The job stays ours, so those who have joined it get the origin's copy too.
                    std::fprintf(stderr, "%s: %s\n", request.target.c_str(), error.what());
                    ++failed_transcodes_;
                }
            came_from = "origin";
            // Others may want to evict the source while the origin takes its time.
            source.reset();
            return Upstream(origin_).get(request.target);
        }));
        reply.headers["Source"] = came_from;
        return reply;
    }

    void report(Counts &counts) override {
        const std::lock_guard lock(store_.mutex);
        store_.report(counts);
        counts["ordered_cpu_s"] = ordered_cpu_s_;
        counts["failed_transcodes"] = failed_transcodes_;
        counts["most_ffmpegs"] = ffmpeg_.peak();
    }

  private:
    Store make_store(const Options &options) const {
        auto ladder = reel::transcode_ladder(ladder_);
        ladder.encode_pixels_per_s = options.number("--encode-pixels-per-s", 1, 1e12, "3e7");
        const auto graph = reel::transcode_graph::create(ladder);
        auto budget = reel::sized<reel_transcode_budget>();
        budget.limit_cpu = 1;
        budget.cpu_cores = cores_;
        auto config =
            reel::cache_config(options.number("--cache-bytes", 1, 1e15),
                               options.choice("--policy",
                                              {{"default", REEL_CACHE_TRANSCODE},
                                               {"published", REEL_CACHE_TRANSCODE_PUBLISHED}},
                                              "default"));
        config.graph = graph.get();
        config.budget = &budget;
        return Store(config, clock_);
    }

    // Playlists, and whatever else is no segment, are not stored.
    HttpReply pass_through(const HttpRequest &request) const {
        const bool is_playlist = request.path.find(".m3u8") != std::string::npos;
        return HttpReply::of(is_playlist ? "application/vnd.apple.mpegurl"
                                         : "application/octet-stream",
                             Upstream(origin_).get(request.target));
    }

    Clock &clock_;
    const Address origin_;
    const std::vector<reel_rendition> ladder_;
    const double segment_s_, cores_;
    const reel::pattern pattern_;
    Ffmpeg ffmpeg_;
    Store store_;
    // The library's estimates, summed over the transcodings that it has ordered.
    double ordered_cpu_s_ = 0;
    std::atomic<int> failed_transcodes_ = 0;
};

} // namespace

std::unique_ptr<Scheme> start_transcode(const Host &host) {
    return std::make_unique<Transcode>(host);
}
