#include "policy.h"

#include "varnish.h"

static bool succeeded(struct policy *policy, reel_status status) {
    if (status != REEL_OK) {
        VSL(SLT_Error, NO_VXID, "reelcache: error %d: %s", (int)status, reel_error_message());
        policy->has_failed = true;
    }
    return status == REEL_OK;
}

#define TRY(policy, call) (!(policy)->has_failed && succeeded(policy, call))

static struct victims last_victims(struct policy *policy) {
    struct victims victims = {NULL, 0};
    (void)TRY(policy, reel_keys_view(policy->victims, &victims.keys, &victims.count));
    return victims;
}

void policy_start(struct policy *policy, uint64_t capacity_bytes) {
    reel_cache_config config = {
        .size = sizeof config,
        .capacity_bytes = capacity_bytes,
        .policy = REEL_CACHE_PLAYHEAD,
    };
    *policy = (struct policy){.has_failed = false};
    (void)TRY(policy, reel_cache_new(&config, &policy->cache));
    (void)TRY(policy, reel_keys_new(&policy->victims));
}

void policy_stop(struct policy *policy) {
    reel_cache_free(policy->cache);
    reel_keys_free(policy->victims);
}

bool policy_request(struct policy *policy, double now_s, reel_key key, uint64_t size_bytes) {
    reel_cache_answer answer = {.size = sizeof answer};
    return TRY(policy, reel_cache_request(policy->cache, now_s, &key, size_bytes, &answer)) &&
           answer.kind == REEL_ANSWER_HIT;
}

bool policy_admit(struct policy *policy, double now_s, reel_key key, uint64_t size_bytes,
                  struct victims *victims) {
    uint32_t verdict;
    bool is_admitted = TRY(policy, reel_cache_admit(policy->cache, now_s, &key, size_bytes,
                                                    policy->victims, &verdict)) &&
                       verdict == REEL_ADMITTED;
    *victims = last_victims(policy);
    return is_admitted;
}

struct victims policy_set_size(struct policy *policy, reel_key key, uint64_t size_bytes) {
    uint32_t was_cached;
    if (size_bytes == 0)
        (void)TRY(policy, reel_cache_remove(policy->cache, &key, policy->victims, &was_cached));
    else
        (void)TRY(policy, reel_cache_set_size(policy->cache, &key, size_bytes, policy->victims));
    return last_victims(policy);
}

struct victims policy_resize(struct policy *policy, uint64_t capacity_bytes) {
    (void)TRY(policy, reel_cache_resize(policy->cache, capacity_bytes, policy->victims));
    return last_victims(policy);
}

reel_cache_summary policy_describe(struct policy *policy) {
    reel_cache_summary summary = {.size = sizeof summary};
    (void)TRY(policy, reel_cache_describe(policy->cache, &summary));
    return summary;
}
