/*
 * Requests that the policy has yet to see, in order. Any thread may add, and one at a time take.
 *
 * With it a hit does not wait for the policy's lock. On a busy machine the holder is now and then
 * preempted, and every worker would queue up behind it.
 */
#ifndef BACKLOG_H
#define BACKLOG_H

#include <stdatomic.h>

#include "shelf.h"

#define BACKLOG_SIZE 4096

struct request {
    struct segment segment;
    uint64_t capacity_bytes;
    double time_s;
};

struct backlog {
    /* Held only to copy one request. */
    pthread_mutex_t mutex;
    atomic_uint count;
    unsigned first;
    struct request requests[BACKLOG_SIZE];
};

void backlog_init(struct backlog *backlog);
void backlog_destroy(struct backlog *backlog);

/* Fails if it is full. */
bool backlog_add(struct backlog *backlog, const struct request *request);
/* It must not be empty. */
struct request backlog_take(struct backlog *backlog);

#endif
