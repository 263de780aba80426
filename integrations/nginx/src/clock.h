/* Time limits, so that the manager does long jobs a little at a time. */
#ifndef CLOCK_H
#define CLOCK_H

#include "common.h"

static inline int64_t clock_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

/* The time of day, which unlike clock_us still means something after a reboot. */
static inline int64_t clock_wall_ms(void) {
    ngx_time_t *now = ngx_timeofday();
    return (int64_t)now->sec * 1000 + now->msec;
}

#endif
