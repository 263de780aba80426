/* What `reelcache_status` shows. It is in shared memory, and only the manager writes it. */
#ifndef COUNTERS_H
#define COUNTERS_H

#include "files.h"

typedef volatile uint64_t counter;

struct traffic {
    counter requests, hits, request_bytes, hit_bytes;
    /* One of these two is real, and the other is worked out. In shadow mode the LRU is real. */
    counter policy_hit_bytes, lru_hit_bytes;
};

struct counters {
    struct traffic segments, others;
    counter admitted, refused, deleted, lost;
    counter errors, restarts, saves, state_errors;

    /* The rest are brought up to date at the end of each of the manager's turns. */
    counter files[FILE_STATES], file_bytes[FILE_STATES];
    counter policy_capacity_bytes, policy_stored_bytes;
    counter audits;
    /* How many of the ring's requests the figures above include. */
    counter requests_done;
    /* When that turn was, or 0 while the policy is stopped. */
    counter turn_s;
};

#endif
