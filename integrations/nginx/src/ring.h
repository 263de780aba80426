/* The queue in shared memory by which workers tell the cache manager of each request. */
#ifndef RING_H
#define RING_H

#include <stdatomic.h>

#include "common.h"

/* Enough for the manager to stall for over a second at 100,000 requests a second. */
#define RING_SLOTS (1 << 17)

/* nginx names a cache file by the MD5 of its key. */
struct file_name {
    u_char md5[NGX_HTTP_CACHE_KEY_LEN];
};

/* The title and the rendition are hashes. */
struct segment {
    uint64_t title, rendition, number;
};

struct request {
    struct file_name name;
    struct segment segment;
    /* Of the whole file, whatever range was asked for, or 0 if the origin has not said. */
    uint64_t body_bytes;
    bool is_segment;
    bool is_hit;
    /* The file had expired or was bypassed, so no policy could have made this a hit. */
    bool must_fetch;
    /* Its status is neither 200 nor 206. */
    bool is_error;
    /* The viewer's range leaves out the start of the file, or its end. */
    bool skips_start, skips_end;
};

struct ring {
    /* Counts of requests. Workers write the first two, and the manager the third. */
    _Atomic uint64_t added, dropped;
    _Alignas(64) _Atomic uint64_t taken;
    _Alignas(64) struct request slots[RING_SLOTS];
};

/*
 * Drops the request if the ring is full. Only workers take `mutex`, so none waits for the manager.
 * If a worker dies while it holds the mutex, nginx releases it, and the slot is used again.
 */
void ring_add(struct ring *ring, ngx_shmtx_t *mutex, const struct request *request);

/* For one process at a time. */
bool ring_take(struct ring *ring, struct request *request);

/* The request that is `ahead` places after the next to be taken. It must have been added. */
static inline const struct request *ring_peek(const struct ring *ring, uint64_t ahead) {
    return &ring->slots[(ring->taken + ahead) % RING_SLOTS];
}

#endif
