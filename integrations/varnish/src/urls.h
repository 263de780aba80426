/* Finds the segment that a request names, with the library's URL patterns. */
#ifndef URLS_H
#define URLS_H

#include <reelcache.h>

#include "traffic.h"

/* Starts as zeros. */
struct patterns {
    reel_pattern **list;
    size_t count;
};

/* On failure, reel_error_message() says what is wrong with `text`. */
bool patterns_add(struct patterns *patterns, const char *text);
void patterns_free(struct patterns *patterns);

/* The first pattern that matches counts. Any number of threads may call these. */
bool patterns_match(const struct patterns *patterns, const char *url, reel_url_parts *parts);
bool patterns_find_segment(const struct patterns *patterns, const struct http *request,
                           struct segment *segment);

#endif
