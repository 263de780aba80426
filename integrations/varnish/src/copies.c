#include "copies.h"

#include <stdlib.h>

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

static int compare_objects(const struct copy *a, const struct copy *b) {
    return compare((uintptr_t)a->reply.oc, (uintptr_t)b->reply.oc);
}

VRBT_GENERATE_STATIC(by_object, copy, by_object, compare_objects)
VRBT_GENERATE_STATIC(by_segment, copy, by_segment, compare_segments)

struct copy *copies_add(struct copies *copies, reel_key key, const struct reply *reply) {
    struct copy *copy = malloc(sizeof *copy);
    AN(copy);
    *copy = (struct copy){.key = key, .serial = ++copies->last_serial, .reply = *reply};
    AZ(VRBT_INSERT(by_object, &copies->by_object, copy));
    AZ(VRBT_INSERT(by_segment, &copies->by_segment, copy));
    copies->count++;
    return copy;
}

void copies_doom(struct copies *copies, struct copy *copy) {
    if (copy->is_doomed)
        return;
    VRBT_REMOVE(by_segment, &copies->by_segment, copy);
    copy->is_doomed = true;
    copies->count--;
}

void copies_delete(struct copies *copies, struct copy *copy) {
    copies_doom(copies, copy);
    VRBT_REMOVE(by_object, &copies->by_object, copy);
    free(copy);
}

void copies_clear(struct copies *copies) {
    while (!VRBT_EMPTY(&copies->by_object))
        copies_delete(copies, VRBT_ROOT(&copies->by_object));
}

struct copy *copies_of_object(struct copies *copies, struct objcore *oc) {
    struct copy wanted = {.reply.oc = oc};
    return VRBT_FIND(by_object, &copies->by_object, &wanted);
}

static struct copy *if_holds(struct copy *copy, const reel_key *key) {
    return copy != NULL && compare_keys(&copy->key, key) == 0 ? copy : NULL;
}

struct copy *copies_first(struct copies *copies, reel_key key) {
    struct copy before_all = {.key = key, .serial = 0};
    return if_holds(VRBT_NFIND(by_segment, &copies->by_segment, &before_all), &key);
}

struct copy *copies_next(struct copy *copy) {
    return if_holds(VRBT_NEXT(by_segment, NULL, copy), &copy->key);
}
