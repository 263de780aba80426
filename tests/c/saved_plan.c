/* Opening what `reelcache plan --out` wrote. Run from the root of the repository. */
#include "check.h"

static char text[4096];

static reel_saved_plan *open_sample(const char *path) {
    reel_saved_plan *plan;
    FILE *file = fopen(path, "rb");
    CHECK(file != NULL);
    text[fread(text, 1, sizeof text - 1, file)] = 0;
    fclose(file);
    OK(reel_saved_plan_new(text, strlen(text), &plan));
    return plan;
}

static void stretches(void) {
    reel_saved_plan *plan = open_sample("tests/stored/plan-1.json");
    reel_saved_plan_summary summary = {.size = sizeof summary};
    reel_saved_title title = {.size = sizeof title};
    reel_multiversion_scheduler *scheduler;
    reel_saved_stretch stored[2];
    size_t index, count;
    OK(reel_saved_plan_describe(plan, &summary));
    CHECK(summary.scheme == REEL_SAVED_HTTP && summary.title_count == 3 && summary.segment_s == 0);
    CHECK(summary.cache_bytes == 500000000 && summary.has_needs && summary.relay_buffer_bytes == 0);
    OK(reel_saved_plan_find(plan, "knots-part-1", 12, &index));
    OK(reel_saved_plan_title(plan, index, &title));
    CHECK(index == 1 && title.id_length == 12 && memcmp(title.id, "knots-part-1", 12) == 0);
    CHECK(title.duration_s == 755 && title.rendition_count == 2 && title.ladder_bps[1] == 3e6);
    CHECK(!title.has_first_segment);
    OK(reel_saved_plan_stretches(plan, 0, stored, COUNT(stored), sizeof *stored, &count));
    CHECK(count == 2 && stored[1].rendition == 1 && stored[1].to_s == 1088.15);

    FAILS(reel_saved_plan_find(plan, "knots", 5, &index), REEL_ERROR_NOT_FOUND, "id");
    INVALID(reel_saved_plan_title(plan, 3, &title), "title");
    INVALID(reel_saved_plan_stretches(plan, 3, NULL, 0, 0, &count), "title");
    INVALID(reel_saved_plan_describe(NULL, &summary), "plan");
    INVALID(reel_multiversion_scheduler_new_saved(plan, &scheduler), "batch or patch");
    reel_saved_plan_free(plan);

    plan = open_sample("tests/stored/log-plan-1.json");
    OK(reel_saved_plan_title(plan, 1, &title));
    CHECK(title.has_first_segment && title.first_segment == 43200 && title.ladder_bps[0] == 2000);
    reel_saved_plan_free(plan);
}

static void schedules(void) {
    reel_saved_plan *plan = open_sample("tests/stored/patch-plan-1.json");
    reel_saved_plan_summary summary = {.size = sizeof summary};
    reel_multiversion_scheduler *scheduler;
    reel_multiversion_leg legs[REEL_MULTIVERSION_MAX_LEGS];
    size_t count;
    OK(reel_saved_plan_describe(plan, &summary));
    CHECK(summary.scheme == REEL_SAVED_PATCH && summary.transcode && !summary.has_needs);
    OK(reel_multiversion_scheduler_new_saved(plan, &scheduler));
    reel_saved_plan_free(plan);
    OK(reel_multiversion_scheduler_arrive(scheduler, 0, 0, 1, LIST(legs), &count));
    OK(reel_multiversion_scheduler_arrive(scheduler, 80, 0, 0, LIST(legs), &count));
    CHECK(count == 3 && legs[0].to_s == 60 && legs[0].transcode && legs[1].to_s == 80);
    CHECK(legs[1].source == REEL_MULTIVERSION_FROM_PATCH);
    reel_multiversion_scheduler_free(scheduler);
}

/* The plan stores 4 s at 800 bit/s, but the stream's first frames are larger than its mean. */
static void cuts(void) {
    const reel_fgs_frame frames[] = {{150, 50}, {150, 50}, {150, 50}, {10, 50}, {10, 50}, {10, 50}};
    reel_fgs_stream stream = {sizeof stream, 1.0, LIST(frames), .layered = 0};
    reel_saved_plan *plan = open_sample("tests/stored/scalable-plan-1.json");
    reel_fgs_cut_summary summary = {.size = sizeof summary};
    reel_fgs_index *index;
    reel_fgs_cut *cut;
    OK(reel_fgs_index_new(&stream, &index));
    INVALID(reel_fgs_cut_new_saved(index, plan, 1, &cut), "title");
    OK(reel_fgs_cut_new_saved(index, plan, 0, &cut));
    OK(reel_fgs_cut_describe(cut, &summary));
    CHECK(summary.bytes == 300);
    reel_fgs_cut_free(cut);
    reel_fgs_index_free(index);

    stream.frame_count = 2;
    OK(reel_fgs_index_new(&stream, &index));
    INVALID(reel_fgs_cut_new_saved(index, plan, 0, &cut), "the stream ends at 2 s");
    reel_fgs_index_free(index);
    reel_saved_plan_free(plan);
}

static void refusals(void) {
    reel_saved_plan *plan = NULL;
    reel_saved_plan_free(open_sample("tests/stored/plan-1.json"));
#define OPEN reel_saved_plan_new(text, strlen(text), &plan)
    INVALID(reel_saved_plan_new(NULL, 1, &plan), "json");
    INVALID(reel_saved_plan_new(text, 100, &plan), "line 1");
    INVALID_WITH(text[2], '\xff', OPEN, "utf-8");
    INVALID_WITH(strstr(text, "\"rendition\":1")[12], '7', OPEN, "titles[0].stored[1].rendition");
    UNSUPPORTED_WITH(strchr(text, ':')[1], '9', OPEN, "format_version 9");
    /* Deep nesting must not need a deep stack. */
    memset(text + sprintf(text, "{\"a\":"), '[', 4000);
    INVALID(OPEN, "line 1");
    CHECK(plan == NULL);
    reel_saved_plan_free(NULL);
}

static void run(void) {
    stretches();
    schedules();
    cuts();
    refusals();
}
