// The bytes of a live cache, in memory, kept in step with the library's decisions.
//
// Pins and reservations are released by destructors, so no failure can leave one behind.
#pragma once

#include <future>
#include <tuple>

#include <reelcache.hpp>

#include "clock.hpp"
#include "http.hpp"

class Store {
  public:
    class Claim;

    Store(reel_cache_config config, const Clock &clock);

    // Hold this from a request until its answer has been acted on. It is recursive because
    // destructors take it too.
    std::recursive_mutex mutex;
    reel::cache cache;

    // A cached object, which stays pinned for as long as the pointer lives.
    Bytes pin(const reel_key &key);
    // The same for the source that a REEL_ANSWER_TRANSCODE has already pinned.
    Bytes adopt_pin(const reel_key &key);
    void report(std::map<std::string, double> &counts);

  private:
    using Name = std::tuple<uint64_t, uint64_t, uint32_t>;
    static Name name(const reel_key &key) { return {key.title, key.segment, key.rendition}; }
    void delete_victims();

    const Clock &clock_;
    reel::keys victims_ = reel::keys::create();
    std::map<Name, Bytes> objects_;
    // What each job in flight will give: the object, or null if the job is abandoned.
    std::map<Name, std::shared_future<Bytes>> jobs_;
};

// One viewer's claim to an object that is here, that another viewer is getting, or that is now this
// viewer's job to get.
class Store::Claim {
  public:
    // Call with the store's mutex held since the request that gave `answer`.
    Claim(Store &store, const reel_key &key, uint64_t estimate_bytes,
          const reel_cache_answer &answer);
    Claim(const Claim &) = delete;
    // Abandons a job that has not been done.
    ~Claim();

    // Gives the object, and calls `make` only if the job is this viewer's. That includes a job that
    // another has abandoned meanwhile. Call without the mutex.
    Bytes get(const std::function<std::string()> &make);

  private:
    void reserve(const reel_cache_answer *answer);
    void commit(std::string made);
    void end_job(Bytes result);

    Store &store_;
    const reel_key key_;
    const uint64_t estimate_bytes_;
    Bytes object_;
    std::shared_future<Bytes> joined_;
    std::optional<std::promise<Bytes>> job_;
};
