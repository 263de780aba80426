#include "copies.h"

#include <stdlib.h>
#include <string.h>

static int compare(uint64_t a, uint64_t b) {
    return (a > b) - (a < b);
}

static int compare_keys(const reel_key *a, const reel_key *b) {
    if (a->title != b->title)
        return compare(a->title, b->title);
    if (a->segment != b->segment)
        return compare(a->segment, b->segment);
    return compare(a->rendition, b->rendition);
}

static int compare_segments(const struct copy *a, const struct copy *b) {
    int order = compare_keys(&a->key, &b->key);
    return order != 0 ? order : compare(a->serial, b->serial);
}

static int compare_ids(const struct copy *a, const struct copy *b) {
    return compare(a->id, b->id);
}

VRBT_GENERATE_STATIC(by_id, copy, by_id, compare_ids)
VRBT_GENERATE_STATIC(by_segment, copy, by_segment, compare_segments)

static struct by_id *tree_of(struct copies *copies, uint64_t id) {
    /* Fibonacci hashing, since an id may be an address, whose low bits are all alike. */
    return &copies->by_id[id * 0x9e3779b97f4a7c15 >> (64 - ID_TREE_BITS)];
}

static void enqueue(struct copies *copies, struct copy *copy) {
    struct queue *queue = &copies->queues[copy->state];
    VTAILQ_INSERT_TAIL(&queue->copies, copy, in_queue);
    queue->count++;
    queue->size_bytes += copy->object.size_bytes;
}

static void dequeue(struct copies *copies, struct copy *copy) {
    struct queue *queue = &copies->queues[copy->state];
    VTAILQ_REMOVE(&queue->copies, copy, in_queue);
    queue->count--;
    queue->size_bytes -= copy->object.size_bytes;
}

void copies_init(struct copies *copies) {
    memset(copies, 0, sizeof *copies);
    for (enum state state = KEPT; state < STATE_COUNT; state++)
        VTAILQ_INIT(&copies->queues[state].copies);
}

void copies_clear(struct copies *copies) {
    for (enum state state = KEPT; state < STATE_COUNT; state++) {
        struct copy *copy, *next;
        VTAILQ_FOREACH_SAFE(copy, &copies->queues[state].copies, in_queue, next)
            free(copy);
    }
    copies_init(copies);
}

struct copy *copies_add(struct copies *copies, uint64_t id, reel_key key,
                        const struct object *object) {
    struct copy *copy = malloc(sizeof *copy);
    AN(copy);
    *copy = (struct copy){
        .id = id, .key = key, .serial = ++copies->last_serial, .object = *object, .state = RECENT};
    AZ(VRBT_INSERT(by_id, tree_of(copies, id), copy));
    AZ(VRBT_INSERT(by_segment, &copies->by_segment, copy));
    enqueue(copies, copy);
    return copy;
}

void copies_delete(struct copies *copies, struct copy *copy) {
    dequeue(copies, copy);
    VRBT_REMOVE(by_segment, &copies->by_segment, copy);
    VRBT_REMOVE(by_id, tree_of(copies, copy->id), copy);
    free(copy);
}

void copies_move(struct copies *copies, struct copy *copy, enum state state) {
    dequeue(copies, copy);
    copy->state = state;
    enqueue(copies, copy);
}

void copies_set_size(struct copies *copies, struct copy *copy, uint64_t size_bytes) {
    copies->queues[copy->state].size_bytes += size_bytes - copy->object.size_bytes;
    copy->object.size_bytes = size_bytes;
}

bool copy_holds(const struct copy *copy, reel_key key) {
    return compare_keys(&copy->key, &key) == 0;
}

struct copy *copies_find(struct copies *copies, uint64_t id) {
    struct copy wanted = {.id = id};
    return VRBT_FIND(by_id, tree_of(copies, id), &wanted);
}

struct copy *copies_front(struct copies *copies, enum state state) {
    return VTAILQ_FIRST(&copies->queues[state].copies);
}

static struct copy *if_holds(struct copy *copy, reel_key key) {
    return copy != NULL && copy_holds(copy, key) ? copy : NULL;
}

struct copy *copies_first(struct copies *copies, reel_key key) {
    struct copy before_all = {.key = key, .serial = 0};
    return if_holds(VRBT_NFIND(by_segment, &copies->by_segment, &before_all), key);
}

struct copy *copies_next(struct copy *copy) {
    return if_holds(VRBT_NEXT(by_segment, NULL, copy), copy->key);
}
