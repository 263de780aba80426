#include "storage_share.h"

#define MARKS_IN_LIFETIME 8
/* A review needs enough evictions to judge by. */
#define PERIODS_IN_CAPACITY 64
#define FETCHES_IN_PERIOD 16
/* Beyond this, segments are better off competing under LRU, as in stock Varnish. */
#define MOST_CEDED_SHARE 0.75
#define TOUCHES_FOR_A_FETCH 256

/* The storage's size is not known to a module, but is a little more than the capacity. */
static uint64_t lifetime_bytes(uint64_t capacity_bytes) {
    return capacity_bytes + capacity_bytes / 8;
}

static uint64_t least(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

static uint64_t less(uint64_t a, uint64_t b) {
    return a - least(a, b);
}

static void start_period(struct storage_share *share) {
    share->period = (struct period){.spare_bytes = UINT64_MAX, .oldest_dropped_s = INFINITY};
}

void share_init(struct storage_share *share, double now_s) {
    share->marked_at_bytes = share->clock_bytes;
    share->lifetime_s = INFINITY;
    for (unsigned mark = 0; mark < CLOCK_MARKS; mark++)
        share->marks_s[mark] = now_s;
    share->ceded_bytes = 0;
    start_period(share);
}

void share_count_hit(struct storage_share *share, const struct objcore *oc, uint64_t size_bytes,
                     double now_s) {
    /* A hit ages only the objects that it overtakes, and Varnish does not move a young object. */
    double age_s = now_s - oc->last_lru;
    if (age_s > cache_param->lru_interval)
        share->clock_bytes += (uint64_t)((double)size_bytes * fmin(age_s / share->lifetime_s, 1));
}

void share_mark_clock(struct storage_share *share, uint64_t capacity_bytes, double now_s) {
    uint64_t spacing_bytes = lifetime_bytes(capacity_bytes) / MARKS_IN_LIFETIME + 1;
    uint64_t passed = (share->clock_bytes - share->marked_at_bytes) / spacing_bytes;
    share->marked_at_bytes += passed * spacing_bytes;
    for (passed = least(passed, CLOCK_MARKS); passed > 0; passed--) {
        memmove(share->marks_s + 1, share->marks_s, (CLOCK_MARKS - 1) * sizeof(double));
        share->marks_s[0] = now_s;
        /* Until a whole lifetime has passed, this is too short, but by less and less. */
        share->lifetime_s = fmax(now_s - share->marks_s[MARKS_IN_LIFETIME], 1e-3);
    }
}

uint64_t share_of_policy(struct storage_share *share, uint64_t capacity_bytes) {
    uint64_t most_bytes = (uint64_t)(MOST_CEDED_SHARE * (double)capacity_bytes);
    share->ceded_bytes = least(share->ceded_bytes, most_bytes);
    return capacity_bytes - share->ceded_bytes;
}

/*
 * Varnish does not say why it drops an object. But in a full storage the oldest one dropped shows
 * how far its evictions reach, and a kept copy that goes while older objects remain was purged.
 */
static void review(struct storage_share *share) {
    const struct period *period = &share->period;
    /* It is small, since taking back too much costs kept copies. */
    uint64_t step_bytes = period->fetched_bytes / 8;
    uint64_t ceded_bytes = less(share->ceded_bytes, period->ceded_bytes);
    if (!period->was_storage_full) {
        /* The trickle is for a storage that does not tell its free room. */
        ceded_bytes = less(ceded_bytes, less(period->spare_bytes, step_bytes) + step_bytes / 16);
    } else if (period->oldest_dropped_s < share->marks_s[CLOCK_MARKS - 1]) {
        /* The other objects have outlived their time by half. */
        ceded_bytes = less(ceded_bytes, step_bytes);
    } else if (period->oldest_dropped_s >= share->marks_s[MARKS_IN_LIFETIME]) {
        /* Varnish cannot have evicted much more than it has stored. The rest is a margin. */
        ceded_bytes += least(period->lost_bytes, period->fetched_bytes) +
                       least(period->lost_bytes, step_bytes);
    }
    share->ceded_bytes = ceded_bytes;
    share->was_full_before = period->was_storage_full;
    start_period(share);
}

void share_count_fetch(struct storage_share *share, uint64_t capacity_bytes, uint64_t kept_bytes,
                       struct stored stored) {
    struct period *period = &share->period;
    uint64_t unused_bytes = less(share_of_policy(share, capacity_bytes), kept_bytes);
    share->clock_bytes += stored.size_bytes;
    period->fetched_bytes += stored.size_bytes;
    period->was_storage_full |= stored.has_evicted;
    period->spare_bytes = least(period->spare_bytes, less(stored.free_bytes, unused_bytes));
    if (++period->fetches >= FETCHES_IN_PERIOD &&
        period->fetched_bytes >= capacity_bytes / PERIODS_IN_CAPACITY)
        review(share);
}

void share_count_drop(struct storage_share *share, const struct objcore *oc, uint64_t kept_bytes,
                      double now_s) {
    struct period *period = &share->period;
    if (EXP_WHEN(oc) <= now_s || oc->stobj->stevedore == stv_transient)
        return;
    period->lost_bytes += kept_bytes;
    period->oldest_dropped_s = fmin(period->oldest_dropped_s, oc->last_lru);
    /* Given free room, the policy would admit anything, and each such reply would cost a copy. */
    if (period->was_storage_full || share->was_full_before) {
        period->ceded_bytes += kept_bytes;
        share->ceded_bytes += kept_bytes;
    }
}

/* Fails if the LRU list is busy. */
static bool touch(struct worker *wrk, struct objcore *oc, double now_s) {
    double last_s = oc->last_lru;
    /* It is not on the list yet, and will enter at the young end. */
    if (isnan(last_s))
        return true;
    /* Varnish would not move an object that it had moved within `lru_interval`. */
    oc->last_lru = 0;
    ObjTouch(wrk, oc, now_s);
    if (oc->last_lru != 0)
        return true;
    oc->last_lru = last_s;
    return false;
}

void share_touch_old_copies(struct storage_share *share, struct copies *copies,
                            uint64_t capacity_bytes, struct worker *wrk, double now_s) {
    uint64_t clock_bytes = share->clock_bytes;
    for (unsigned left = TOUCHES_FOR_A_FETCH; left > 0; left--) {
        struct copy *copy = copies_front(copies, KEPT);
        if (copy == NULL || clock_bytes - copy->touched_at_bytes <= lifetime_bytes(capacity_bytes))
            return;
        if (touch(wrk, copy->object.oc, now_s)) {
            copy->touched_at_bytes = clock_bytes;
            copies_move(copies, copy, KEPT);
        }
    }
}
