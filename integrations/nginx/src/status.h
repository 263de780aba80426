/* The `reelcache_status` page: every zone's counters, in Prometheus' text format. */
#ifndef STATUS_H
#define STATUS_H

#include "common.h"

ngx_int_t status_handler(ngx_http_request_t *r);

#endif
