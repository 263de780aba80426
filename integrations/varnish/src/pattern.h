/* URL patterns such as /vod/{title}/{rendition}/seg{segment}.ts, as `reelcache` reads them. */
#ifndef PATTERN_H
#define PATTERN_H

#include <stdbool.h>
#include <stdint.h>

#include "varnish.h"

struct pattern;

/* The texts point into the URL. */
struct url_parts {
    /* The same for patterns with the same text, in any VCL. */
    uint64_t pattern_id;
    txt title;
    txt rendition;
    uint64_t segment;
};

/* Appends to a list, which starts as NULL. Returns NULL, or what is wrong with `text`. */
const char *pattern_add(struct pattern **list, const char *text);
void pattern_free(struct pattern *list);

/* Finds the first pattern that matches the whole path. Any number of threads may call it. */
bool pattern_match(const struct pattern *list, const char *url, struct url_parts *parts);

/* A URL without its query or session parameter. */
txt path_of(const char *url);

/* Adds `text` to a hash, which may start from any number. */
uint64_t hash_text(uint64_t hash, txt text);

#endif
