#include "store.hpp"

static reel::cache with_work_in_flight(reel_cache_config config) {
    config.work_in_flight = 1;
    return reel::cache::create(config);
}

Store::Store(reel_cache_config config, const Clock &clock)
    : cache(with_work_in_flight(config)), clock_(clock) {}

Bytes Store::pin(const reel_key &key) {
    const std::lock_guard lock(mutex);
    cache.pin(key);
    return adopt_pin(key);
}

Bytes Store::adopt_pin(const reel_key &key) {
    const std::lock_guard lock(mutex);
    // A pinned object is never a victim, so the map keeps its bytes alive.
    return Bytes(objects_.at(name(key)).get(), [this, key](const std::string *) {
        const std::lock_guard unpinning(mutex);
        cache.unpin(key);
    });
}

void Store::delete_victims() {
    for (const reel_key &victim : victims_) objects_.erase(name(victim));
}

void Store::report(std::map<std::string, double> &counts) {
    const std::lock_guard lock(mutex);
    const reel_cache_summary summary = cache.describe();
    counts["stored_bytes"] = summary.stored_bytes;
    counts["pinned_bytes"] = summary.pinned_bytes;
    counts["reserved_bytes"] = summary.reserved_bytes;
    counts["jobs"] = summary.jobs;
    counts["joins"] = summary.joins;
    counts["hits"] = summary.hits;
    counts["evictions"] = summary.evictions;
    double &held_bytes = counts["held_bytes"];
    for (const auto &object : objects_) held_bytes += object.second->size();
}

Store::Claim::Claim(Store &store, const reel_key &key, uint64_t estimate_bytes,
                    const reel_cache_answer &answer)
    : store_(store), key_(key), estimate_bytes_(estimate_bytes) {
    reserve(&answer);
}

Store::Claim::~Claim() {
    if (!job_) return;
    const std::lock_guard lock(store_.mutex);
    store_.cache.abandon(store_.clock_.now(), key_);
    end_job(nullptr);
}

void Store::Claim::reserve(const reel_cache_answer *answer) {
    const std::lock_guard lock(store_.mutex);
    const auto outcome =
        store_.cache.reserve(store_.clock_.now(), key_, estimate_bytes_, answer, store_.victims_);
    store_.delete_victims();
    if (outcome.code == REEL_RESERVE_CACHED)
        object_ = store_.pin(key_);
    else if (outcome.code == REEL_RESERVE_JOIN)
        joined_ = store_.jobs_.at(name(key_));
    else
        store_.jobs_[name(key_)] = job_.emplace().get_future();
}

Bytes Store::Claim::get(const std::function<std::string()> &make) {
    while (!object_ && !job_) {
        object_ = joined_.get();
        if (!object_) reserve(nullptr);
    }
    if (job_) commit(make());
    return object_;
}

void Store::Claim::commit(std::string made) {
    // Those who joined get the object even if the cache refuses it.
    object_ = std::make_shared<const std::string>(std::move(made));
    const std::lock_guard lock(store_.mutex);
    const auto admitted =
        store_.cache.commit(store_.clock_.now(), key_, object_->size(), store_.victims_);
    end_job(object_);
    store_.delete_victims();
    if (!admitted) return;
    store_.objects_[name(key_)] = object_;
    object_ = store_.pin(key_);
}

void Store::Claim::end_job(Bytes result) {
    job_->set_value(std::move(result));
    job_.reset();
    store_.jobs_.erase(name(key_));
}
