/* A ledger that all of Varnish's threads share, and that outlives a reload. */
#ifndef VIDEO_CACHE_H
#define VIDEO_CACHE_H

#include "traffic.h"

struct video_cache;

/* Finds or makes the cache of that name. Only the CLI thread opens and closes caches. */
struct video_cache *video_cache_open(const char *name, struct settings settings);
/* After the last close, its objects are left to Varnish. */
void video_cache_close(struct video_cache *cache);

/* These three do not wait for the policy. The first is for a hit on any URL. */
void video_cache_count_hit(struct video_cache *cache, const struct objcore *oc, uint64_t size_bytes,
                           double now_s);
void video_cache_count_unmatched(struct video_cache *cache);
void video_cache_request(struct video_cache *cache, const struct request *request);

/* For a reply to any URL that Varnish is about to store. */
void video_cache_fetch(struct video_cache *cache, const struct fetch *fetch, struct busyobj *bo);
/* Must follow, in the same thread, before the fetch lets go of its object. */
void video_cache_settle(struct video_cache *cache, const struct fetch *fetch, struct worker *wrk);

#endif
