#include "policy.h"

#include "hash.h"

static bool succeeded(struct policy *policy, reel_status status) {
    if (status != REEL_OK) {
        zone_log(policy->zone, NGX_LOG_ERR, 0, "the policy failed with status %d: %s", (int)status,
                 reel_error_message());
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

void policy_init(struct policy *policy, const struct zone *zone) {
    reel_cache_config config = {
        .size = sizeof config,
        .capacity_bytes = zone->capacity_bytes,
        .policy = REEL_CACHE_PLAYHEAD,
    };
    *policy = (struct policy){.zone = zone};
    (void)TRY(policy, reel_cache_new(&config, &policy->cache));
    (void)TRY(policy, reel_keys_new(&policy->victims));
}

void policy_free(struct policy *policy) {
    reel_cache_free(policy->cache);
    reel_keys_free(policy->victims);
}

reel_key policy_key(struct policy *policy, const struct segment *segment) {
    unsigned number = 0;
    while (number < policy->rendition_count && policy->renditions[number] != segment->rendition)
        number++;
    reel_key key = {.title = segment->title, .segment = segment->number, .rendition = number};
    if (number == POLICY_RENDITIONS)
        key.title = hash_number(key.title, segment->rendition);
    else if (number == policy->rendition_count)
        policy->renditions[policy->rendition_count++] = segment->rendition;
    return key;
}

void policy_request(struct policy *policy, int64_t now_ms, reel_key key, uint64_t body_bytes) {
    reel_cache_answer answer = {.size = sizeof answer};
    body_bytes = ngx_min(body_bytes, REEL_CACHE_MAX_OBJECT_BYTES);
    (void)TRY(policy, reel_cache_request(policy->cache, now_ms / 1e3, &key, body_bytes, &answer));
}

bool policy_admit(struct policy *policy, int64_t now_ms, reel_key key, uint64_t size_bytes,
                  struct victims *victims) {
    uint32_t verdict;
    bool is_admitted = TRY(policy, reel_cache_admit(policy->cache, now_ms / 1e3, &key, size_bytes,
                                                    policy->victims, &verdict)) &&
                       verdict == REEL_ADMITTED;
    *victims = last_victims(policy);
    return is_admitted;
}

struct victims policy_set_size(struct policy *policy, reel_key key, uint64_t size_bytes) {
    uint32_t was_cached;
    size_bytes = ngx_min(size_bytes, REEL_CACHE_MAX_OBJECT_BYTES);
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
