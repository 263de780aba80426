/*
 * The library's playhead cache, for one thread at a time.
 *
 * No call here returns an error. A failure is logged and sets `has_failed`, after which calls do
 * nothing and name no victims, so that the caller can deal with it in one place.
 */
#ifndef POLICY_H
#define POLICY_H

#include <stdbool.h>

#include <reelcache.h>

struct policy {
    reel_cache *cache;
    reel_keys *victims;
    bool has_failed;
};

/* Segments to evict. They are valid until the next call. */
struct victims {
    const reel_key *keys;
    size_t count;
};

void policy_start(struct policy *policy, uint64_t capacity_bytes);
void policy_stop(struct policy *policy);

/* Whether the policy holds the segment. `size_bytes` is 0 if it is not known. */
bool policy_request(struct policy *policy, double now_s, reel_key key, uint64_t size_bytes);
bool policy_admit(struct policy *policy, double now_s, reel_key key, uint64_t size_bytes,
                  struct victims *victims);
/* A size of 0 removes the segment. */
struct victims policy_set_size(struct policy *policy, reel_key key, uint64_t size_bytes);
struct victims policy_resize(struct policy *policy, uint64_t capacity_bytes);
reel_cache_summary policy_describe(struct policy *policy);

#endif
