/*
 * A policy and the Varnish objects that it governs, kept in step behind one lock.
 *
 * The calls that serve traffic bring their VCL's capacity. So a new capacity takes effect when its
 * VCL is used, not when it is loaded, and going back to the old VCL restores the old one.
 */
#ifndef SHELF_H
#define SHELF_H

#include <stdbool.h>
#include <stdint.h>

#include "varnish.h"

struct shelf;

struct segment {
    /* Hashes of the names. */
    uint64_t title;
    uint64_t rendition;
    uint64_t number;
};

struct reply {
    struct objcore *oc;
    /* 0 until it is known. */
    uint64_t size_bytes;
    /* The start of Varnish's hash of the request. */
    uint64_t cache_key;
    bool varies;
};

/* Finds or makes the shelf of that name. Only the CLI thread opens and closes shelves. */
struct shelf *shelf_open(const char *name, uint64_t capacity_bytes);
/* After the last close, the shelf's objects are left to Varnish. */
void shelf_close(struct shelf *shelf);

void shelf_request(struct shelf *shelf, uint64_t capacity_bytes, const struct segment *segment,
                   double now_s);

/* Whether Varnish may store the reply. Call shelf_settle before the fetch lets go of its object. */
bool shelf_offer(struct shelf *shelf, uint64_t capacity_bytes, const struct segment *segment,
                 const struct reply *reply, double now_s);

/* Records the true size of an offered object, or forgets one that did not arrive whole. */
void shelf_settle(struct shelf *shelf, struct worker *wrk, struct objcore *oc);

#endif
