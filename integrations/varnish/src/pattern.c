/* Matched by hand because this runs on every hit, and Varnish's regular expressions allocate. */
#include "pattern.h"

#include <stdlib.h>

#define MAX_PARTS 32
/* Bounds the search on a URL that almost matches in very many ways. */
#define MAX_STEPS 20000
/* So many fit in 64 bits. */
#define MAX_DIGITS 19

enum kind { TITLE, RENDITION, SEGMENT, ANYTHING, TEXT };

struct part {
    enum kind kind;
    txt text;
};

struct pattern {
    struct pattern *next;
    uint64_t id;
    size_t count;
    /* Texts and placeholders in turns, starting with a text. */
    struct part parts[MAX_PARTS];
    char source[];
};

struct search {
    const struct part *parts;
    const char *path;
    unsigned steps_left;
    /* What the title, rendition and segment stand for so far; NULL until then. */
    txt found[ANYTHING];
};

static size_t length_of(txt text) {
    return (size_t)(text.e - text.b);
}

/* Reads the part that `text` starts with. It is empty if it is no known placeholder. */
static struct part read_part(const char *text) {
    static const char *const NAMES[] = {"{title}", "{rendition}", "{segment}", "*"};
    for (enum kind kind = TITLE; kind < TEXT; kind++) {
        if (strncmp(text, NAMES[kind], strlen(NAMES[kind])) == 0)
            return (struct part){kind, {text, text + strlen(NAMES[kind])}};
    }
    /* The width in {segment:05} matters only for writing URLs. */
    static const char PADDED[] = "{segment:";
    if (strncmp(text, PADDED, strlen(PADDED)) == 0) {
        const char *width = text + strlen(PADDED), *end = width + strspn(width, "0123456789");
        if (end > width && *end == '}')
            return (struct part){SEGMENT, {text, end + 1}};
    }
    return (struct part){TEXT, {text, text + strcspn(text, "{}*")}};
}

static const char *parse(struct pattern *pattern) {
    const char *rest = pattern->source;
    bool has[TEXT + 1] = {false};
    if (*rest != '/' || *path_of(rest).e != '\0')
        return "must be a path that starts with / and has no ? or ;";
    while (*rest != '\0') {
        struct part part = read_part(rest);
        if (part.text.e == rest)
            return "has braces other than {title}, {rendition} and {segment}";
        if (part.kind != TEXT && pattern->count % 2 == 0)
            return "needs some text between its placeholders";
        if (pattern->count == MAX_PARTS)
            return "has too many placeholders";
        pattern->parts[pattern->count++] = part;
        has[part.kind] = true;
        rest = part.text.e;
    }
    if (!has[TITLE] || !has[SEGMENT])
        return "needs {title} and {segment}, as in /vod/{title}/{rendition}/seg{segment}.ts";
    return NULL;
}

const char *pattern_add(struct pattern **list, const char *text) {
    struct pattern *pattern = calloc(1, sizeof *pattern + strlen(text) + 1);
    AN(pattern);
    memcpy(pattern->source, text, strlen(text));
    const char *fault = parse(pattern);
    if (fault != NULL) {
        free(pattern);
        return fault;
    }
    pattern->id = hash_text(0, path_of(text));
    while (*list != NULL)
        list = &(*list)->next;
    *list = pattern;
    return NULL;
}

void pattern_free(struct pattern *list) {
    while (list != NULL) {
        struct pattern *next = list->next;
        free(list);
        list = next;
    }
}

static bool is_same(txt a, txt b) {
    return length_of(a) == length_of(b) && memcmp(a.b, b.b, length_of(a)) == 0;
}

/* Whether a placeholder that stands for `value` can take in the byte before it too. */
static bool can_grow(enum kind kind, txt value) {
    char byte = value.b[-1];
    if (kind == SEGMENT)
        return byte >= '0' && byte <= '9' && length_of(value) < MAX_DIGITS;
    return kind == TITLE || byte != '/';
}

/*
 * Whether the first `count` parts match the path up to `end`. It works from the end, where the
 * parts are short, so that the title is whatever is left.
 */
static bool match(struct search *search, size_t count, const char *end) {
    if (count == 0)
        return end == search->path;
    const struct part *part = &search->parts[count - 1];
    if (part->kind == TEXT) {
        size_t length = length_of(part->text), left = (size_t)(end - search->path);
        return (count == 1 ? left == length : left > length) && end[-1] == part->text.e[-1] &&
               is_same((txt){end - length, end}, part->text) &&
               match(search, count - 1, end - length);
    }
    for (txt value = {end, end}; search->steps_left > 0; value.b--) {
        search->steps_left--;
        if (part->kind == ANYTHING) {
            if (match(search, count - 1, value.b))
                return true;
        } else if (value.b < end) {
            /* A placeholder that comes twice stands for the same text. */
            txt *found = &search->found[part->kind], earlier = *found;
            *found = value;
            if ((earlier.b == NULL || is_same(earlier, value)) && match(search, count - 1, value.b))
                return true;
            *found = earlier;
        }
        if (value.b == search->path || !can_grow(part->kind, value))
            break;
    }
    return false;
}

bool pattern_match(const struct pattern *list, const char *url, struct url_parts *parts) {
    const char *end = path_of(url).e;
    for (; list != NULL; list = list->next) {
        struct search search = {.parts = list->parts, .path = url, .steps_left = MAX_STEPS};
        if (!match(&search, list->count, end))
            continue;
        *parts = (struct url_parts){
            .pattern_id = list->id,
            .title = search.found[TITLE],
            .rendition = search.found[RENDITION],
        };
        for (const char *digit = search.found[SEGMENT].b; digit != search.found[SEGMENT].e; digit++)
            parts->segment = parts->segment * 10 + (uint64_t)(*digit - '0');
        return true;
    }
    return false;
}

txt path_of(const char *url) {
    return (txt){url, url + strcspn(url, "?;")};
}

/* FNV-1a. A collision only makes two titles share a fate: Varnish finds bodies by its own hash. */
uint64_t hash_text(uint64_t hash, txt text) {
    const uint64_t prime = 0x100000001b3;
    hash = (hash ^ 0xcbf29ce484222325) * prime;
    for (const char *byte = text.b; byte != text.e; byte++)
        hash = (hash ^ (unsigned char)*byte) * prime;
    return hash;
}
