// A small HTTP proxy that serves video by one of the five papers' schemes. See docs/proxy.md.
#include <algorithm>
#include <csignal>
#include <cstdio>

#include <fcntl.h>
#include <unistd.h>

#include "scheme.hpp"

namespace {

struct Command {
    const char *name;
    std::unique_ptr<Scheme> (*start)(const Host &);
    const char *flags;
};

const char *const common_flags = "[--listen 127.0.0.1:8080] [--clock-speed 1]";

const Command commands[] = {
    {"frame", start_frame,
     "--origin HOST:PORT --file /FILE.mp4 --fps N --link-bps N --buffer-bytes N\n"
     "    [--startup-s 1] [--policy osc|oc|cc|none]"},
    {"fgs", start_fgs,
     "--origin HOST:PORT --title /FILE.264,REQUESTS_PER_S... --client BPS,SHARE...\n"
     "    --cache-bytes N [--origin-bps N] [--leave-early SECONDS,SHARE] [--fps N]"},
    {"multiversion", start_multiversion,
     "--origin HOST:PORT --plan FILE.json --rendition WIDTH,HEIGHT,FPS,BPS...\n"
     "    --segment-s N"},
    {"transcode", start_transcode,
     "--origin HOST:PORT --rendition WIDTH,HEIGHT,FPS,BPS... --segment-s N\n"
     "    --cache-bytes N [--policy default|published] [--cores 1] [--encode-pixels-per-s 3e7]\n"
     "    [--pattern /{title}/{rendition}/{segment}.ts]"},
    {"layered", start_layered,
     "--origin HOST:PORT --rendition WIDTH,HEIGHT,FPS,BPS... --segment-s N\n"
     "    --movie NAME,SEGMENTS... --cache-bytes N --agent HOST:PORT --number N\n"
     "    [--policy default|published] [--sip 127.0.0.1:5070] [--peer NUMBER,HOST:PORT...]\n"
     "    [--sessions 100] [--update-s 5]"},
    {"agent", start_agent, "[--sip 127.0.0.1:5060] [--lifetime-s 30]"},
};

void print_usage(std::FILE *out) {
    std::fprintf(out, "Usage: reelcache-proxy SCHEME %s FLAGS\n", common_flags);
    for (const Command &command : commands)
        std::fprintf(out, "\n%s %s\n", command.name, command.flags);
    std::fprintf(out,
                 "\nRepeat a flag marked \"...\" for each value. Renditions go lowest first.\n");
}

// What every scheme shares: the Clock header, and the counts at /status.
class Proxy {
  public:
    Proxy(Scheme &scheme, Clock &clock) : scheme_(scheme), clock_(clock) {}

    HttpReply serve(const HttpRequest &request) {
        if (!request.clock.empty()) clock_.step_to(number(request.clock, "Clock", 0.0, 1e9));
        if (request.path == "/status") return HttpReply::of("application/json", status());
        const auto open = std::make_shared<OpenReply>(open_replies_);
        HttpReply reply = scheme_.serve(request);
        open->write = std::move(reply.write);
        reply.write = [this, open](const Send &send) {
            open->write([&](std::string_view bytes) {
                send(bytes);
                sent_bytes_ += bytes.size();
            });
        };
        return reply;
    }

  private:
    // A reply counts as open until all that it holds has been released.
    struct OpenReply : Counted {
        using Counted::Counted;
        std::function<void(const Send &)> write;
    };

    std::string status() {
        // In this order, so that if the first two are equal on a stepped clock, the proxy had done
        // all that was due before the others were read.
        Counts counts;
        counts["sleeping_replies"] = clock_.sleepers();
        counts["open_replies"] = open_replies_;
        counts["sent_bytes"] = sent_bytes_;
        scheme_.report(counts);
        std::ostringstream json;
        json.precision(15);
        json << "{\"clock_s\": " << clock_.now();
        for (const auto &[name, count] : counts) json << ", \"" << name << "\": " << count;
        return json.str() + "}\n";
    }

    Scheme &scheme_;
    Clock &clock_;
    std::atomic<int> open_replies_ = 0;
    std::atomic<uint64_t> sent_bytes_ = 0;
};

// Makes SIGINT and SIGTERM write to a pipe, and gives a function that waits for that.
std::function<void()> catch_stop_signals() {
    static int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) throw std::runtime_error("cannot make a pipe");
    struct sigaction action {};
    action.sa_handler = [](int) { [[maybe_unused]] const auto written = write(ends[1], "", 1); };
    // A second signal ends the process at once.
    action.sa_flags = SA_RESTART | SA_RESETHAND;
    sigaction(SIGINT, &action, nullptr);
    sigaction(SIGTERM, &action, nullptr);
    return [] {
        for (char byte; read(ends[0], &byte, 1) != 1;) {
        }
    };
}

void run(const Command &command, const std::vector<std::string> &words) {
    const Options options(words, std::string(common_flags) + command.flags);
    Clock clock(options.number("--clock-speed", 0, 1e6, "1"));
    HttpServer server(options.address("--listen", "127.0.0.1:8080"));
    const auto scheme = command.start({options, clock, server.address()});
    Proxy proxy(*scheme, clock);

    const auto wait_for_signal = catch_stop_signals();
    std::printf("http %s\n", server.address().text().c_str());
    std::fflush(stdout);
    server.run([&](const HttpRequest &request) { return proxy.serve(request); },
               [&] {
                   wait_for_signal();
                   clock.stop();
               });
}

} // namespace

int main(int count, char **arguments) try {
    const std::vector<std::string> words(arguments + 1, arguments + count);
    if (!reel::abi_matches()) throw std::runtime_error("libreelcache is older than its header");
    if (std::count(words.begin(), words.end(), "--help")) {
        print_usage(stdout);
        return 0;
    }
    for (const Command &command : commands) {
        if (words.empty() || words[0] != command.name) continue;
        run(command, {words.begin() + 1, words.end()});
        return 0;
    }
    print_usage(stderr);
    return 2;
} catch (const std::exception &error) {
    std::fprintf(stderr, "reelcache-proxy: %s\n", error.what());
    return 2;
}
