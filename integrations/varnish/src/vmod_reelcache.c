/* The calls that VCL makes. */

#include <stdlib.h>

#include "pattern.h"
#include "shelf.h"

#include "vcc_if.h"

/*
 * How long a refusal is remembered. Until then, requests for the segment go to the origin side by
 * side and not one after another. Each of their replies is offered afresh.
 */
#define REFUSAL_TTL_S 1.0

/* One VCL's view of a shelf. */
struct vmod_reelcache_playhead {
    struct shelf *shelf;
    struct pattern *patterns;
    uint64_t capacity_bytes;
};

/* An admitted reply that is still being fetched. It lives in the fetch's workspace. */
struct fetch {
    struct shelf *shelf;
    struct busyobj *bo;
};

static bool is_called_from(VRT_CTX, unsigned methods, const char *rule) {
    if ((ctx->method & methods) == 0)
        VRT_fail(ctx, "reelcache: %s", rule);
    return (ctx->method & methods) != 0;
}

static bool add_pattern(VRT_CTX, struct pattern **patterns, VCL_STRING text) {
    text = text != NULL ? text : "";
    const char *fault = pattern_add(patterns, text);
    if (fault != NULL)
        VRT_fail(ctx, "reelcache: the pattern \"%s\" %s", text, fault);
    return fault == NULL;
}

VCL_VOID vmod_playhead__init(VRT_CTX, struct vmod_reelcache_playhead **made, const char *vcl_name,
                             VCL_BYTES capacity, VCL_STRING pattern) {
    struct pattern *patterns = NULL;
    if (capacity < 0) {
        VRT_fail(ctx, "reelcache: the capacity must not be negative");
        return;
    }
    if (!add_pattern(ctx, &patterns, pattern))
        return;
    *made = malloc(sizeof **made);
    AN(*made);
    **made = (struct vmod_reelcache_playhead){
        .shelf = shelf_open(vcl_name, (uint64_t)capacity),
        .patterns = patterns,
        .capacity_bytes = (uint64_t)capacity,
    };
}

VCL_VOID vmod_playhead__fini(struct vmod_reelcache_playhead **cache) {
    shelf_close((*cache)->shelf);
    pattern_free((*cache)->patterns);
    free(*cache);
    *cache = NULL;
}

VCL_VOID vmod_playhead_add_pattern(VRT_CTX, struct vmod_reelcache_playhead *cache,
                                   VCL_STRING pattern) {
    if (is_called_from(ctx, VCL_MET_INIT, ".add_pattern() belongs in vcl_init"))
        add_pattern(ctx, &cache->patterns, pattern);
}

static bool find_segment(const struct vmod_reelcache_playhead *cache, const struct http *request,
                         struct segment *segment) {
    struct url_parts parts;
    const char *host;
    if (!pattern_match(cache->patterns, request->hd[HTTP_HDR_URL].b, &parts))
        return false;
    if (!http_GetHdr(request, H_Host, &host))
        host = "";
    uint64_t site = hash_text(parts.pattern_id, (txt){host, host + strlen(host)});
    *segment = (struct segment){
        .title = hash_text(site, parts.title),
        .rendition = hash_text(0, parts.rendition),
        .number = parts.segment,
    };
    return true;
}

VCL_VOID vmod_playhead_request(VRT_CTX, struct vmod_reelcache_playhead *cache) {
    struct segment segment;
    if (is_called_from(ctx, VCL_MET_HIT | VCL_MET_MISS,
                       ".request() belongs in vcl_hit and vcl_miss") &&
        find_segment(cache, ctx->http_req, &segment))
        shelf_request(cache->shelf, cache->capacity_bytes, &segment, ctx->now);
}

static void end_fetch(VRT_CTX, void *priv) {
    const struct fetch *fetch = priv;
    (void)ctx;
    shelf_settle(fetch->shelf, fetch->bo->wrk, fetch->bo->fetch_objcore);
}

static const struct vmod_priv_methods FETCH_METHODS = {
    .magic = VMOD_PRIV_METHODS_MAGIC,
    .type = "reelcache fetch",
    .fini = end_fetch,
};

/* Has the shelf told when the fetch ends, in whatever way. It fails if the workspace is full. */
static bool watch_fetch(VRT_CTX, struct shelf *shelf) {
    struct vmod_priv *task = VRT_priv_task(ctx, shelf);
    if (task == NULL)
        return false;
    if (task->priv != NULL) {
        /* The fetch is being retried, and its earlier reply will never arrive. */
        end_fetch(ctx, task->priv);
        return true;
    }
    struct fetch fetch = {shelf, ctx->bo};
    task->priv = WS_Copy(ctx->ws, &fetch, sizeof fetch);
    task->methods = &FETCH_METHODS;
    return task->priv != NULL;
}

VCL_VOID vmod_playhead_admit(VRT_CTX, struct vmod_reelcache_playhead *cache) {
    if (!is_called_from(ctx, VCL_MET_BACKEND_RESPONSE, ".admit() belongs in vcl_backend_response"))
        return;
    struct busyobj *bo = ctx->bo;
    struct objcore *oc = bo->fetch_objcore;
    ssize_t length = http_GetContentLength(bo->beresp);
    struct segment segment;
    /* bereq0 has the URL and host that .request() saw, whatever vcl_backend_fetch made of them. */
    if (bo->uncacheable || !http_IsStatus(bo->beresp, 200) || length == 0 ||
        !find_segment(cache, bo->bereq0, &segment) || !watch_fetch(ctx, cache->shelf))
        return;

    struct reply reply = {
        .oc = oc,
        .size_bytes = length > 0 ? (uint64_t)length : 0,
        .varies = http_GetHdr(bo->beresp, H_Vary, NULL) != 0,
    };
    memcpy(&reply.cache_key, bo->digest, sizeof reply.cache_key);
    if (shelf_offer(cache->shelf, cache->capacity_bytes, &segment, &reply, ctx->now))
        return;
    VSLb(ctx->vsl, SLT_VCL_Log, "reelcache: refused");
    VRT_l_beresp_uncacheable(ctx, 1);
    VRT_l_beresp_ttl(ctx, REFUSAL_TTL_S);
    VRT_l_beresp_grace(ctx, 0);
    VRT_l_beresp_keep(ctx, 0);
}

VCL_STRING vmod_playhead_title(VRT_CTX, struct vmod_reelcache_playhead *cache, VCL_STRING url) {
    struct url_parts parts;
    url = url != NULL ? url : "";
    txt title = pattern_match(cache->patterns, url, &parts) ? parts.title : path_of(url);
    const char *copy = WS_Printf(ctx->ws, "%.*s", (int)Tlen(title), title.b);
    if (copy == NULL)
        VRT_fail(ctx, "reelcache: .title() is out of workspace");
    return copy;
}
