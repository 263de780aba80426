#include "backlog.h"

void backlog_init(struct backlog *backlog) {
    pthread_condattr_t attributes;
    AZ(pthread_mutex_init(&backlog->mutex, NULL));
    AZ(pthread_condattr_init(&attributes));
    AZ(pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC));
    AZ(pthread_cond_init(&backlog->has_grown, &attributes));
    AZ(pthread_condattr_destroy(&attributes));
}

void backlog_destroy(struct backlog *backlog) {
    AZ(pthread_cond_destroy(&backlog->has_grown));
    AZ(pthread_mutex_destroy(&backlog->mutex));
}

bool backlog_add(struct backlog *backlog, const struct request *request) {
    AZ(pthread_mutex_lock(&backlog->mutex));
    struct batch *batch = &backlog->batches[backlog->filling];
    unsigned index = batch->count;
    if (index < BACKLOG_SIZE) {
        struct request *added = &batch->requests[batch->count++];
        *added = *request;
        /* Varnish clears this flag before OEV_EXPIRE. Without it, that event may have passed. */
        if (added->object.oc != NULL && !(added->object.oc->exp_flags & OC_EF_REFD))
            added->object.oc = NULL;
    }
    AZ(pthread_mutex_unlock(&backlog->mutex));
    if (index == 0)
        AZ(pthread_cond_signal(&backlog->has_grown));
    return index < BACKLOG_SIZE;
}

const struct batch *backlog_take(struct backlog *backlog) {
    AZ(pthread_mutex_lock(&backlog->mutex));
    const struct batch *taken = &backlog->batches[backlog->filling];
    backlog->filling ^= 1;
    backlog->batches[backlog->filling].count = 0;
    AZ(pthread_mutex_unlock(&backlog->mutex));
    return taken;
}

void backlog_wait(struct backlog *backlog, double timeout_s) {
    struct timespec deadline = VTIM_timespec(VTIM_mono() + timeout_s);
    AZ(pthread_mutex_lock(&backlog->mutex));
    if (backlog->batches[backlog->filling].count == 0)
        (void)pthread_cond_timedwait(&backlog->has_grown, &backlog->mutex, &deadline);
    AZ(pthread_mutex_unlock(&backlog->mutex));
}
