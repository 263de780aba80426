/*
 * The objects that the module manages: by id, by the segment that they hold, and in a queue for
 * each state. A segment has several copies while it is being refreshed, and when its URLs differ in
 * the query or its replies vary.
 */
#ifndef COPIES_H
#define COPIES_H

#include <reelcache.h>

#include "traffic.h"

#include <vtree.h>

/* All but the first are on probation: the policy does not want the copy, but a viewer may. */
enum state {
    KEPT,
    /* Refused a moment ago. */
    RECENT,
    /* A viewer is reading it in ranges. */
    IN_RANGES,
    /* It is being fetched or sent, so evicting it would free nothing yet. */
    IN_USE,
    STATE_COUNT
};

struct copy {
    VRBT_ENTRY(copy) by_id;
    VRBT_ENTRY(copy) by_segment;
    VTAILQ_ENTRY(copy) in_queue;
    uint64_t id;
    reel_key key;
    /* Rises from one copy to the next. */
    uint64_t serial;
    struct object object;
    /* When a kept copy was last made young in Varnish's LRU, by the clock of storage_share.h. */
    uint64_t touched_at_bytes;
    /* When a copy on probation may go. */
    double due_s;
    double in_ranges_until_s;
    enum state state;
    bool is_fetching;
};

struct queue {
    VTAILQ_HEAD(, copy) copies;
    uint64_t count;
    uint64_t size_bytes;
};

/* Every hit looks up an id. Many small trees make that short, and never have to be rehashed. */
#define ID_TREE_BITS 14

struct copies {
    VRBT_HEAD(by_id, copy) by_id[1 << ID_TREE_BITS];
    VRBT_HEAD(by_segment, copy) by_segment;
    struct queue queues[STATE_COUNT];
    uint64_t last_serial;
};

void copies_init(struct copies *copies);
void copies_clear(struct copies *copies);

/* The new copy is RECENT. */
struct copy *copies_add(struct copies *copies, uint64_t id, reel_key key,
                        const struct object *object);
void copies_delete(struct copies *copies, struct copy *copy);

/* Puts a copy at the back of a state's queue. */
void copies_move(struct copies *copies, struct copy *copy, enum state state);
void copies_set_size(struct copies *copies, struct copy *copy, uint64_t size_bytes);

bool copy_holds(const struct copy *copy, reel_key key);

/* Each returns NULL if there is no such copy. A segment's copies come oldest first. */
struct copy *copies_find(struct copies *copies, uint64_t id);
struct copy *copies_front(struct copies *copies, enum state state);
struct copy *copies_first(struct copies *copies, reel_key key);
struct copy *copies_next(struct copy *copy);

#endif
