#include "video_cache.h"

#include <stdlib.h>

#include "backlog.h"
#include "ledger.h"
#include "nuke_limit.h"

/* The module's thread lets requests gather this long, since waking it for each would slow hits. */
#define GATHER_S 0.008
#define IDLE_S 0.2
/* How many probations a call ends at most. Varnish's threads only have to keep up with fetches. */
#define TIDY_IN_PASSING 8
#define TIDY_IN_BACKGROUND 256

struct video_cache {
    /* These belong to the CLI thread. */
    VLIST_ENTRY(video_cache) list;
    char *name;
    unsigned users;
    uintptr_t subscription;
    struct vsc_seg *counters_segment;
    pthread_t thread;

    atomic_bool is_closing;
    _Atomic uint64_t unmatched;
    struct backlog backlog;

    pthread_mutex_t mutex;
    struct ledger ledger;
};

static VLIST_HEAD(, video_cache) caches = VLIST_HEAD_INITIALIZER(caches);

/* The backlog goes first, so that the policy sees a request before its reply. */
static struct ledger *lock(struct video_cache *cache) {
    AZ(pthread_mutex_lock(&cache->mutex));
    const struct batch *batch = backlog_take(&cache->backlog);
    for (unsigned index = 0; index < batch->count; index++) {
        ledger_request(&cache->ledger, &batch->requests[index]);
        if (cache->ledger.policy.has_failed)
            ledger_tidy(&cache->ledger, VTIM_real(), 0);
    }
    return &cache->ledger;
}

static void unlock(struct video_cache *cache, unsigned most_to_tidy) {
    ledger_tidy(&cache->ledger, VTIM_real(), most_to_tidy);
    cache->ledger.counters->unmatched = cache->unmatched;
    AZ(pthread_mutex_unlock(&cache->mutex));
}

static void *work_in_background(void *priv) {
    struct video_cache *cache = priv;
    while (!cache->is_closing) {
        backlog_wait(&cache->backlog, IDLE_S);
        VTIM_sleep(GATHER_S);
        lock(cache);
        unlock(cache, TIDY_IN_BACKGROUND);
    }
    return NULL;
}

static void on_object_event(struct worker *wrk, void *priv, struct objcore *oc, unsigned event) {
    if (event == OEV_INSERT) {
        nuke_limit_on_insert(wrk, oc);
    } else {
        ledger_drop(lock(priv), oc, VTIM_real());
        unlock(priv, 0);
    }
}

void video_cache_count_hit(struct video_cache *cache, const struct objcore *oc, uint64_t size_bytes,
                           double now_s) {
    share_count_hit(&cache->ledger.share, oc, size_bytes, now_s);
}

void video_cache_count_unmatched(struct video_cache *cache) {
    cache->unmatched++;
}

void video_cache_request(struct video_cache *cache, const struct request *request) {
    if (backlog_add(&cache->backlog, request))
        return;
    /* The backlog is full. Under the lock, an object's end has either been announced or will be. */
    struct ledger *ledger = lock(cache);
    struct request late = *request;
    if (late.object.oc != NULL && !(late.object.oc->exp_flags & OC_EF_REFD))
        late.object.oc = NULL;
    ledger_request(ledger, &late);
    unlock(cache, 0);
}

void video_cache_fetch(struct video_cache *cache, const struct fetch *fetch, struct busyobj *bo) {
    struct ledger *ledger = lock(cache);
    ledger_fetch(ledger, fetch, bo->wrk, VTIM_real());
    /* A reply too large for stock Varnish to make room for must not flush the cache either. */
    uint64_t most_bytes = ledger->last_size_bytes * cache_param->nuke_limit;
    unlock(cache, TIDY_IN_PASSING);
    uint64_t size_bytes = fetch->object.size_bytes;
    bool may_make_room = size_bytes > 0 ? size_bytes <= most_bytes : fetch->is_segment;
    if (!fetch->settings.is_shadow && may_make_room)
        nuke_limit_lift(bo);
}

void video_cache_settle(struct video_cache *cache, const struct fetch *fetch, struct worker *wrk) {
    struct objcore *oc = fetch->object.oc;
    struct stored stored = {.has_evicted = nuke_limit_end(wrk)};
    /* A fetch that failed may have finished with an error page in the same object. */
    bool is_stored = oc->boc != NULL && oc->boc->state == BOS_FINISHED &&
                     !(oc->flags & (OC_F_HFM | OC_F_HFP | OC_F_PRIVATE)) &&
                     (!fetch->is_offered || HTTP_GetStatusPack(wrk, oc) == 200);
    if (is_stored) {
        stored.size_bytes = ObjGetLen(wrk, oc);
        stored.free_bytes = (uint64_t)VRT_stevedore_free_space(oc->stobj->stevedore);
    }
    ledger_settle(lock(cache), fetch, stored, VTIM_real());
    unlock(cache, TIDY_IN_PASSING);
}

struct video_cache *video_cache_open(const char *name, struct settings settings) {
    struct video_cache *cache;
    VLIST_FOREACH(cache, &caches, list) {
        if (strcmp(cache->name, name) == 0) {
            cache->users++;
            return cache;
        }
    }
    cache = calloc(1, sizeof *cache);
    AN(cache);
    cache->name = strdup(name);
    AN(cache->name);
    cache->users = 1;
    backlog_init(&cache->backlog);
    AZ(pthread_mutex_init(&cache->mutex, NULL));
    struct VSC_reelcache *counters = VSC_reelcache_New(NULL, &cache->counters_segment, "%s", name);
    AN(counters);
    ledger_start(&cache->ledger, settings, counters);
    ledger_tidy(&cache->ledger, VTIM_real(), 0);
    AZ(pthread_create(&cache->thread, NULL, work_in_background, cache));
    cache->subscription = ObjSubscribeEvents(on_object_event, cache, OEV_INSERT | OEV_EXPIRE);
    VLIST_INSERT_HEAD(&caches, cache, list);
    return cache;
}

void video_cache_close(struct video_cache *cache) {
    if (--cache->users > 0)
        return;
    VLIST_REMOVE(cache, list);
    /* The thread goes first: without events, the ledger's pointers are not safe to use. */
    cache->is_closing = true;
    AZ(pthread_cond_signal(&cache->backlog.has_grown));
    AZ(pthread_join(cache->thread, NULL));
    /* This waits for events under way. No fetch is, since a fetch keeps its VCL loaded. */
    ObjUnsubscribeEvents(&cache->subscription);
    ledger_stop(&cache->ledger);
    VSC_reelcache_Destroy(&cache->counters_segment);
    AZ(pthread_mutex_destroy(&cache->mutex));
    backlog_destroy(&cache->backlog);
    free(cache->name);
    free(cache);
}
