#include "backlog.h"

void backlog_init(struct backlog *backlog) {
    AZ(pthread_mutex_init(&backlog->mutex, NULL));
    atomic_init(&backlog->count, 0);
    backlog->first = 0;
}

void backlog_destroy(struct backlog *backlog) {
    AZ(pthread_mutex_destroy(&backlog->mutex));
}

bool backlog_add(struct backlog *backlog, const struct request *request) {
    AZ(pthread_mutex_lock(&backlog->mutex));
    bool has_room = backlog->count < BACKLOG_SIZE;
    if (has_room)
        backlog->requests[(backlog->first + backlog->count++) % BACKLOG_SIZE] = *request;
    AZ(pthread_mutex_unlock(&backlog->mutex));
    return has_room;
}

struct request backlog_take(struct backlog *backlog) {
    AZ(pthread_mutex_lock(&backlog->mutex));
    assert(backlog->count > 0);
    struct request request = backlog->requests[backlog->first];
    /* Starting over when it is empty keeps to the slots that are in the processor's cache. */
    backlog->first = --backlog->count == 0 ? 0 : (backlog->first + 1) % BACKLOG_SIZE;
    AZ(pthread_mutex_unlock(&backlog->mutex));
    return request;
}
