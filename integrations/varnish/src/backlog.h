/*
 * Requests that the policy has yet to see, in order. Any thread may add, and one at a time take.
 *
 * With it a hit does not wait for the policy's lock. On a busy machine the holder is now and then
 * preempted, and every worker would queue up behind it.
 */
#ifndef BACKLOG_H
#define BACKLOG_H

#include "traffic.h"

/* It bounds the work of a thread that takes the backlog. */
#define BACKLOG_SIZE 2048

struct batch {
    unsigned count;
    struct request requests[BACKLOG_SIZE];
};

struct backlog {
    pthread_mutex_t mutex;
    pthread_cond_t has_grown;
    /* One batch fills while the other is read. */
    struct batch batches[2];
    unsigned filling;
};

void backlog_init(struct backlog *backlog);
void backlog_destroy(struct backlog *backlog);

/*
 * Fails if it is full. The request's object stays valid until the request has been taken, provided
 * that the backlog is taken at each OEV_EXPIRE.
 */
bool backlog_add(struct backlog *backlog, const struct request *request);

/* All that has been added. It is valid until the next call. */
const struct batch *backlog_take(struct backlog *backlog);

/* Waits until it is not empty, or for `timeout_s`. */
void backlog_wait(struct backlog *backlog, double timeout_s);

#endif
