#include "ledger.h"

#include "probation.h"

/* Bounds the work on one segment's queries and variants. Further ones are left to Varnish. */
#define MAX_COPIES 8

static uint64_t id_of(struct settings settings, const struct object *object) {
    return settings.is_shadow ? object->cache_key : (uintptr_t)object->oc;
}

/* The first kept copy of a segment, from `copy` on. */
static struct copy *kept_from(struct copy *copy) {
    while (copy != NULL && copy->state != KEPT)
        copy = copies_next(copy);
    return copy;
}

static struct copy *first_kept(struct ledger *ledger, reel_key key) {
    return kept_from(copies_first(&ledger->copies, key));
}

static void count_eviction(struct ledger *ledger, const struct copy *copy) {
    ledger->counters->evicted++;
    ledger->counters->evicted_bytes += copy->object.size_bytes;
}

static void evict(struct ledger *ledger, struct victims victims, double now_s) {
    for (size_t index = 0; index < victims.count; index++) {
        struct copy *copy;
        while ((copy = first_kept(ledger, victims.keys[index])) != NULL) {
            count_eviction(ledger, copy);
            probation_start_if_needed(&ledger->copies, copy, now_s);
        }
    }
}

static bool replaces(const struct copy *newer, const struct copy *older) {
    return newer->object.cache_key == older->object.cache_key && !newer->object.varies;
}

static bool is_being_replaced(struct copy *copy) {
    struct copy *newer = kept_from(copies_next(copy));
    while (newer != NULL && !replaces(newer, copy))
        newer = kept_from(copies_next(newer));
    return newer != NULL;
}

/* Tells the policy what a segment's kept copies now add up to. It may evict any copy. */
static void update_size(struct ledger *ledger, reel_key key, double now_s) {
    uint64_t size_bytes = 0;
    for (struct copy *copy = first_kept(ledger, key); copy; copy = kept_from(copies_next(copy))) {
        if (!is_being_replaced(copy))
            size_bytes += copy->object.size_bytes;
        if (size_bytes > REEL_CACHE_MAX_OBJECT_BYTES)
            size_bytes = REEL_CACHE_MAX_OBJECT_BYTES;
    }
    evict(ledger, policy_set_size(&ledger->policy, key, size_bytes), now_s);
}

/* For an object that Varnish has dropped, or will not store after all. */
static void forget(struct ledger *ledger, struct copy *copy, double now_s) {
    reel_key key = copy->key;
    bool was_kept = copy->state == KEPT;
    copies_delete(&ledger->copies, copy);
    if (was_kept) {
        ledger->counters->dropped++;
        update_size(ledger, key, now_s);
    }
}

/* Asks the policy to keep a copy, which goes on probation otherwise. It may evict any copy. */
static bool offer(struct ledger *ledger, struct copy *copy, double now_s) {
    reel_key key = copy->key;
    struct victims victims = {NULL, 0};
    bool is_held = first_kept(ledger, key) != NULL;
    if (!is_held && !policy_admit(&ledger->policy, now_s, key, copy->object.size_bytes, &victims)) {
        probation_start(&ledger->copies, copy, now_s);
        return false;
    }
    evict(ledger, victims, now_s);
    copy->touched_at_bytes = ledger->share.clock_bytes;
    copies_move(&ledger->copies, copy, KEPT);
    if (is_held)
        update_size(ledger, key, now_s);
    return true;
}

/* Returns NULL if the segment has too many copies. */
static struct copy *add_copy(struct ledger *ledger, reel_key key, struct object object) {
    unsigned count = 0;
    for (struct copy *copy = copies_first(&ledger->copies, key); copy; copy = copies_next(copy))
        count++;
    if (count == MAX_COPIES)
        return NULL;
    uint64_t id = id_of(ledger->settings, &object);
    if (ledger->settings.is_shadow)
        object.oc = NULL;
    /* A guess that cannot fit would have the reply refused for nothing. */
    if (object.size_bytes == 0)
        object.size_bytes =
            ledger->last_size_bytes <= ledger->policy_bytes ? ledger->last_size_bytes : 1;
    return copies_add(&ledger->copies, id, key, &object);
}

void ledger_start(struct ledger *ledger, struct settings settings, struct VSC_reelcache *counters) {
    ledger->settings = settings;
    ledger->counters = counters;
    ledger->policy_bytes = settings.capacity_bytes;
    ledger->last_size_bytes = 1;
    copies_init(&ledger->copies);
    share_init(&ledger->share, VTIM_real());
    policy_start(&ledger->policy, settings.capacity_bytes);
}

void ledger_stop(struct ledger *ledger) {
    copies_clear(&ledger->copies);
    policy_stop(&ledger->policy);
}

static void restart(struct ledger *ledger, struct settings settings) {
    ledger->counters->dropped += ledger->copies.queues[KEPT].count;
    ledger_stop(ledger);
    ledger_start(ledger, settings, ledger->counters);
}

static void apply(struct ledger *ledger, struct settings settings, double now_s) {
    /* Imaginary copies and real ones say nothing about each other. */
    if (settings.is_shadow != ledger->settings.is_shadow)
        restart(ledger, settings);
    if (settings.capacity_bytes != ledger->settings.capacity_bytes)
        ledger->share.ceded_bytes = 0;
    ledger->settings = settings;
    uint64_t policy_bytes = share_of_policy(&ledger->share, settings.capacity_bytes);
    if (policy_bytes != ledger->policy_bytes) {
        ledger->policy_bytes = policy_bytes;
        evict(ledger, policy_resize(&ledger->policy, policy_bytes), now_s);
    }
}

static uint64_t bytes_in(struct range range, uint64_t size_bytes) {
    uint64_t rest = size_bytes > range.first ? size_bytes - range.first : 0;
    return range.length < rest ? range.length : rest;
}

/* The copy that serves a request, if the ledger has one. */
static struct copy *find_copy(struct ledger *ledger, const struct request *request, reel_key key) {
    struct copy *copy = copies_find(&ledger->copies, id_of(ledger->settings, &request->object));
    if (copy == NULL || copy->is_fetching)
        return copy;
    /* Nothing announces the expiry of an imaginary copy. In Varnish's grace it serves on. */
    bool has_expired = ledger->settings.is_shadow && copy->object.fresh_until_s < request->time_s &&
                       (!request->is_hit || request->object.fresh_until_s > request->time_s);
    /* Under a reworded pattern, it is adopted anew by its new key. */
    if (!has_expired && copy_holds(copy, key))
        return copy;
    forget(ledger, copy, request->time_s);
    return NULL;
}

/* Takes on a stored object that the ledger does not know, such as one from before a reload. */
static struct copy *adopt(struct ledger *ledger, const struct request *request, reel_key key) {
    const struct objcore *oc = request->object.oc;
    if (oc == NULL || request->object.size_bytes == 0)
        return NULL;
    if (ledger->settings.is_shadow)
        ledger->counters->shadow_miss_bytes += request->object.size_bytes;
    else if ((oc->flags & OC_F_DYING) || EXP_WHEN(oc) < request->time_s)
        return NULL;
    return add_copy(ledger, key, request->object);
}

void ledger_request(struct ledger *ledger, const struct request *request) {
    struct VSC_reelcache *counters = ledger->counters;
    const struct object *object = &request->object;
    const struct range *range = &request->range;
    double now_s = request->time_s;
    reel_key key;
    apply(ledger, request->settings, now_s);
    bool has_key =
        renditions_find_key(&ledger->renditions, &request->segment, object->oc != NULL, &key);

    /* A viewer who reads a segment in ten ranges is one viewer. */
    if (range->first == 0) {
        bool is_held = has_key && policy_request(&ledger->policy, now_s, key, object->size_bytes);
        ++*(is_held ? &counters->hits : &counters->misses);
    }

    struct copy *copy = has_key ? find_copy(ledger, request, key) : NULL;
    uint64_t copy_bytes = copy != NULL ? copy->object.size_bytes : 0;
    if (request->is_hit)
        counters->hit_bytes +=
            bytes_in(*range, object->size_bytes > 0 ? object->size_bytes : copy_bytes);
    if (ledger->settings.is_shadow)
        counters->shadow_hit_bytes += bytes_in(*range, copy_bytes);
    if (copy == NULL && has_key)
        copy = adopt(ledger, request, key);

    bool is_partial = range->first > 0 || (range->length > 0 && range->length != UINT64_MAX);
    if (is_partial && copy != NULL)
        probation_note_range(copy, now_s);
    else if (is_partial)
        ledger->range_misses[object->cache_key % RANGE_MISS_SLOTS] = object->cache_key;
    if (copy != NULL && copy->state != KEPT && offer(ledger, copy, now_s))
        counters->adopted++;
}

void ledger_fetch(struct ledger *ledger, const struct fetch *fetch, struct worker *wrk,
                  double now_s) {
    const struct object *object = &fetch->object;
    reel_key key;
    apply(ledger, fetch->settings, now_s);
    if (!ledger->settings.is_shadow)
        share_touch_old_copies(&ledger->share, &ledger->copies, ledger->settings.capacity_bytes,
                               wrk, now_s);
    if (!fetch->is_offered)
        return;

    /* In shadow mode, Varnish may fetch what the policy would have had. */
    struct copy *copy = copies_find(&ledger->copies, id_of(ledger->settings, object));
    if (copy != NULL && copy->object.fresh_until_s > now_s)
        return;
    if (copy != NULL)
        forget(ledger, copy, now_s);

    renditions_find_key(&ledger->renditions, &fetch->segment, true, &key);
    if ((copy = add_copy(ledger, key, *object)) == NULL)
        return;
    copy->is_fetching = true;
    uint64_t *range_miss = &ledger->range_misses[object->cache_key % RANGE_MISS_SLOTS];
    if (*range_miss == object->cache_key) {
        *range_miss = 0;
        probation_note_range(copy, now_s);
    }
    if (offer(ledger, copy, now_s)) {
        ledger->counters->admitted++;
    } else if (!ledger->policy.has_failed) {
        ledger->counters->refused++;
        ledger->counters->refused_bytes += object->size_bytes;
    }
}

static void expire_those_replaced_by(struct ledger *ledger, struct copy *copy) {
    struct copy *older = copies_first(&ledger->copies, copy->key);
    while (older != copy) {
        struct copy *next = copies_next(older);
        if (replaces(copy, older) && !older->is_fetching) {
            if (older->state == KEPT)
                count_eviction(ledger, older);
            expire_copy(&ledger->copies, older);
        }
        older = next;
    }
}

void ledger_settle(struct ledger *ledger, const struct fetch *fetch, struct stored stored,
                   double now_s) {
    uint64_t size_bytes = stored.size_bytes;
    struct VSC_reelcache *counters = ledger->counters;
    bool is_shadow = ledger->settings.is_shadow;
    *(fetch->is_segment ? &counters->miss_bytes : &counters->unmatched_bytes) += size_bytes;
    if (!is_shadow && size_bytes > 0)
        share_count_fetch(&ledger->share, ledger->settings.capacity_bytes,
                          ledger->copies.queues[KEPT].size_bytes, stored);

    struct copy *copy = copies_find(&ledger->copies, id_of(fetch->settings, &fetch->object));
    if (is_shadow && fetch->is_segment && (copy == NULL || copy->is_fetching))
        counters->shadow_miss_bytes += size_bytes;
    if (copy == NULL || !copy->is_fetching)
        return;
    if (size_bytes == 0) {
        forget(ledger, copy, now_s);
        return;
    }
    copy->is_fetching = false;
    ledger->last_size_bytes = size_bytes;
    copies_set_size(&ledger->copies, copy, size_bytes);
    bool is_held = first_kept(ledger, copy->key) != NULL;
    expire_those_replaced_by(ledger, copy);
    if (is_held)
        update_size(ledger, copy->key, now_s);
}

void ledger_drop(struct ledger *ledger, const struct objcore *oc, double now_s) {
    if (ledger->settings.is_shadow)
        return;
    struct copy *copy = copies_find(&ledger->copies, (uintptr_t)oc);
    bool is_lost = copy != NULL && copy->state == KEPT && !is_being_replaced(copy);
    share_count_drop(&ledger->share, oc, is_lost ? copy->object.size_bytes : 0, now_s);
    if (copy != NULL)
        forget(ledger, copy, now_s);
}

void ledger_tidy(struct ledger *ledger, double now_s, unsigned most) {
    struct VSC_reelcache *counters = ledger->counters;
    const struct queue *queues = ledger->copies.queues;
    reel_cache_summary summary = policy_describe(&ledger->policy);
    if (ledger->policy.has_failed) {
        /* What is stored is left to Varnish's LRU, until a hit has the new policy adopt it. */
        counters->errors++;
        restart(ledger, ledger->settings);
    }
    share_mark_clock(&ledger->share, ledger->settings.capacity_bytes, now_s);
    probation_end_due(&ledger->copies, ledger->settings.capacity_bytes, now_s, most);
    counters->shadow = ledger->settings.is_shadow;
    counters->capacity_bytes = ledger->settings.capacity_bytes;
    counters->ceded_bytes = ledger->settings.capacity_bytes - ledger->policy_bytes;
    counters->stored_bytes = summary.stored_bytes;
    counters->segments = summary.objects;
    counters->objects = queues[KEPT].count;
    counters->probation_bytes =
        queues[RECENT].size_bytes + queues[IN_RANGES].size_bytes + queues[IN_USE].size_bytes;
}
