// As much HTTP as the schemes need, over cpp-httplib. Only http.cpp includes that large header.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>

#include <reelcache.h>

#include "text.hpp"

namespace httplib {
class Client;
class Server;
} // namespace httplib

using Bytes = std::shared_ptr<const std::string>;

// A GET request.
struct HttpRequest {
    // The path and query as they were sent.
    std::string target;
    std::string path;
    std::map<std::string, std::string> query;
    // The `Clock` header, which steps a clock of speed 0.
    std::string clock;

    // Throws a 400 if it is missing.
    const std::string &parameter(const std::string &name) const;
};

// Writes to the viewer, and throws if the viewer has gone.
using Send = std::function<void(std::string_view)>;

struct HttpReply {
    std::string type;
    // With no length, the body is sent in chunks.
    std::optional<uint64_t> length;
    // Runs once the headers are sent. If it throws, the connection is cut, so that the viewer
    // cannot mistake a part for the whole. What it captures is released however the reply ends.
    std::function<void(const Send &)> write;
    std::map<std::string, std::string> headers = {};

    static HttpReply of(std::string type, Bytes body);
    static HttpReply of(std::string type, std::string body);
};

// Gives each connection a thread. A handler reports an error by throwing a Failure.
class HttpServer {
  public:
    // Port 0 takes any free port.
    explicit HttpServer(Address address);
    ~HttpServer();
    const Address &address() const { return address_; }
    // Serves until `wait` returns, and then until the open replies have ended.
    void run(const std::function<HttpReply(const HttpRequest &)> &handler,
             const std::function<void()> &wait);

  private:
    Address address_;
    std::unique_ptr<httplib::Server> server_;
};

// A connection to the origin or to a peer, for one thread at a time. It follows no redirect. A
// reply that is cut short, too large or not the one asked for throws a 502, and a 404 throws a 404.
class Upstream {
  public:
    explicit Upstream(const Address &address);
    ~Upstream();
    std::string get(const std::string &target, std::optional<reel_range> range = {});
    uint64_t size_of(const std::string &target);

  private:
    std::string name_;
    std::unique_ptr<httplib::Client> client_;
};
