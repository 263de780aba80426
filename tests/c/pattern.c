/* URL patterns: their parts, their refusals, and one pattern shared by threads. */
#include "check.h"

static reel_status compile(const char *text, uint32_t required, reel_pattern **pattern) {
    return reel_pattern_new(text, strlen(text), required, pattern);
}

static reel_url_parts match(const reel_pattern *pattern, const char *url) {
    reel_url_parts parts = {.size = sizeof parts};
    OK(reel_pattern_match(pattern, url, strlen(url), &parts));
    return parts;
}

static void parts_point_into_the_url(void) {
    reel_pattern *pattern;
    OK(compile("/vod/{title}/s{segment}.{part}.m4s?rate={rendition}", REEL_URL_SEGMENT, &pattern));
    const char *url = "/vod/a/b/s90000000000.0.m4s?token=1&rate=800";
    reel_url_parts parts = match(pattern, url);
    CHECK(parts.matched == 1 && parts.segment == 90000000000 && parts.part == 0);
    CHECK(parts.fields == (REEL_URL_TITLE | REEL_URL_RENDITION | REEL_URL_SEGMENT | REEL_URL_PART));
    CHECK(parts.title == url + 5 && parts.title_length == 3);
    CHECK(parts.rendition == strstr(url, "800") && parts.rendition_length == 3);

    CHECK(parts.title_id == match(pattern, "/vod/a/b/s1.2.m4s?rate=9").title_id);
    CHECK(parts.title_id != match(pattern, "/vod/a/c/s1.2.m4s?rate=9").title_id);

    /* The length counts, and not the NUL. */
    OK(reel_pattern_match(pattern, url, strlen(url) - 1, &parts));
    CHECK(parts.rendition_length == 2);
    OK(reel_pattern_match(pattern, NULL, 0, &parts));
    CHECK(!parts.matched && !parts.fields && parts.title && !parts.title_length && !parts.segment);

    INVALID(reel_pattern_match(pattern, NULL, 1, &parts), "url");
    INVALID(reel_pattern_match(pattern, url, 1, NULL), "parts");
    INVALID(reel_pattern_match(NULL, url, 1, &parts), "pattern");
    reel_pattern_free(pattern);
    reel_pattern_free(NULL);
}

static void whole_files_and_refusals(void) {
    reel_pattern *pattern = NULL;
    INVALID(compile("/{title}.mp4", REEL_URL_SEGMENT, &pattern), "needs {title} and {segment}");
    INVALID(compile("/{title}{segment}", 0, &pattern), "needs some text between");
    INVALID(compile("/{title}/{number}", 0, &pattern), "has braces other than");
    INVALID(reel_pattern_new("/", REEL_PATTERN_MAX_BYTES + 1, 0, &pattern), "limit");
    FAILS(compile("/{title}", 16, &pattern), REEL_ERROR_UNSUPPORTED, "required_fields");
    CHECK(pattern == NULL);

    uint32_t fields;
    OK(compile("/\xe9/{title}.mp4", 0, &pattern));
    OK(reel_pattern_fields(pattern, &fields));
    reel_url_parts parts = match(pattern, "/\xe9/dune.mp4");
    CHECK(fields == REEL_URL_TITLE && parts.fields == fields && parts.title_length == 4);
    CHECK(parts.rendition != NULL && parts.rendition_length == 0);
    reel_pattern_free(pattern);
}

static void the_deepest_search_fits_the_stack(void) {
    static char url[20000];
    memset(url, 'a', sizeof url - 1);
    url[0] = '/';
    reel_pattern *pattern;
    OK(compile("/x{title}a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*", 0, &pattern));
    CHECK(!match(pattern, url).matched);
    reel_pattern_free(pattern);
}

static void *match_many(void *pattern) {
    for (unsigned number = 0; number < 1000; number++) {
        char url[40];
        snprintf(url, sizeof url, "/a/stream_1%u.ts", number);
        reel_url_parts parts = match(pattern, url);
        CHECK(parts.segment == number && *parts.rendition == '1');
    }
    return NULL;
}

static void threads_share_a_pattern(void) {
    reel_pattern *pattern;
    pthread_t threads[4];
    OK(compile("/{title}/stream_{rendition:1}{segment}.ts", REEL_URL_SEGMENT, &pattern));
    for (size_t index = 0; index < COUNT(threads); index++)
        CHECK(pthread_create(&threads[index], NULL, match_many, pattern) == 0);
    for (size_t index = 0; index < COUNT(threads); index++)
        CHECK(pthread_join(threads[index], NULL) == 0);
    reel_pattern_free(pattern);
}

static void run(void) {
    parts_point_into_the_url();
    whole_files_and_refusals();
    the_deepest_search_fits_the_stack();
    threads_share_a_pattern();
}
