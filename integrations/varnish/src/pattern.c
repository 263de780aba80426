#include "pattern.h"

#include <stdlib.h>

enum field { TITLE, RENDITION, SEGMENT, FIELDS };

struct pattern {
    struct pattern *next;
    uint64_t id;
    vre_t *regex;
    /* The regex's group for each field, or 0 if it has none. */
    int group[FIELDS];
};

static const struct {
    const char *name;
    const char *regex;
} PLACEHOLDERS[FIELDS] = {
    [TITLE] = {"{title}", "(.+)"},
    [RENDITION] = {"{rendition}", "([^/]+)"},
    /* Nineteen digits fit in 64 bits. */
    [SEGMENT] = {"{segment}", "([0-9]{1,19})"},
};

/* The length of the placeholder that `text` starts with, or 0. */
static size_t placeholder(const char *text, enum field *field) {
    for (*field = 0; *field < FIELDS; ++*field) {
        const char *name = PLACEHOLDERS[*field].name;
        if (strncmp(text, name, strlen(name)) == 0)
            return strlen(name);
    }
    /* The width in {segment:05} matters only for writing URLs. */
    static const char PADDED[] = "{segment:";
    *field = SEGMENT;
    if (strncmp(text, PADDED, strlen(PADDED)) != 0)
        return 0;
    size_t end = strlen(PADDED) + strspn(text + strlen(PADDED), "0123456789");
    return end > strlen(PADDED) && text[end] == '}' ? end + 1 : 0;
}

static const char *translate(const char *text, struct pattern *pattern, struct vsb *regex) {
    int groups = 0;
    bool follows_text = false;
    if (*text != '/' || *path_of(text).e != '\0')
        return "must be a path that starts with / and has no ? or ;";
    VSB_cat(regex, "\\A");
    while (*text != '\0') {
        if (strchr("{}*", *text) == NULL) {
            VSB_printf(regex, "\\x%02x", (unsigned char)*text++);
            follows_text = true;
            continue;
        }
        enum field field;
        size_t length = placeholder(text, &field);
        if (*text == '*') {
            VSB_cat(regex, "[^/]*");
            length = 1;
        } else if (length == 0) {
            return "has braces other than {title}, {rendition} and {segment}";
        } else if (pattern->group[field] != 0) {
            VSB_printf(regex, "\\g{%d}", pattern->group[field]);
        } else {
            VSB_cat(regex, PLACEHOLDERS[field].regex);
            pattern->group[field] = ++groups;
        }
        if (!follows_text)
            return "needs some text between its placeholders";
        follows_text = false;
        text += length;
    }
    VSB_cat(regex, "\\z");
    if (pattern->group[TITLE] == 0 || pattern->group[SEGMENT] == 0)
        return "needs {title} and {segment}, as in /vod/{title}/{rendition}/seg{segment}.ts";
    return NULL;
}

const char *pattern_add(struct pattern **list, const char *text) {
    struct pattern *pattern = calloc(1, sizeof *pattern);
    struct vsb *regex = VSB_new_auto();
    AN(pattern);
    AN(regex);
    const char *fault = translate(text, pattern, regex);
    AZ(VSB_finish(regex));
    if (fault == NULL) {
        int code, offset;
        pattern->regex =
            VRE_compile(VSB_data(regex), 0, &code, &offset, cache_param->pcre2_jit_compilation);
        if (pattern->regex == NULL)
            fault = "is too long";
    }
    VSB_destroy(&regex);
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
        VRE_free(&list->regex);
        free(list);
        list = next;
    }
}

bool pattern_match(const struct pattern *list, const char *url, struct url_parts *parts) {
    txt path = path_of(url);
    /* VRE would take a length of 0 to mean the whole string. */
    if (path.b == path.e)
        return false;
    for (; list != NULL; list = list->next) {
        txt found[1 + FIELDS];
        if (VRE_capture(list->regex, path.b, Tlen(path), 0, found, 1 + FIELDS,
                        &cache_param->vre_limits) <= 0)
            continue;
        found[0] = (txt){url, url};
        *parts = (struct url_parts){
            .pattern_id = list->id,
            .title = found[list->group[TITLE]],
            .rendition = found[list->group[RENDITION]],
        };
        txt digits = found[list->group[SEGMENT]];
        for (const char *digit = digits.b; digit < digits.e; digit++)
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
    for (const char *byte = text.b; byte < text.e; byte++)
        hash = (hash ^ (unsigned char)*byte) * prime;
    return hash;
}
