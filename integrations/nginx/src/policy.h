/* The library's playhead policy. Once a call has failed, the others do nothing. */
#ifndef POLICY_H
#define POLICY_H

#include "zone.h"

/* The library numbers 256 renditions. The last number is for all names that come too late. */
#define POLICY_RENDITIONS 255

struct policy {
    const struct zone *zone;
    reel_cache *cache;
    reel_keys *victims;
    bool has_failed;
    /* The hashes of the renditions' names, numbered as they came. */
    uint64_t renditions[POLICY_RENDITIONS];
    unsigned rendition_count;
};

/* Valid until the next call that can evict. */
struct victims {
    const reel_key *keys;
    size_t count;
};

void policy_init(struct policy *policy, const struct zone *zone);
void policy_free(struct policy *policy);

reel_key policy_key(struct policy *policy, const struct segment *segment);
/* By the body's size, the policy recognises segments that are named by their byte offsets. */
void policy_request(struct policy *policy, int64_t now_ms, reel_key key, uint64_t body_bytes);
bool policy_admit(struct policy *policy, int64_t now_ms, reel_key key, uint64_t size_bytes,
                  struct victims *victims);
/* A size of 0 removes the segment. */
struct victims policy_set_size(struct policy *policy, reel_key key, uint64_t size_bytes);
struct victims policy_resize(struct policy *policy, uint64_t capacity_bytes);
reel_cache_summary policy_describe(struct policy *policy);

#endif
