/*
 * Varnish fails a fetch that must evict more than `nuke_limit` objects. Under plain LRU, small
 * objects lie among segments and that is enough. With the segments kept young, the old end of the
 * list may be all thumbnails, so a fetch must be allowed more.
 *
 * These calls are for the thread of the fetch.
 */
#ifndef NUKE_LIMIT_H
#define NUKE_LIMIT_H

#include <stdbool.h>

#include "varnish.h"

/* For vcl_backend_response. The limit is raised later, since Varnish sets it as storing begins. */
void nuke_limit_lift(struct busyobj *bo);
/* For OEV_INSERT. */
void nuke_limit_on_insert(struct worker *wrk, const struct objcore *oc);
/* For the end of any fetch. Whether it evicted anything, provided that it was stored. */
bool nuke_limit_end(const struct worker *wrk);

#endif
