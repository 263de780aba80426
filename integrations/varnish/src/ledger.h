/*
 * Keeps a policy and Varnish's objects in step, for one thread at a time.
 *
 * The policy holds a segment exactly when the ledger has a KEPT copy of it.
 *
 * The ledger takes no reference to an object. Its pointer is safe because the object cannot be
 * freed without the ledger hearing of it first: from ledger_settle while it is being fetched, and
 * from ledger_drop afterwards.
 *
 * In shadow mode the copies are imaginary. They pass through the same states, but have no object.
 */
#ifndef LEDGER_H
#define LEDGER_H

#include "copies.h"
#include "policy.h"
#include "renditions.h"
#include "storage_share.h"

#include "VSC_reelcache.h"

#define RANGE_MISS_SLOTS 4096

struct ledger {
    struct settings settings;
    struct policy policy;
    /* The capacity, less what is ceded. */
    uint64_t policy_bytes;
    struct copies copies;
    struct renditions renditions;
    struct storage_share share;
    struct VSC_reelcache *counters;
    /* The guess for a reply that does not state its size. */
    uint64_t last_size_bytes;
    /* Cache keys whose fetch is for a range, since the fetch itself no longer says so. */
    uint64_t range_misses[RANGE_MISS_SLOTS];
};

/* `ledger` starts as zeros. */
void ledger_start(struct ledger *ledger, struct settings settings, struct VSC_reelcache *counters);
/* Its objects are left to Varnish. */
void ledger_stop(struct ledger *ledger);

void ledger_request(struct ledger *ledger, const struct request *request);

/* For a reply to any URL that Varnish is about to store. ledger_settle must follow. */
void ledger_fetch(struct ledger *ledger, const struct fetch *fetch, struct worker *wrk,
                  double now_s);
void ledger_settle(struct ledger *ledger, const struct fetch *fetch, struct stored stored,
                   double now_s);

/* For any object that Varnish drops. */
void ledger_drop(struct ledger *ledger, const struct objcore *oc, double now_s);

/* Ends up to `most` probations, recovers from a failure of the library and updates the gauges. */
void ledger_tidy(struct ledger *ledger, double now_s, unsigned most);

#endif
