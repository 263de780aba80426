// As much SIP over UDP as the layered paper needs, with GNU oSIP's parser.
//
// There are no transactions: a request that is repeated is handled again, so handlers must give the
// same result twice.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <thread>

#include "descriptor.hpp"
#include "text.hpp"

struct SipRequest {
    std::string method;
    // The user parts of the request's URI and of From.
    std::string to, from;
    std::string call_id;
    // The first Contact's URI, or empty.
    std::string contact;
    // The headers that SIP itself does not parse, by their names in lower case.
    std::map<std::string, std::string> headers;

    std::string header(const std::string &name, const char *fallback = "") const;
};

// Answers each request at the address that it came from, whatever its Via and Contact say. What
// cannot be parsed is dropped.
class SipServer {
  public:
    // Gives the body of a 200, or throws a Failure.
    using Handler = std::function<std::string(const SipRequest &)>;

    // Port 0 takes any free port. The handler runs on the server's own thread.
    SipServer(const Address &address, Handler handler);
    ~SipServer();
    const Address &address() const { return address_; }

  private:
    void serve();

    const Descriptor socket_;
    const Address address_;
    const Handler handler_;
    std::atomic<bool> stopping_ = false;
    std::thread thread_;
};

// Sends requests to one server, as `user` at `contact`.
class SipClient {
  public:
    SipClient(const Address &server, const std::string &user, const Address &contact);
    // The status of the reply, or 0 if none came within a second.
    int request(const std::string &method, const std::map<std::string, std::string> &headers);

  private:
    const Descriptor socket_;
    const std::string server_, user_, contact_, call_id_;
    Address local_;
    unsigned sequence_ = 0;
};

// Sixteen random hexadecimal digits.
std::string random_token();
