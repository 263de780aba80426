#include "nuke_limit.h"

/* More than any reply needs: each eviction frees some hundred bytes at least. */
#define EXTRA_EVICTIONS (1 << 24)

static _Thread_local const struct objcore *to_lift;
static _Thread_local int extra_evictions;

void nuke_limit_on_insert(struct worker *wrk, const struct objcore *oc) {
    if (oc == to_lift) {
        to_lift = NULL;
        extra_evictions = EXTRA_EVICTIONS;
        /* This is what is left of the limit. */
        wrk->strangelove += extra_evictions;
    }
}

static enum vfp_status pull(struct vfp_ctx *filters, struct vfp_entry *filter, void *buffer,
                            ssize_t *length) {
    (void)filter;
    nuke_limit_on_insert(filters->wrk, filters->oc);
    return VFP_Suck(filters, buffer, length);
}

static const struct vfp FILTER = {.name = "reelcache", .pull = pull};

void nuke_limit_lift(struct busyobj *bo) {
    to_lift = bo->fetch_objcore;
    /* A reply that is not streamed is inserted only after its body, so a filter has to do it. */
    if (!bo->do_stream && !bo->was_304)
        (void)VFP_Push(bo->vfc, &FILTER);
}

bool nuke_limit_end(const struct worker *wrk) {
    bool has_evicted = wrk->strangelove - extra_evictions < (int)cache_param->nuke_limit;
    to_lift = NULL;
    extra_evictions = 0;
    return has_evicted;
}
