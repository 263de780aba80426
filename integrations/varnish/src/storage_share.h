/*
 * Divides one storage between the segments and all other objects.
 *
 * Other objects live as long as under stock Varnish, and the segments get the rest. LRU drops an
 * object once a storage's worth of distinct bytes has been used after it. So a clock counts those
 * bytes, and each kept copy is made young again when it has aged by that much. What is left to
 * reach the old end of the LRU list is what stock Varnish would have dropped too.
 *
 * If Varnish evicts kept copies all the same, the other objects need more room than the capacity
 * leaves them. The policy then cedes room, so that it still chooses which segments go, and it takes
 * the room back when they no longer need it.
 */
#ifndef STORAGE_SHARE_H
#define STORAGE_SHARE_H

#include <stdatomic.h>

#include "copies.h"

#define CLOCK_MARKS 13

struct storage_share {
    /* These two are for any thread. A lifetime is how long LRU holds an object that nobody uses. */
    _Atomic uint64_t clock_bytes;
    _Atomic double lifetime_s;

    /* When the clock passed each eighth of a lifetime, the latest first. */
    double marks_s[CLOCK_MARKS];
    uint64_t marked_at_bytes;

    /* What has happened since `ceded_bytes` was last reviewed. */
    struct period {
        uint64_t fetches;
        uint64_t fetched_bytes;
        bool was_storage_full;
        /* The least free room in the storage that the policy had no claim to. */
        uint64_t spare_bytes;
        /* Of the objects that Varnish dropped before their time: the kept bytes, the oldest use. */
        uint64_t lost_bytes;
        double oldest_dropped_s;
        /* What has been ceded for those losses already. */
        uint64_t ceded_bytes;
    } period;
    bool was_full_before;

    uint64_t ceded_bytes;
};

/* How a fetch ended. */
struct stored {
    /* 0 if the reply was not stored after all. */
    uint64_t size_bytes;
    bool has_evicted;
    /* In its storage. Only `malloc` storage tells. */
    uint64_t free_bytes;
};

void share_init(struct storage_share *share, double now_s);

/* For a hit on any object. It needs no lock. */
void share_count_hit(struct storage_share *share, const struct objcore *oc, uint64_t size_bytes,
                     double now_s);
/* These two may change `ceded_bytes`. They are for any object that Varnish stores, or drops. */
void share_count_fetch(struct storage_share *share, uint64_t capacity_bytes, uint64_t kept_bytes,
                       struct stored stored);
void share_count_drop(struct storage_share *share, const struct objcore *oc, uint64_t kept_bytes,
                      double now_s);

/* Notes the time of the clock's latest steps. */
void share_mark_clock(struct storage_share *share, uint64_t capacity_bytes, double now_s);

/* The capacity, less what is ceded. */
uint64_t share_of_policy(struct storage_share *share, uint64_t capacity_bytes);

/* Makes the oldest kept copies young again. It is for just before a fetch takes room. */
void share_touch_old_copies(struct storage_share *share, struct copies *copies,
                            uint64_t capacity_bytes, struct worker *wrk, double now_s);

#endif
