/*
 * Varnish's objects, by address and by the segment that they hold. A segment has several copies
 * while it is being refreshed, and when its URLs differ in the query or its replies vary.
 */
#ifndef COPIES_H
#define COPIES_H

#include <reelcache.h>

#include "shelf.h"

#include <vtree.h>

struct copy {
    VRBT_ENTRY(copy) by_object;
    VRBT_ENTRY(copy) by_segment;
    reel_key key;
    /* Rises from one copy to the next. */
    uint64_t serial;
    struct reply reply;
    /* Varnish has announced the object, and will announce its end before freeing it. */
    bool is_inserted;
    /* Evicted before it was inserted. It is listed by address only, to be expired on arrival. */
    bool is_doomed;
};

/* Starts as zeros. */
struct copies {
    VRBT_HEAD(by_object, copy) by_object;
    VRBT_HEAD(by_segment, copy) by_segment;
    uint64_t last_serial;
    /* Those that are not doomed. */
    uint64_t count;
};

struct copy *copies_add(struct copies *copies, reel_key key, const struct reply *reply);
void copies_doom(struct copies *copies, struct copy *copy);
void copies_delete(struct copies *copies, struct copy *copy);
void copies_clear(struct copies *copies);

/* Each returns NULL if there is no such copy. A segment's copies come oldest first. */
struct copy *copies_of_object(struct copies *copies, struct objcore *oc);
struct copy *copies_first(struct copies *copies, reel_key key);
struct copy *copies_next(struct copy *copy);

#endif
