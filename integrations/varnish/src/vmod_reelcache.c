/* The calls that VCL makes. */

#include <stdlib.h>

#include "urls.h"
#include "video_cache.h"

#include "vcc_if.h"

/* One VCL's view of a cache. */
struct vmod_reelcache_playhead {
    struct video_cache *cache;
    struct patterns patterns;
    struct settings settings;
};

/* It lives in the fetch's workspace. */
struct watched_fetch {
    struct video_cache *cache;
    struct worker *wrk;
    struct fetch fetch;
};

static bool is_called_from(VRT_CTX, unsigned methods, const char *rule) {
    if ((ctx->method & methods) == 0)
        VRT_fail(ctx, "reelcache: %s", rule);
    return (ctx->method & methods) != 0;
}

static bool add_pattern(VRT_CTX, struct patterns *patterns, VCL_STRING text) {
    text = text != NULL ? text : "";
    bool is_added = patterns_add(patterns, text);
    if (!is_added)
        VRT_fail(ctx, "reelcache: \"%s\": %s", text, reel_error_message());
    return is_added;
}

VCL_VOID vmod_playhead__init(VRT_CTX, struct vmod_reelcache_playhead **made, const char *vcl_name,
                             VCL_BYTES capacity, VCL_STRING pattern, VCL_BOOL shadow) {
    struct patterns patterns = {NULL, 0};
    if (capacity < 0) {
        VRT_fail(ctx, "reelcache: the capacity must not be negative");
        return;
    }
    if (!add_pattern(ctx, &patterns, pattern))
        return;
    struct settings settings = {.capacity_bytes = (uint64_t)capacity, .is_shadow = shadow};
    *made = malloc(sizeof **made);
    AN(*made);
    **made =
        (struct vmod_reelcache_playhead){video_cache_open(vcl_name, settings), patterns, settings};
}

VCL_VOID vmod_playhead__fini(struct vmod_reelcache_playhead **video) {
    video_cache_close((*video)->cache);
    patterns_free(&(*video)->patterns);
    free(*video);
    *video = NULL;
}

VCL_VOID vmod_playhead_add_pattern(VRT_CTX, struct vmod_reelcache_playhead *video,
                                   VCL_STRING pattern) {
    if (is_called_from(ctx, VCL_MET_INIT, ".add_pattern() belongs in vcl_init"))
        add_pattern(ctx, &video->patterns, pattern);
}

static uint64_t cache_key_of(const uint8_t *digest) {
    uint64_t cache_key;
    memcpy(&cache_key, digest, sizeof cache_key);
    return cache_key;
}

/* It serves only to count bytes and viewers, so an odd range is taken for the whole body. */
static struct range range_of(const struct http *request) {
    static const char UNIT[] = "bytes=";
    struct range range = {0, UINT64_MAX};
    const char *text;
    char *end;
    if (strcmp(request->hd[HTTP_HDR_METHOD].b, "HEAD") == 0)
        return (struct range){0, 0};
    if (!http_GetHdr(request, H_Range, &text) || strncasecmp(text, UNIT, strlen(UNIT)) != 0 ||
        text[strlen(UNIT)] == '-')
        return range;
    range.first = strtoull(text + strlen(UNIT), &end, 10);
    if (end[0] == '-' && end[1] != '\0')
        range.length = strtoull(end + 1, NULL, 10) - range.first + 1;
    return range;
}

VCL_VOID vmod_playhead_request(VRT_CTX, struct vmod_reelcache_playhead *video) {
    if (!is_called_from(ctx, VCL_MET_HIT | VCL_MET_MISS,
                        ".request() belongs in vcl_hit and vcl_miss"))
        return;
    struct worker *wrk = ctx->req->wrk;
    struct objcore *oc = ctx->req->objcore;
    struct request request = {
        .settings = video->settings,
        .time_s = ctx->now,
        .is_hit = ctx->method == VCL_MET_HIT,
        .object.cache_key = cache_key_of(ctx->req->digest),
    };
    bool is_in_storage = request.is_hit && oc->stobj->stevedore != stv_transient;
    /* An object that is being streamed has no length yet. */
    uint64_t size_bytes = is_in_storage && oc->boc == NULL ? ObjGetLen(wrk, oc) : 0;
    if (size_bytes > 0)
        video_cache_count_hit(video->cache, oc, size_bytes, ctx->now);
    if (!patterns_find_segment(&video->patterns, ctx->http_req, &request.segment)) {
        video_cache_count_unmatched(video->cache);
        return;
    }
    if (is_in_storage && HTTP_GetStatusPack(wrk, oc) == 200) {
        request.object.oc = oc;
        request.object.size_bytes = size_bytes;
        request.object.fresh_until_s = oc->t_origin + oc->ttl;
        request.object.varies = ObjHasAttr(wrk, oc, OA_VARY) != 0;
    }
    request.range = range_of(ctx->http_req);
    video_cache_request(video->cache, &request);
}

static void end_fetch(VRT_CTX, void *priv) {
    const struct watched_fetch *watched = priv;
    (void)ctx;
    video_cache_settle(watched->cache, &watched->fetch, watched->wrk);
}

static const struct vmod_priv_methods FETCH_METHODS = {
    .magic = VMOD_PRIV_METHODS_MAGIC,
    .type = "reelcache fetch",
    .fini = end_fetch,
};

/* Has the cache told when the fetch ends, in whatever way. It fails if the workspace is full. */
static bool watch_fetch(VRT_CTX, struct video_cache *cache, const struct fetch *fetch) {
    struct vmod_priv *task = VRT_priv_task(ctx, cache);
    if (task == NULL)
        return false;
    /* If the fetch is being retried, its earlier reply will never arrive. */
    if (task->priv != NULL)
        end_fetch(ctx, task->priv);
    struct watched_fetch watched = {cache, ctx->bo->wrk, *fetch};
    task->priv = WS_Copy(ctx->ws, &watched, sizeof watched);
    task->methods = &FETCH_METHODS;
    return task->priv != NULL;
}

VCL_VOID vmod_playhead_admit(VRT_CTX, struct vmod_reelcache_playhead *video) {
    if (!is_called_from(ctx, VCL_MET_BACKEND_RESPONSE, ".admit() belongs in vcl_backend_response"))
        return;
    struct busyobj *bo = ctx->bo;
    struct objcore *oc = bo->fetch_objcore;
    /* Such a reply goes to Transient storage, and takes no room from the segments. */
    if (bo->uncacheable || oc->ttl + oc->grace + oc->keep < cache_param->shortlived ||
        bo->storage == stv_transient)
        return;
    ssize_t length = http_GetContentLength(bo->beresp);
    struct fetch fetch = {
        .settings = video->settings,
        .object.oc = oc,
        .object.cache_key = cache_key_of(bo->digest),
        .object.size_bytes = length > 0 ? (uint64_t)length : 0,
        .object.fresh_until_s = oc->t_origin + oc->ttl,
        .object.varies = http_GetHdr(bo->beresp, H_Vary, NULL) != 0,
    };
    /* bereq0 has the URL and host that .request() saw, whatever vcl_backend_fetch made of them. */
    fetch.is_segment = patterns_find_segment(&video->patterns, bo->bereq0, &fetch.segment);
    fetch.is_offered = fetch.is_segment && http_IsStatus(bo->beresp, 200) && length != 0;
    if (watch_fetch(ctx, video->cache, &fetch))
        video_cache_fetch(video->cache, &fetch, bo);
}

VCL_BOOL vmod_playhead_matches(VRT_CTX, struct vmod_reelcache_playhead *video, VCL_STRING url) {
    reel_url_parts parts;
    (void)ctx;
    return url != NULL && patterns_match(&video->patterns, url, &parts);
}

VCL_STRING vmod_playhead_title(VRT_CTX, struct vmod_reelcache_playhead *video, VCL_STRING url) {
    reel_url_parts parts;
    url = url != NULL ? url : "";
    if (!patterns_match(&video->patterns, url, &parts))
        parts = (reel_url_parts){.title = url, .title_length = strcspn(url, "?;")};
    const char *copy = WS_Printf(ctx->ws, "%.*s", (int)parts.title_length, parts.title);
    if (copy == NULL)
        VRT_fail(ctx, "reelcache: .title() is out of workspace");
    return copy;
}
