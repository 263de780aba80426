/* The library wants a rendition as a number below 256. They are numbered as they come. */
#ifndef RENDITIONS_H
#define RENDITIONS_H

#include <reelcache.h>

#include "traffic.h"

/* The last number is for all names that come too late. */
#define MAX_RENDITION_NAMES 255

/* Starts as zeros. */
struct renditions {
    uint64_t names[MAX_RENDITION_NAMES];
    unsigned count;
};

/*
 * Fails for a new name unless the segment `exists`, so that requests for URLs that do not exist
 * cannot use the numbers up.
 */
bool renditions_find_key(struct renditions *renditions, const struct segment *segment, bool exists,
                         reel_key *key);

#endif
