/*
 * The policy holds a segment exactly when `copies` has a copy of it that is not doomed.
 *
 * The shelf takes no reference to an object. Its pointer is safe under the lock because the object
 * cannot be freed without the shelf hearing of it first: from shelf_settle until Varnish inserts
 * it, and from OEV_EXPIRE afterwards.
 */
#include "shelf.h"

#include <stdlib.h>

#include "backlog.h"
#include "copies.h"
#include "policy.h"

#include "VSC_reelcache.h"

/* Bounds the share of the cache that one segment's queries and variants can take. */
#define MAX_COPIES 8
/* The library numbers 256 renditions. The last number is for all names that come too late. */
#define MAX_RENDITION_NAMES 255

struct shelf {
    /* These belong to the CLI thread. */
    VLIST_ENTRY(shelf) list;
    char *name;
    unsigned users;
    uintptr_t subscription;
    struct vsc_seg *counters_segment;

    struct backlog backlog;

    /* It guards all that follows. */
    pthread_mutex_t mutex;
    struct policy policy;
    struct copies copies;
    struct VSC_reelcache *counters;
    uint64_t capacity_bytes;
    /* The guess for a reply that does not state its size. */
    uint64_t last_size_bytes;
    uint64_t renditions[MAX_RENDITION_NAMES];
    unsigned rendition_count;
};

static VLIST_HEAD(, shelf) shelves = VLIST_HEAD_INITIALIZER(shelves);

/*
 * Numbers renditions as they come; the policy does not care for their order. Only a reply adds a
 * name, so that requests for URLs that do not exist cannot use the numbers up.
 */
static bool find_key(struct shelf *shelf, const struct segment *segment, bool may_add_name,
                     reel_key *key) {
    unsigned number = 0;
    while (number < shelf->rendition_count && shelf->renditions[number] != segment->rendition)
        number++;
    *key = (reel_key){.title = segment->title, .segment = segment->number, .rendition = number};
    if (number == MAX_RENDITION_NAMES)
        key->title ^= segment->rendition;
    else if (number == shelf->rendition_count && may_add_name)
        shelf->renditions[shelf->rendition_count++] = segment->rendition;
    else if (number == shelf->rendition_count)
        return false;
    return true;
}

/* Viewers who are reading the object still get all of it. */
static void expire(struct objcore *oc) {
    /* A negative TTL always wakes the expiry thread, even if it has not filed the object yet. */
    EXP_Rearm(oc, oc->t_origin, -1, 0, 0);
}

static void evict_copy(struct shelf *shelf, struct copy *copy) {
    shelf->counters->evicted++;
    if (copy->is_inserted) {
        expire(copy->reply.oc);
        copies_delete(&shelf->copies, copy);
    } else {
        copies_doom(&shelf->copies, copy);
    }
}

static void evict(struct shelf *shelf, struct victims victims) {
    for (size_t index = 0; index < victims.count; index++) {
        struct copy *copy;
        while ((copy = copies_first(&shelf->copies, victims.keys[index])) != NULL)
            evict_copy(shelf, copy);
    }
}

static bool replaces(const struct copy *newer, const struct copy *older) {
    return newer->reply.cache_key == older->reply.cache_key && !newer->reply.varies;
}

static bool is_being_replaced(struct copy *copy) {
    struct copy *newer = copies_next(copy);
    while (newer != NULL && !replaces(newer, copy))
        newer = copies_next(newer);
    return newer != NULL;
}

/* Tells the policy what a segment's copies now add up to. It may evict any copy. */
static void update_size(struct shelf *shelf, reel_key key) {
    uint64_t size_bytes = 0;
    for (struct copy *copy = copies_first(&shelf->copies, key); copy; copy = copies_next(copy)) {
        if (!is_being_replaced(copy))
            size_bytes += copy->reply.size_bytes;
        if (size_bytes > REEL_CACHE_MAX_OBJECT_BYTES)
            size_bytes = REEL_CACHE_MAX_OBJECT_BYTES;
    }
    evict(shelf, policy_set_size(&shelf->policy, key, size_bytes));
}

/* For an object that Varnish has dropped, or will not store after all. */
static void forget(struct shelf *shelf, struct copy *copy) {
    reel_key key = copy->key;
    bool is_counted = !copy->is_doomed;
    copies_delete(&shelf->copies, copy);
    if (is_counted) {
        shelf->counters->dropped++;
        update_size(shelf, key);
    }
}

/* Recovers from any failure of the library, and brings the gauges up to date. */
static void publish(struct shelf *shelf) {
    reel_cache_summary summary = policy_describe(&shelf->policy);
    if (shelf->policy.has_failed) {
        /* Its books can no longer be trusted. What is stored is left to Varnish's LRU. */
        shelf->counters->errors++;
        copies_clear(&shelf->copies);
        policy_stop(&shelf->policy);
        policy_start(&shelf->policy, shelf->capacity_bytes);
    }
    shelf->counters->capacity_bytes = shelf->capacity_bytes;
    shelf->counters->stored_bytes = summary.stored_bytes;
    shelf->counters->segments = summary.objects;
    shelf->counters->objects = shelf->copies.count;
}

static void set_capacity(struct shelf *shelf, uint64_t capacity_bytes) {
    if (capacity_bytes != shelf->capacity_bytes) {
        shelf->capacity_bytes = capacity_bytes;
        evict(shelf, policy_resize(&shelf->policy, capacity_bytes));
        publish(shelf);
    }
}

static void show_request(struct shelf *shelf, const struct request *request) {
    reel_key key;
    set_capacity(shelf, request->capacity_bytes);
    if (find_key(shelf, &request->segment, false, &key) &&
        policy_request(&shelf->policy, request->time_s, key))
        shelf->counters->hits++;
    else
        shelf->counters->misses++;
    if (shelf->policy.has_failed)
        publish(shelf);
}

static void show_backlog(struct shelf *shelf) {
    for (unsigned left = shelf->backlog.count; left > 0; left--) {
        struct request request = backlog_take(&shelf->backlog);
        show_request(shelf, &request);
    }
}

/* If the lock is taken, its holder will find the backlog on the way out. */
static void offer_to_show_backlog(struct shelf *shelf) {
    while (shelf->backlog.count > 0 && pthread_mutex_trylock(&shelf->mutex) == 0) {
        show_backlog(shelf);
        AZ(pthread_mutex_unlock(&shelf->mutex));
    }
}

/* The backlog goes first, so that the policy sees a request before its reply. */
static void lock(struct shelf *shelf) {
    AZ(pthread_mutex_lock(&shelf->mutex));
    show_backlog(shelf);
}

static void unlock(struct shelf *shelf) {
    publish(shelf);
    AZ(pthread_mutex_unlock(&shelf->mutex));
    offer_to_show_backlog(shelf);
}

void shelf_request(struct shelf *shelf, uint64_t capacity_bytes, const struct segment *segment,
                   double now_s) {
    struct request request = {*segment, capacity_bytes, now_s};
    if (backlog_add(&shelf->backlog, &request)) {
        offer_to_show_backlog(shelf);
    } else {
        lock(shelf);
        show_request(shelf, &request);
        unlock(shelf);
    }
}

static void on_object_event(struct worker *wrk, void *priv, struct objcore *oc, unsigned event) {
    struct shelf *shelf = priv;
    (void)wrk;
    lock(shelf);
    struct copy *copy = copies_of_object(&shelf->copies, oc);
    if (copy != NULL) {
        if (event == OEV_EXPIRE || (oc->flags & (OC_F_HFM | OC_F_HFP | OC_F_PRIVATE))) {
            forget(shelf, copy);
        } else if (copy->is_doomed) {
            expire(oc);
            forget(shelf, copy);
        } else {
            copy->is_inserted = true;
        }
    }
    unlock(shelf);
}

static bool admit(struct shelf *shelf, reel_key key, const struct reply *reply, double now_s) {
    struct copy *oldest = copies_first(&shelf->copies, key);
    if (oldest == NULL) {
        struct victims victims;
        if (!policy_admit(&shelf->policy, now_s, key, reply->size_bytes, &victims))
            return false;
        evict(shelf, victims);
        copies_add(&shelf->copies, key, reply);
        return true;
    }
    /* A further copy is never refused: its hit-for-miss marker could hide the stored one. */
    unsigned count = 0;
    for (struct copy *copy = oldest; copy != NULL; copy = copies_next(copy))
        count++;
    if (count == MAX_COPIES)
        evict_copy(shelf, oldest);
    copies_add(&shelf->copies, key, reply);
    update_size(shelf, key);
    return true;
}

bool shelf_offer(struct shelf *shelf, uint64_t capacity_bytes, const struct segment *segment,
                 const struct reply *reply, double now_s) {
    struct reply sized = *reply;
    reel_key key;
    lock(shelf);
    set_capacity(shelf, capacity_bytes);
    /* A guess that cannot fit would have every reply refused, and so never be corrected. */
    if (sized.size_bytes == 0)
        sized.size_bytes = shelf->last_size_bytes <= capacity_bytes ? shelf->last_size_bytes : 1;
    find_key(shelf, segment, true, &key);
    bool is_admitted = admit(shelf, key, &sized, now_s);
    bool has_failed = shelf->policy.has_failed;
    if (is_admitted)
        shelf->counters->admitted++;
    else if (!has_failed)
        shelf->counters->refused++;
    unlock(shelf);
    return is_admitted || has_failed;
}

static void evict_those_replaced_by(struct shelf *shelf, struct copy *copy) {
    struct copy *older = copies_first(&shelf->copies, copy->key);
    while (older != copy) {
        struct copy *next = copies_next(older);
        if (replaces(copy, older))
            evict_copy(shelf, older);
        older = next;
    }
}

void shelf_settle(struct shelf *shelf, struct worker *wrk, struct objcore *oc) {
    /* A fetch that failed may have finished with an error page in the same object. */
    bool is_whole = oc->boc != NULL && oc->boc->state == BOS_FINISHED &&
                    HTTP_GetStatusPack(wrk, oc) == 200;
    uint64_t size_bytes = is_whole ? ObjGetLen(wrk, oc) : 0;
    lock(shelf);
    struct copy *copy = copies_of_object(&shelf->copies, oc);
    if (copy != NULL && copy->is_inserted && size_bytes > 0) {
        copy->reply.size_bytes = shelf->last_size_bytes = size_bytes;
        evict_those_replaced_by(shelf, copy);
        update_size(shelf, copy->key);
    } else if (copy != NULL) {
        forget(shelf, copy);
    }
    unlock(shelf);
}

struct shelf *shelf_open(const char *name, uint64_t capacity_bytes) {
    struct shelf *shelf;
    VLIST_FOREACH(shelf, &shelves, list) {
        if (strcmp(shelf->name, name) == 0) {
            shelf->users++;
            return shelf;
        }
    }
    shelf = calloc(1, sizeof *shelf);
    AN(shelf);
    shelf->name = strdup(name);
    AN(shelf->name);
    shelf->users = 1;
    shelf->capacity_bytes = capacity_bytes;
    shelf->last_size_bytes = 1;
    backlog_init(&shelf->backlog);
    AZ(pthread_mutex_init(&shelf->mutex, NULL));
    policy_start(&shelf->policy, capacity_bytes);
    shelf->counters = VSC_reelcache_New(NULL, &shelf->counters_segment, "%s", name);
    AN(shelf->counters);
    shelf->counters->capacity_bytes = capacity_bytes;
    shelf->subscription = ObjSubscribeEvents(on_object_event, shelf, OEV_INSERT | OEV_EXPIRE);
    VLIST_INSERT_HEAD(&shelves, shelf, list);
    return shelf;
}

void shelf_close(struct shelf *shelf) {
    if (--shelf->users > 0)
        return;
    VLIST_REMOVE(shelf, list);
    /* This waits for events under way. No fetch is, since a fetch keeps its VCL loaded. */
    ObjUnsubscribeEvents(&shelf->subscription);
    copies_clear(&shelf->copies);
    policy_stop(&shelf->policy);
    VSC_reelcache_Destroy(&shelf->counters_segment);
    AZ(pthread_mutex_destroy(&shelf->mutex));
    backlog_destroy(&shelf->backlog);
    free(shelf->name);
    free(shelf);
}
