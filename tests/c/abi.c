/* Hosts built against older and newer headers, and each thread's own message. */
#include "check.h"

static const uint64_t sizes[] = {2, 8, 4};
static const reel_frame_problem today = {sizeof today, sizes, 3, .bytes_per_frame_time = 1,
                                         .startup_frames = 2, .buffer_bytes = 18};

/* On the heap and of the exact size, so that valgrind sees any access past the end. */
static void *resized(const void *from, size_t from_bytes, size_t bytes) {
    void *copy = calloc(1, bytes);
    CHECK(copy);
    memcpy(copy, from, from_bytes < bytes ? from_bytes : bytes);
    memcpy(copy, &bytes, sizeof bytes);
    return copy;
}

static void structs_of_other_sizes(void) {
    const size_t shorter = offsetof(reel_frame_problem, frame_offsets), longer = sizeof today + 16;
    const size_t brief = offsetof(reel_frame_plan_summary, keyframe_cached_bytes);
    struct { reel_frame_plan_summary known; uint64_t added; } wide;
    reel_frame_plan_summary *narrow = resized(&brief, sizeof brief, brief);
    reel_frame_problem *older = resized(&today, sizeof today, shorter);
    reel_frame_problem *newer = resized(&today, sizeof today, longer);
    reel_frame_plan *plan;
    uint64_t cached_bytes;

    OK(reel_frame_plan_new(older, &plan));
    OK(reel_frame_plan_describe(plan, narrow));
    memcpy(&cached_bytes, (char *)narrow + brief - sizeof cached_bytes, sizeof cached_bytes);
    CHECK(cached_bytes == 10);
    reel_frame_plan_free(plan);

    OK(reel_frame_plan_new(newer, &plan));
    wide.known.size = sizeof wide;
    wide.added = 99;
    OK(reel_frame_plan_describe(plan, &wide.known));
    CHECK(wide.known.cached_bytes == 10 && wide.known.size == sizeof wide && wide.added == 0);
    wide.known.size = 0;
    INVALID(reel_frame_plan_describe(plan, &wide.known), "summary: its size is 0");
    reel_frame_plan_free(plan);

    INVALID_WITH(newer->size, shorter - 8, reel_frame_plan_new(newer, &plan), "size");
    INVALID_WITH(newer->size, shorter + 1, reel_frame_plan_new(newer, &plan), "size");
    INVALID_WITH(newer->size, SIZE_MAX, reel_frame_plan_new(newer, &plan), "size");
    newer->reserved = 1;
    FAILS(reel_frame_plan_new(newer, &plan), REEL_ERROR_UNSUPPORTED, "reserved");
    ((char *)newer)[longer - 1] = 1;
    FAILS(reel_frame_plan_new(newer, &plan), REEL_ERROR_UNSUPPORTED, "does not know");
    free(narrow);
    free(older);
    free(newer);
}

static void elements_of_other_sizes(void) {
    struct { reel_fgs_section known; double added; } sections[] = {{{8, 1}, 0}, {{8, 0.5}, 0}};
    const struct { double bps, share; } clients[] = {{100, 0.5}, {300, 0.5}};
    const reel_fgs_title titles[] = {{1, 100, &sections[0].known, 2, sizeof *sections,
                                      (const void *)clients, 2, sizeof *clients}};
    const reel_fgs_problem problem = {sizeof problem, LIST(titles), .cache_bytes = 200};
    struct { double start_s, cached_s, cached_bps; } cached[3] = {[2] = {7, 7, 7}};
    reel_fgs_plan *plan;
    size_t count;
    OK(reel_fgs_plan_new(&problem, &plan));
    OK(reel_fgs_plan_sections(plan, 0, (void *)cached, 2, sizeof *cached, &count));
    CHECK(count == 2 && cached[0].cached_bps == 200 && cached[1].start_s == 8);
    CHECK(cached[2].start_s == 7);
    reel_fgs_plan_free(plan);
    sections[1].added = 1;
    FAILS(reel_fgs_plan_new(&problem, &plan), REEL_ERROR_UNSUPPORTED, "titles[0].sections[1]");
}

static void *fail_elsewhere(void *unused) {
    CHECK(*reel_error_message() == '\0');
    INVALID(reel_fgs_plan_describe(NULL, NULL), "plan");
    return unused;
}

static void messages_belong_to_threads(void) {
    reel_frame_plan *plan;
    pthread_t other;
    INVALID(reel_frame_plan_new(NULL, &plan), "problem");
    CHECK(pthread_create(&other, NULL, fail_elsewhere, NULL) == 0 && pthread_join(other, NULL) == 0);
    CHECK(strcmp(reel_error_message(), "problem: is NULL") == 0);
}

static void run(void) {
    CHECK(reel_abi_version() == REEL_ABI_VERSION && reel_abi_version() / 65536 == REEL_ABI_MAJOR);
    CHECK(strchr(reel_version(), '.'));
    structs_of_other_sizes();
    elements_of_other_sizes();
    messages_belong_to_threads();
}
