/* What the drivers in this folder share. Rust runs them, and makes the same caches itself. */
#ifndef DRIVER_H
#define DRIVER_H

#define _POSIX_C_SOURCE 200809L
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <reelcache.h>

#define RENDITIONS 5

static inline void require(int holds) {
    if (!holds) {
        fprintf(stderr, "failed; last message: %s\n", reel_error_message());
        exit(1);
    }
}

#define OK(call) require((call) == REEL_OK)

static inline reel_cache *new_cache(uint32_t policy, uint32_t shards, uint64_t capacity_bytes) {
    reel_rendition renditions[RENDITIONS];
    double costs[RENDITIONS * RENDITIONS];
    const reel_transcode_ladder ladder = {sizeof ladder, renditions, RENDITIONS, sizeof *renditions, .costs = costs};
    reel_cache_config config = {sizeof config, capacity_bytes, .policy = policy, .shards = shards};
    reel_transcode_graph *graph;
    reel_cache *cache;
    for (int target = 0; target < RENDITIONS; target++) {
        renditions[target] = (reel_rendition){.rate_bps = 4e5 * (target + 1)};
        for (int source = 0; source < RENDITIONS; source++)
            costs[source * RENDITIONS + target] = (target + 1) / 8.0;
    }
    OK(reel_transcode_graph_new(&ladder, &graph));
    if (policy == REEL_CACHE_TRANSCODE || policy == REEL_CACHE_TRANSCODE_PUBLISHED)
        config.graph = graph;
    OK(reel_cache_new(&config, &cache));
    reel_transcode_graph_free(graph);
    return cache;
}

#endif
