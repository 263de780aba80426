// The proxy agent of Huang, Yang and Lee's paper (see layered.cpp): it knows which proxies are
// alive, and tells each viewer which to try first. It speaks SIP:
//
//   REGISTER  From a proxy, whose user name is its number, with `Load: 0.25` and a Contact. From a
//             viewer, with `Round-Trips: 1=0.005;2=0.040` in seconds. `Expires: 0` leaves.
//   UPDATE    The same, from one who has registered and has not expired.
//   OPTIONS   A viewer's request for the proxy list: lines of "number contact", the best first.
#include "host/sip.hpp"
#include "scheme.hpp"

namespace {

constexpr size_t most_viewers = 10000, longest_name = 256, most_round_trips = 64, longest_list = 16;

class Agent : public Scheme {
  public:
    explicit Agent(const Host &host)
        : clock_(host.clock), lifetime_s_(host.options.number("--lifetime-s", 0.1, 1e6, "30")),
          directory_(reel::directory::create(lifetime_s_)),
          sip_(host.options.address("--sip", "127.0.0.1:5060"),
               [this](const SipRequest &request) { return answer(request); }) {
        std::printf("sip %s\n", sip_.address().text().c_str());
    }

    HttpReply serve(const HttpRequest &) override { throw Failure(404, "the agent speaks SIP"); }

    void report(Counts &counts) override {
        const std::lock_guard lock(mutex_);
        expire();
        counts["proxies"] = contacts_.size();
        counts["viewers"] = viewers_.size();
    }

  private:
    struct Viewer {
        std::vector<reel_directory_distance> round_trips;
        double expires_s;
    };

    std::string answer(const SipRequest &request) {
        const std::lock_guard lock(mutex_);
        expire();
        if (request.method == "OPTIONS") return list_proxies(request.from);
        if (request.method != "REGISTER" && request.method != "UPDATE")
            throw Failure(501, "the agent takes REGISTER, UPDATE and OPTIONS");
        if (request.from.empty() || request.from.size() > longest_name)
            throw Failure(400, "From needs a short user name");
        if (request.headers.count("load"))
            note_proxy(request);
        else
            note_viewer(request);
        return "";
    }

    void note_proxy(const SipRequest &request) {
        const auto proxy = number<uint64_t>(request.from, "a proxy's user name", 0, UINT64_MAX);
        const double load = number(request.header("load"), "Load", 0.0, 1e6);
        if (request.header("expires") == "0") {
            directory_.remove(proxy);
            contacts_.erase(proxy);
        } else if (request.method == "REGISTER") {
            if (request.contact.empty() || request.contact.size() > longest_name)
                throw Failure(400, "a proxy needs a short Contact");
            directory_.register_proxy(clock_.now(), proxy, load);
            contacts_[proxy] = request.contact;
        } else
            try {
                directory_.update(clock_.now(), proxy, load);
            } catch (const reel::error &error) {
                throw Failure(error.status() == REEL_ERROR_NOT_FOUND ? 404 : 500, error.what());
            }
    }

    void note_viewer(const SipRequest &request) {
        Viewer viewer{{}, clock_.now() + lifetime_s_};
        for (const std::string &item : split(request.header("round-trips"), ';')) {
            if (viewer.round_trips.size() == most_round_trips)
                throw Failure(400, "Round-Trips names too many proxies");
            const auto pair = fields(item, '=', "a round trip", "PROXY=SECONDS");
            viewer.round_trips.push_back({number<uint64_t>(pair[0], "a proxy", 0, UINT64_MAX),
                                          number(pair[1], "a round trip", 0.0, 3600.0)});
        }
        const bool is_known = viewers_.count(request.from);
        if (request.header("expires") == "0")
            viewers_.erase(request.from);
        else if (!is_known && request.method == "UPDATE")
            throw Failure(404, "register first");
        else if (!is_known && viewers_.size() == most_viewers)
            throw Failure(503, "too many viewers");
        else
            viewers_[request.from] = std::move(viewer);
    }

    std::string list_proxies(const std::string &name) const {
        const auto viewer = viewers_.find(name);
        if (viewer == viewers_.end()) throw Failure(403, "register first");
        auto candidates = directory_.candidates(clock_.now(), viewer->second.round_trips);
        // The reply must fit in a datagram.
        candidates.resize(std::min(candidates.size(), longest_list));
        std::string list;
        for (const reel_directory_candidate &candidate : candidates)
            list += std::to_string(candidate.proxy) + " " + contacts_.at(candidate.proxy) + "\r\n";
        return list;
    }

    void expire() {
        const double now_s = clock_.now();
        for (const reel_directory_expiry &gone : directory_.expire(now_s))
            contacts_.erase(gone.proxy);
        for (auto viewer = viewers_.begin(); viewer != viewers_.end();)
            viewer = viewer->second.expires_s <= now_s ? viewers_.erase(viewer) : std::next(viewer);
    }

    Clock &clock_;
    const double lifetime_s_;
    std::mutex mutex_;
    reel::directory directory_;
    std::map<uint64_t, std::string> contacts_;
    std::map<std::string, Viewer> viewers_;
    // Last, since its thread uses all of the above.
    SipServer sip_;
};

} // namespace

std::unique_ptr<Scheme> start_agent(const Host &host) { return std::make_unique<Agent>(host); }
