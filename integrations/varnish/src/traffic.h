/* What the module notes of a request or a reply. */
#ifndef TRAFFIC_H
#define TRAFFIC_H

#include <stdbool.h>
#include <stdint.h>

#include "varnish.h"

/*
 * Traffic brings the settings of its VCL. So new ones take effect when their VCL is used, not when
 * it is loaded, and going back to the old VCL restores the old ones.
 */
struct settings {
    uint64_t capacity_bytes;
    bool is_shadow;
};

struct segment {
    /* Hashes of the names. */
    uint64_t title;
    uint64_t rendition;
    uint64_t number;
};

/* A reply that Varnish stores, or is about to. */
struct object {
    struct objcore *oc;
    /* The start of Varnish's hash of the request. */
    uint64_t cache_key;
    /* 0 until it is known. */
    uint64_t size_bytes;
    double fresh_until_s;
    bool varies;
};

/* The part of a body that a request asks for. */
struct range {
    uint64_t first;
    /* UINT64_MAX for all the rest. */
    uint64_t length;
};

struct request {
    struct settings settings;
    struct segment segment;
    struct range range;
    double time_s;
    bool is_hit;
    /* Only `cache_key` is set, except at a hit on an object that the module may manage. */
    struct object object;
};

struct fetch {
    struct settings settings;
    bool is_segment;
    /* Whether the module may manage the reply. */
    bool is_offered;
    struct segment segment;
    struct object object;
};

#endif
