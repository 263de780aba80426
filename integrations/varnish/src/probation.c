#include "probation.h"

/* About a segment's playing time, within which the viewers of a live stream all ask for it. */
#define RECENT_S 5.0
/* Under a flood of misses, the recent copies must not crowd out the kept ones. */
#define RECENT_SHARE_OF_CAPACITY 0.01
#define RECENT_AT_LEAST 4
/* A player with a full buffer may pause this long between ranges. */
#define IN_RANGES_S 30.0

static bool is_in_use(const struct copy *copy) {
    /* One reference is the expiry thread's. */
    return copy->is_fetching || (copy->object.oc != NULL && copy->object.oc->refcnt > 1);
}

void expire_copy(struct copies *copies, struct copy *copy) {
    struct objcore *oc = copy->object.oc;
    /* A negative TTL always wakes the expiry thread, even if it has not filed the object yet. */
    if (oc != NULL)
        EXP_Rearm(oc, oc->t_origin, -1, 0, 0);
    copies_delete(copies, copy);
}

void probation_note_range(struct copy *copy, double now_s) {
    copy->in_ranges_until_s = now_s + IN_RANGES_S;
}

void probation_start(struct copies *copies, struct copy *copy, double now_s) {
    bool is_in_ranges = copy->in_ranges_until_s > now_s;
    copy->due_s = is_in_ranges ? copy->in_ranges_until_s : now_s + RECENT_S;
    copies_move(copies, copy, is_in_ranges ? IN_RANGES : RECENT);
}

static void expire_when_unused(struct copies *copies, struct copy *copy) {
    if (is_in_use(copy))
        copies_move(copies, copy, IN_USE);
    else
        expire_copy(copies, copy);
}

void probation_start_if_needed(struct copies *copies, struct copy *copy, double now_s) {
    if (copy->in_ranges_until_s > now_s)
        probation_start(copies, copy, now_s);
    else
        expire_when_unused(copies, copy);
}

static struct copy *next_due(struct copies *copies, uint64_t capacity_bytes, double now_s) {
    const struct queue *recent = &copies->queues[RECENT];
    if (recent->count > RECENT_AT_LEAST &&
        (double)recent->size_bytes > RECENT_SHARE_OF_CAPACITY * (double)capacity_bytes)
        return copies_front(copies, RECENT);
    for (enum state state = RECENT; state <= IN_RANGES; state++) {
        struct copy *copy = copies_front(copies, state);
        if (copy != NULL && copy->due_s <= now_s)
            return copy;
    }
    return NULL;
}

void probation_end_due(struct copies *copies, uint64_t capacity_bytes, double now_s,
                       unsigned most) {
    /* Varnish does not say when the last reader has gone, so these are looked at in turns. */
    uint64_t in_use = copies->queues[IN_USE].count;
    for (unsigned seen = 0; seen < in_use && seen < most; seen++)
        expire_when_unused(copies, copies_front(copies, IN_USE));

    struct copy *copy;
    for (; most > 0 && (copy = next_due(copies, capacity_bytes, now_s)) != NULL; most--)
        expire_when_unused(copies, copy);
}
