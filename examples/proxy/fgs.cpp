// Proxy Cache Management for Fine-Grained Scalable Video Streaming, by Jiangchuan Liu, Xiaowen Chu
// and Jianliang Xu.
//
// A scalable stream can be cut to any rate above its base layer. The proxy stores one cut of each
// title, and gives each class of clients another: what the stored cut lacks comes from the origin.
//
//   GET /FILE?bps=BANDWIDTH[&seconds=N]   The cut for that bandwidth, or its first N seconds.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "scheme.hpp"

namespace {

// How one class of clients gets one title.
struct Recipe {
    double streaming_bps;
    std::vector<uint64_t> bytes_per_frame;
    std::vector<reel_fgs_piece> pieces;
};

struct Title {
    double frames_per_s;
    std::string stored;
    // By the class's bandwidth.
    std::map<double, Recipe> recipes;
};

std::vector<reel_fgs_client> read_clients(const Options &options) {
    std::vector<reel_fgs_client> clients;
    for (const std::string &given : options.all("--client")) {
        const auto parts = fields(given, ',', "--client", "BPS,SHARE");
        clients.push_back(reel::fgs_client(number(parts[0], "a client's rate", 1.0, 1e12),
                                           number(parts[1], "a client's share", 0.0, 1.0)));
    }
    if (clients.empty()) throw Failure(400, "--client is required");
    return clients;
}

// The paper's two sections: one that every viewer plays, and one that some never reach.
std::vector<reel_fgs_section> read_sections(const Options &options, double duration_s) {
    const auto parts =
        fields(options.text("--leave-early", "1e9,0"), ',', "--leave-early", "SECONDS,SHARE");
    const double first_s = number(parts[0], "the time at which viewers leave", 0.001, 1e9);
    const double leaving = number(parts[1], "the share who leave", 0.0, 1.0);
    if (first_s >= duration_s) return {{duration_s, 1}};
    return {{first_s, 1}, {duration_s - first_s, 1 - leaving}};
}

class Fgs : public Scheme {
  public:
    // Reads each stream once, to index it, and keeps only its stored cut.
    explicit Fgs(const Host &host) : origin_(host.options.address("--origin")) {
        const auto clients = read_clients(host.options);
        const auto given = host.options.all("--title");
        if (given.empty()) throw Failure(400, "--title is required");
        Upstream origin(origin_);
        std::vector<std::string> paths;
        std::vector<reel::fgs_index> indexes;
        std::vector<std::vector<reel_fgs_section>> sections(given.size());
        std::vector<reel_fgs_title> titles;
        for (size_t i = 0; i < given.size(); ++i) {
            const auto parts = fields(given[i], ',', "--title", "/FILE,REQUESTS_PER_S");
            const double requests_per_s = number(parts[1], "a title's request rate", 0.0, 1e9);
            const std::string stream = origin.get(paths.emplace_back(parts[0]));
            indexes.push_back(reel::fgs_index::create_svc(
                {reinterpret_cast<const uint8_t *>(stream.data()), stream.size()},
                host.options.number("--fps", 0, 1000, "0")));
            const auto whole = indexes[i].describe();
            sections[i] = read_sections(host.options, whole.duration_s);
            titles.push_back(reel::fgs_title(requests_per_s, whole.base_bps, sections[i], clients));
        }

        auto problem = reel::fgs_problem(titles, host.options.number("--cache-bytes", 0, 1e15));
        problem.has_budget = !host.options.all("--origin-bps").empty();
        problem.origin_bps = host.options.number("--origin-bps", 0, 1e15, "0");
        std::vector<const reel_fgs_index *> handles;
        for (const reel::fgs_index &index : indexes) handles.push_back(index.get());
        const auto plan = reel::fgs_plan::create_streams(problem, handles);
        planned_ = plan.describe();

        for (size_t i = 0; i < titles.size(); ++i) {
            Title &title = titles_[paths[i]];
            const auto stored = reel::fgs_cut::create_stored(indexes[i], plan.sections(i));
            const auto kept = stored.describe();
            title.frames_per_s = kept.frame_count / indexes[i].describe().duration_s;
            for (const reel_range &range : reel::view(kept.ranges, kept.range_count))
                title.stored += origin.get(paths[i], range);

            for (size_t client = 0; client < clients.size(); ++client) {
                const double bps = plan.title(i).streaming_bps[client];
                const auto wanted = reel::fgs_cut::create(indexes[i], bps);
                const auto cut = wanted.describe();
                title.recipes[clients[client].bps] = {
                    bps,
                    {cut.bytes_per_frame, cut.bytes_per_frame + cut.frame_count},
                    reel::fgs_delivery::create(indexes[i], stored, wanted).pieces()};
            }
        }
    }

    HttpReply serve(const HttpRequest &request) override {
        const auto found = titles_.find(request.path);
        if (found == titles_.end()) throw Failure(404, "no such title");
        const Title &title = found->second;
        const auto above =
            title.recipes.upper_bound(number(request.parameter("bps"), "bps", 1.0, 1e12));
        if (above == title.recipes.begin()) throw Failure(400, "no class of clients is that slow");
        const Recipe &recipe = std::prev(above)->second;

        double frames = recipe.bytes_per_frame.size();
        if (request.query.count("seconds"))
            frames = std::min(frames, title.frames_per_s * number(request.parameter("seconds"),
                                                                  "seconds", 0.0, 1e9));
        const auto first = recipe.bytes_per_frame.begin();
        const uint64_t bytes = std::accumulate(first, first + std::lround(frames), uint64_t{0});

        const auto assemble = [this, &path = found->first, &title, &recipe,
                               bytes](const Send &send) {
            Upstream origin(origin_);
            uint64_t left = bytes;
            for (auto piece = recipe.pieces.begin(); left > 0; ++piece) {
                const uint64_t length = std::min(left, piece->bytes);
                if (piece->source == REEL_FGS_FROM_CACHE)
                    send(std::string_view(title.stored).substr(piece->source_offset, length));
                else
                    send(origin.get(path, {{piece->stream_offset, piece->stream_offset + length}}));
                left -= length;
            }
        };
        std::ostringstream rate;
        rate.precision(17);
        rate << recipe.streaming_bps;
        return {"video/h264", bytes, assemble, {{"Streaming-Bps", rate.str()}}};
    }

    void report(Counts &counts) override {
        counts["planned_cached_bytes"] = planned_.cached_bytes;
        counts["planned_origin_bps"] = planned_.origin_bps;
        counts["planned_utility"] = planned_.mean_utility;
        double &stored_bytes = counts["stored_bytes"];
        for (const auto &title : titles_) stored_bytes += title.second.stored.size();
    }

  private:
    const Address origin_;
    reel_fgs_plan_summary planned_;
    // By path.
    std::map<std::string, Title> titles_;
};

} // namespace

std::unique_ptr<Scheme> start_fgs(const Host &host) { return std::make_unique<Fgs>(host); }
