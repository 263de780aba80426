#include "urls.h"

#include <stdlib.h>

bool patterns_add(struct patterns *patterns, const char *text) {
    reel_pattern *pattern;
    if (reel_pattern_new(text, strlen(text), REEL_URL_SEGMENT, &pattern) != REEL_OK)
        return false;
    patterns->list = realloc(patterns->list, (patterns->count + 1) * sizeof *patterns->list);
    AN(patterns->list);
    patterns->list[patterns->count++] = pattern;
    return true;
}

void patterns_free(struct patterns *patterns) {
    for (size_t index = 0; index < patterns->count; index++)
        reel_pattern_free(patterns->list[index]);
    free(patterns->list);
}

bool patterns_match(const struct patterns *patterns, const char *url, reel_url_parts *parts) {
    size_t length = strlen(url);
    *parts = (reel_url_parts){.size = sizeof *parts};
    for (size_t index = 0; index < patterns->count; index++) {
        if (reel_pattern_match(patterns->list[index], url, length, parts) == REEL_OK &&
            parts->matched)
            return true;
    }
    return false;
}

/* FNV-1a. A collision only makes two titles share a fate: Varnish finds bodies by its own hash. */
static uint64_t hash_text(uint64_t seed, const char *text, size_t length) {
    const uint64_t prime = 0x100000001b3;
    uint64_t hash = (seed ^ 0xcbf29ce484222325) * prime;
    for (size_t index = 0; index < length; index++)
        hash = (hash ^ (unsigned char)text[index]) * prime;
    return hash;
}

bool patterns_find_segment(const struct patterns *patterns, const struct http *request,
                           struct segment *segment) {
    reel_url_parts parts;
    const char *host;
    if (!patterns_match(patterns, request->hd[HTTP_HDR_URL].b, &parts))
        return false;
    if (!http_GetHdr(request, H_Host, &host))
        host = "";
    /* Each low-latency part follows the same part of the segment before, as a rendition does. */
    uint64_t part = parts.fields & REEL_URL_PART ? parts.part + 1 : 0;
    *segment = (struct segment){
        .title = hash_text(parts.title_id, host, strlen(host)),
        .rendition = hash_text(part, parts.rendition, parts.rendition_length),
        .number = parts.segment,
    };
    return true;
}
