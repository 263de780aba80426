#include "http.hpp"

#include <httplib.h>

namespace {

constexpr size_t connection_threads = 256;
constexpr time_t timeout_s = 60;
constexpr size_t largest_body_bytes = 256 << 20;

// Request text appears in messages and in requests to the origin.
bool is_plain_path(const std::string &target) {
    const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
    return target.rfind('/', 0) == 0 && std::all_of(target.begin(), target.end(), is_visible);
}

HttpRequest read_request(const httplib::Request &raw) {
    if (raw.method != "GET") throw Failure(405, "only GET is served");
    if (!is_plain_path(raw.target)) throw Failure(400, "the target must be a path in ASCII");
    return {raw.target,
            raw.path,
            {raw.params.begin(), raw.params.end()},
            raw.get_header_value("Clock")};
}

void attach(HttpReply reply, const std::string &target, httplib::Response &response) {
    const auto length = reply.length;
    const auto provide = [write = std::move(reply.write), length, target](httplib::DataSink &sink) {
        uint64_t sent = 0;
        try {
            write([&](std::string_view bytes) {
                if (!bytes.empty() && !sink.write(bytes.data(), bytes.size()))
                    throw std::runtime_error("the viewer has gone");
                sent += bytes.size();
            });
        } catch (const std::exception &error) {
            std::fprintf(stderr, "%s: %s\n", target.c_str(), error.what());
            return false;
        }
        if (!length) sink.done();
        return sent == length.value_or(sent);
    };
    response.status = 200;
    response.headers.insert(reply.headers.begin(), reply.headers.end());
    if (!length)
        response.set_chunked_content_provider(reply.type,
                                              [=](size_t, auto &sink) { return provide(sink); });
    else if (*length > 0)
        response.set_content_provider(*length, reply.type,
                                      [=](size_t, size_t, auto &sink) { return provide(sink); });
}

} // namespace

const std::string &HttpRequest::parameter(const std::string &name) const {
    const auto found = query.find(name);
    if (found == query.end()) throw Failure(400, "the query needs " + name);
    return found->second;
}

HttpReply HttpReply::of(std::string type, Bytes body) {
    return {std::move(type), body->size(), [body](const Send &send) { send(*body); }};
}

HttpReply HttpReply::of(std::string type, std::string body) {
    return of(std::move(type), std::make_shared<const std::string>(std::move(body)));
}

HttpServer::HttpServer(Address address)
    : address_(std::move(address)), server_(std::make_unique<httplib::Server>()) {
    server_->new_task_queue = [] { return new httplib::ThreadPool(connection_threads); };
    // An idle connection would hold a thread.
    server_->set_keep_alive_max_count(1).set_keep_alive_timeout(timeout_s);
    server_->set_read_timeout(timeout_s).set_write_timeout(timeout_s).set_tcp_nodelay(true);
    // The default options include SO_REUSEPORT, with which two proxies could take one port.
    const auto listener = std::make_shared<int>();
    server_->set_socket_options([listener](int socket) {
        const int yes = 1;
        setsockopt(*listener = socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    const std::string asked = address_.text();
    if (address_.port == 0)
        address_.port = server_->bind_to_any_port(address_.host);
    else if (!server_->bind_to_port(address_.host, address_.port))
        address_.port = -1;
    // cpp-httplib's backlog is 5, too short for a crowd.
    if (address_.port < 0 || listen(*listener, SOMAXCONN) != 0)
        throw std::runtime_error("cannot listen for HTTP on " + asked);
}

HttpServer::~HttpServer() = default;

void HttpServer::run(const std::function<HttpReply(const HttpRequest &)> &handler,
                     const std::function<void()> &wait) {
    server_->set_pre_routing_handler([&](const httplib::Request &raw, httplib::Response &response) {
        // Replies are always whole, as HTTP allows. cpp-httplib would cut them to the Range header.
        const_cast<httplib::Request &>(raw).ranges.clear();
        try {
            attach(handler(read_request(raw)), raw.target, response);
        } catch (const std::exception &error) {
            const auto *failure = dynamic_cast<const Failure *>(&error);
            response.status = failure ? failure->status : 500;
            response.set_content(error.what() + std::string("\n"), "text/plain");
        }
        return httplib::Server::HandlerResponse::Handled;
    });
    std::thread acceptor([&] {
        if (server_->listen_after_bind()) return;
        std::fprintf(stderr, "cannot accept connections on %s\n", address_.text().c_str());
        std::_Exit(1);
    });
    // A server that is not yet running ignores stop().
    while (!server_->is_running()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    wait();
    server_->stop();
    acceptor.join();
}

Upstream::Upstream(const Address &address)
    : name_(address.text()),
      client_(std::make_unique<httplib::Client>(address.host, address.port)) {
    client_->set_keep_alive(true);
    client_->set_tcp_nodelay(true);
    client_->set_url_encode(false);
    client_->set_connection_timeout(timeout_s);
    client_->set_read_timeout(timeout_s);
}

Upstream::~Upstream() = default;

static void require(const httplib::Result &result, int status, const std::string &url) {
    if (!result) throw Failure(502, url + " failed: " + httplib::to_string(result.error()));
    if (result->status != status)
        throw Failure(result->status == 404 ? 404 : 502,
                      url + " gave status " + std::to_string(result->status));
    // A reply that ends by closing the connection looks whole even if its sender died.
    if (!result->has_header("Content-Length") && !result->has_header("Transfer-Encoding"))
        throw Failure(502, url + " gave no length");
}

std::string Upstream::get(const std::string &target, std::optional<reel_range> range) {
    if (!is_plain_path(target)) throw Failure(400, "a path must start with / and be in ASCII");
    httplib::Headers headers;
    std::string body, span;
    if (range) {
        span = std::to_string(range->start) + "-" + std::to_string(range->end - 1);
        headers.emplace("Range", "bytes=" + span);
    }
    const auto result = client_->Get(target, headers, [&](const char *data, size_t length) {
        body.append(data, length);
        return body.size() <= largest_body_bytes;
    });
    if (body.size() > largest_body_bytes) throw Failure(502, name_ + target + " is too large");
    require(result, range ? 206 : 200, name_ + target);
    if (range && (result->get_header_value("Content-Range").rfind("bytes " + span + "/", 0) != 0 ||
                  body.size() != range->end - range->start))
        throw Failure(502, name_ + target + " gave another range than " + span);
    return body;
}

uint64_t Upstream::size_of(const std::string &target) {
    const auto result = client_->Head(target);
    require(result, 200, name_ + target);
    return number<uint64_t>(result->get_header_value("Content-Length"), "the size of " + target, 1,
                            INT64_MAX);
}
