// What main.cpp and the papers' files know of each other.
#pragma once

#include <atomic>

#include <reelcache.hpp>

#include "host/clock.hpp"
#include "host/http.hpp"
#include "host/options.hpp"

using Counts = std::map<std::string, double>;

// One paper's proxy. Its methods run on many threads at once.
class Scheme {
  public:
    virtual ~Scheme() = default;
    virtual HttpReply serve(const HttpRequest &request) = 0;
    // Adds the scheme's own figures to /status.
    virtual void report(Counts &counts) = 0;
};

// All of these outlive the scheme.
struct Host {
    const Options &options;
    Clock &clock;
    // Where viewers reach this process by HTTP.
    const Address &address;
};

// Adds one to a count for as long as it lives.
class Counted {
  public:
    explicit Counted(std::atomic<int> &count) : count_(count) { ++count_; }
    Counted(const Counted &) = delete;
    ~Counted() { --count_; }

  private:
    std::atomic<int> &count_;
};

std::unique_ptr<Scheme> start_frame(const Host &host);
std::unique_ptr<Scheme> start_fgs(const Host &host);
std::unique_ptr<Scheme> start_multiversion(const Host &host);
std::unique_ptr<Scheme> start_transcode(const Host &host);
std::unique_ptr<Scheme> start_layered(const Host &host);
std::unique_ptr<Scheme> start_agent(const Host &host);
