// Proxy Cache Admission and Replacement Policies for Layered Video Streaming, by Chung-Ming Huang,
// Chia-Ching Yang and Chi-Chan Lee.
//
// The proxy stores the layers of each segment apart, and sends a viewer as many as suit its device.
// A viewer gets the proxy list from the agent (agent.cpp), and asks one of them for a movie:
//
//   INVITE sip:MOVIE@proxy   `Bandwidth: 300000` and perhaps `Screen: 320x180`. A viewer who has
//                            moved adds `Resume: SEGMENT;LAYERS_HELD` and `Old-Proxy: NUMBER`.
//                            The reply's body is a URL to play. BYE ends the session.
//   GET /play/TOKEN          Each layer as a line "SEGMENT LAYER SOURCE BYTES", and then its bytes.
//
// A new proxy asks the old one for what it lacks, and the origin only for the rest:
//
//   GET /forward/MOVIE/SEGMENT         How many layers are here.
//   GET /forward/MOVIE/SEGMENT/LAYER   One of them.
#include <deque>

#include "host/registration.hpp"
#include "host/store.hpp"
#include "scheme.hpp"

namespace {

// How long a session waits for its viewer to fetch the URL.
constexpr double invitation_s = 30;

struct Movie {
    std::string name;
    uint64_t segments;
};

struct Session {
    std::string token;
    double invited_s;
    size_t movie;
    reel::handoff handoff;
    std::optional<Address> old_proxy;
    bool is_playing = false;
    std::atomic<bool> has_ended = false;
};

struct Layer {
    uint32_t number;
    const char *source;
    Bytes bytes;
};

class Layered : public Scheme {
  public:
    explicit Layered(const Host &host)
        : clock_(host.clock), address_(host.address), origin_(host.options.address("--origin")),
          ladder_(host.options.renditions()),
          segment_s_(host.options.number("--segment-s", 0.01, 600)),
          most_sessions_(host.options.number("--sessions", 1, 200, "100")),
          movies_(read_movies(host.options)), peers_(read_peers(host.options)),
          store_(read_config(host.options), clock_),
          sip_(host.options.address("--sip", "127.0.0.1:5070"),
               [this](const SipRequest &request) { return answer(request); }),
          registration_(host.options.address("--agent"),
                        std::to_string(uint64_t(host.options.number("--number", 0, 1e9))),
                        sip_.address(), host.options.number("--update-s", 0.01, 3600, "5"),
                        [this] { return double(count_sessions()) / most_sessions_; }) {
        std::printf("sip %s\n", sip_.address().text().c_str());
    }

    HttpReply serve(const HttpRequest &request) override {
        const auto path = split(request.path, '/');
        if (path.size() == 3 && path[1] == "play") {
            const auto session = start_playing(path[2]);
            return {"application/octet-stream", std::nullopt,
                    [this, session, start_s = clock_.now()](const Send &send) {
                        play(*session, start_s, send);
                    }};
        }
        if ((path.size() == 4 || path.size() == 5) && path[1] == "forward") return forward(path);
        throw Failure(404, "ask for a movie by SIP");
    }

    void report(Counts &counts) override {
        store_.report(counts);
        counts["sessions"] = count_sessions();
        counts["forwarded_bytes"] = forwarded_bytes_;
    }

  private:
    // ---- Sending layers ----

    void play(Session &session, double start_s, const Send &send) {
        const auto rest = session.handoff.describe();
        if (rest.is_finished) return;
        Upstream origin(origin_);
        std::optional<Upstream> old_proxy;
        if (session.old_proxy) old_proxy.emplace(*session.old_proxy);
        for (uint64_t segment = rest.first_segment; segment < movies_[session.movie].segments;
             ++segment) {
            // The prefetch: a segment is gathered while the one before it plays.
            const auto layers = gather(session, reel::key(session.movie, rest.layers - 1, segment),
                                       origin, old_proxy);
            clock_.sleep_until(start_s + (segment - rest.first_segment) * segment_s_);
            if (session.has_ended) return;
            for (const Layer &layer : layers) {
                send(std::to_string(segment) + " " + std::to_string(layer.number) + " " +
                     layer.source + " " + std::to_string(layer.bytes->size()) + "\n");
                send(*layer.bytes);
            }
        }
    }

    // The layers up to `top` that the viewer lacks, each from the nearest place that has it.
    std::vector<Layer> gather(const Session &session, const reel_key &top, Upstream &origin,
                              std::optional<Upstream> &old_proxy) {
        const std::string path = "/" + movies_[top.title].name + "/" + std::to_string(top.segment);
        uint32_t old_layers = 0;
        if (old_proxy) try {
                old_layers = number<uint32_t>(old_proxy->get("/forward" + path), "the layer count",
                                              0, REEL_MAX_LAYERS);
            } catch (const Failure &) {
                // Do not wait for a dead proxy at every segment.
                old_proxy.reset();
            }

        std::unique_lock lock(store_.mutex);
        const auto answer = store_.cache.request(clock_.now(), top, 0);
        const auto delivery = session.handoff.deliver(
            top.segment, store_.cache.layers(top.title, top.segment), old_layers);
        std::deque<Store::Claim> claims;
        for (uint32_t layer = delivery.first_layer; layer <= top.rendition; ++layer)
            claims.emplace_back(store_, reel::key(top.title, layer, top.segment),
                                estimate_bytes(layer), answer);
        lock.unlock();

        const uint32_t first_forwarded = delivery.first_layer + delivery.from_new_proxy;
        const uint32_t first_from_origin = first_forwarded + delivery.from_old_proxy;
        std::vector<Layer> layers;
        for (Store::Claim &claim : claims) {
            const uint32_t layer = delivery.first_layer + layers.size();
            const std::string layer_path = path + "/" + std::to_string(layer);
            const char *source = layer < first_forwarded ? "cache" : "join";
            Bytes bytes = claim.get([&] {
                if (layer < first_from_origin) try {
                        source = "peer";
                        return old_proxy.value().get("/forward" + layer_path);
                    } catch (const Failure &) {
                        // It has evicted the layer since we asked, or has died.
                    }
                source = "origin";
                return origin.get(layer_path);
            });
            layers.push_back({layer, source, std::move(bytes)});
        }
        return layers;
    }

    uint64_t estimate_bytes(uint32_t layer) const {
        const double below_bps = layer == 0 ? 0 : ladder_[layer - 1].rate_bps;
        return (ladder_[layer].rate_bps - below_bps) * segment_s_ / 8;
    }

    // Forwarding counts as no request, and never fetches.
    HttpReply forward(const std::vector<std::string> &path) {
        const size_t movie = find_movie(path[2]);
        const auto segment = number<uint64_t>(path[3], "the segment", 0, UINT64_MAX);
        const std::lock_guard lock(store_.mutex);
        const uint32_t here = store_.cache.layers(movie, segment);
        if (path.size() == 4) return HttpReply::of("text/plain", std::to_string(here));
        const auto layer = number<uint32_t>(path[4], "the layer", 0, REEL_MAX_LAYERS - 1);
        if (layer >= here) throw Failure(404, "that layer is not here");
        const Bytes bytes = store_.pin(reel::key(movie, layer, segment));
        forwarded_bytes_ += bytes->size();
        return HttpReply::of("application/octet-stream", bytes);
    }

    // ---- Sessions ----

    std::string answer(const SipRequest &request) {
        const size_t open = count_sessions();
        const std::lock_guard lock(mutex_);
        auto found = sessions_.find(request.call_id);
        if (request.method == "BYE") {
            if (found == sessions_.end()) throw Failure(481, "no such session");
            found->second->has_ended = true;
            return "";
        }
        if (request.method != "INVITE") throw Failure(501, "a proxy takes INVITE and BYE");
        if (found == sessions_.end()) {
            if (open >= most_sessions_) throw Failure(486, "this proxy is full");
            found = sessions_.emplace(request.call_id, invite(request)).first;
        }
        return "http://" + address_.text() + "/play/" + found->second->token + "\r\n";
    }

    // A viewer who starts a movie is a handoff too: from segment 0, with no old proxy.
    std::shared_ptr<Session> invite(const SipRequest &request) const {
        const auto session = std::make_shared<Session>();
        session->token = random_token();
        session->invited_s = clock_.now();
        session->movie = find_movie(request.to);
        if (const auto peer = peers_.find(request.header("old-proxy")); peer != peers_.end())
            session->old_proxy = peer->second;

        auto device = reel::sized<reel_device>();
        device.bandwidth_bps = number(request.header("bandwidth"), "Bandwidth", 1.0, 1e12);
        const auto screen = fields(request.header("screen", "0x0"), 'x', "Screen", "WIDTHxHEIGHT");
        device.width = number(screen[0], "the screen's width", 0u, 65535u);
        device.height = number(screen[1], "the screen's height", 0u, 65535u);

        const uint64_t segments = movies_[session->movie].segments;
        const auto resume =
            fields(request.header("resume", "0;0"), ';', "Resume", "SEGMENT;LAYERS");
        auto stream = reel::handoff_stream(
            ladder_, number<uint64_t>(resume[0], "the segment", 0, segments), segments - 1);
        stream.held_layers = number<uint32_t>(resume[1], "the layers held", 0, ladder_.size());
        try {
            session->handoff = reel::handoff::create(stream, device);
        } catch (const reel::error &error) {
            throw Failure(error.status() == REEL_ERROR_INFEASIBLE ? 488 : 500, error.what());
        }
        return session;
    }

    // A URL plays once, and the session ends when the pointer that this gives is released.
    std::shared_ptr<Session> start_playing(const std::string &token) {
        const std::lock_guard lock(mutex_);
        for (const auto &entry : sessions_) {
            const auto &session = entry.second;
            if (session->token != token || session->is_playing || session->has_ended) continue;
            session->is_playing = true;
            return {session.get(), [session](Session *) { session->has_ended = true; }};
        }
        throw Failure(404, "no such session");
    }

    // Drops the sessions that are over, and counts the others.
    size_t count_sessions() {
        const std::lock_guard lock(mutex_);
        for (auto entry = sessions_.begin(); entry != sessions_.end();) {
            const Session &session = *entry->second;
            const bool is_stale =
                !session.is_playing && clock_.now() > session.invited_s + invitation_s;
            entry = session.has_ended || is_stale ? sessions_.erase(entry) : std::next(entry);
        }
        return sessions_.size();
    }

    size_t find_movie(const std::string &name) const {
        for (size_t movie = 0; movie < movies_.size(); ++movie)
            if (movies_[movie].name == name) return movie;
        throw Failure(404, "no such movie");
    }

    // ---- Flags ----

    static std::vector<Movie> read_movies(const Options &options) {
        std::vector<Movie> movies;
        for (const std::string &given : options.all("--movie")) {
            const auto parts = fields(given, ',', "--movie", "NAME,SEGMENTS");
            movies.push_back({parts[0], number(parts[1], "a movie's segments", 1u, UINT32_MAX)});
        }
        if (movies.empty()) throw Failure(400, "--movie is required");
        return movies;
    }

    // These are the only proxies that this one ever asks, whatever a viewer names.
    static std::map<std::string, Address> read_peers(const Options &options) {
        std::map<std::string, Address> peers;
        for (const std::string &given : options.all("--peer")) {
            const auto parts = fields(given, ',', "--peer", "NUMBER,HOST:PORT");
            peers[std::to_string(number(parts[0], "a peer's number", 0, 1'000'000'000))] =
                Address::parse(parts[1], "--peer");
        }
        return peers;
    }

    static reel_cache_config read_config(const Options &options) {
        return reel::cache_config(options.number("--cache-bytes", 1, 1e15),
                                  options.choice("--policy",
                                                 {{"default", REEL_CACHE_LAYERED},
                                                  {"published", REEL_CACHE_LAYERED_PUBLISHED}},
                                                 "default"));
    }

    Clock &clock_;
    const Address address_, origin_;
    // Element i is what layers 0 to i make together.
    const std::vector<reel_rendition> ladder_;
    const double segment_s_;
    const size_t most_sessions_;
    const std::vector<Movie> movies_;
    const std::map<std::string, Address> peers_;
    Store store_;
    std::atomic<uint64_t> forwarded_bytes_ = 0;
    std::mutex mutex_;
    // By Call-ID, so that a repeated INVITE opens no second session.
    std::map<std::string, std::shared_ptr<Session>> sessions_;
    // Last, since their threads use all of the above.
    SipServer sip_;
    Registration registration_;
};

} // namespace

std::unique_ptr<Scheme> start_layered(const Host &host) { return std::make_unique<Layered>(host); }
