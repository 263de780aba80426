/* Frame plans, byte ranges and the inverse questions. */
#include "check.h"

static const uint64_t sizes[] = {2, 8, 4};
static uint64_t offsets[] = {100, 102, 110};
static size_t keyframes[] = {1};

static reel_frame_problem example(void) {
    reel_frame_problem problem = {.size = sizeof problem, .frame_bytes = sizes, .frame_count = 3,
                                  .keyframes = keyframes, .keyframe_count = 1,
                                  .bytes_per_frame_time = 1, .startup_frames = 2,
                                  .buffer_bytes = 18, .frame_offsets = offsets};
    return problem;
}

static void plans(void) {
    const uint32_t policies[] = {REEL_FRAME_OSC, REEL_FRAME_OC, REEL_FRAME_CC};
    const uint64_t cached[] = {10, 10, 11}, in_keyframes[] = {8, 7, 7};
    for (size_t i = 0; i < COUNT(policies); i++) {
        reel_frame_problem problem = example();
        reel_frame_plan_summary summary = {.size = sizeof summary};
        reel_frame_plan *plan;
        uint64_t level = 0;
        problem.policy = policies[i];
        OK(reel_frame_plan_new(&problem, &plan));
        OK(reel_frame_plan_describe(plan, &summary));
        CHECK(summary.total_bytes == 14 && summary.frame_count == 3);
        CHECK(summary.cached_bytes == cached[i] && summary.keyframe_cached_bytes == in_keyframes[i]);
        NEAR(summary.keyframe_share, (double)in_keyframes[i] / (double)cached[i]);
        NEAR(summary.link_utilisation, (double)(14 - cached[i]) / 4);
        for (size_t frame = 0; frame < 3; frame++) {
            level += summary.sent_per_frame[frame] + summary.cached_per_frame[frame];
            CHECK(level >= sizes[frame] && level == summary.buffer_levels[frame]);
            level -= sizes[frame];
        }
        if (policies[i] == REEL_FRAME_OSC) {
            CHECK(summary.store_range_count == 1 && summary.fetch_range_count == 2);
            CHECK(summary.store_ranges[0].start == 102 && summary.store_ranges[0].end == 112);
            CHECK(summary.fetch_ranges[1].start == 112 && summary.fetch_ranges[1].end == 114);
        }
        INVALID(reel_frame_plan_describe(NULL, &summary), "plan: is NULL");
        INVALID(reel_frame_plan_describe(plan, NULL), "summary: is NULL");
        reel_frame_plan_free(plan);
    }
}

static void inverse_questions(void) {
    reel_frame_problem problem = example();
    uint64_t least = 0;
    OK(reel_frame_problem_least_bandwidth(&problem, 4, &least));
    CHECK(least == 3);
    OK(reel_frame_problem_least_buffer(&problem, 10, &least));
    CHECK(least == 8);
    FAILS(reel_frame_problem_least_buffer(&problem, 9, &least), REEL_ERROR_INFEASIBLE, "10 bytes");
    CHECK(least == 8);
    INVALID(reel_frame_problem_least_bandwidth(NULL, 0, &least), "problem");
    INVALID(reel_frame_problem_least_bandwidth(&problem, UINT64_MAX, NULL), "bytes_per_frame_time");
    INVALID(reel_frame_problem_least_buffer(NULL, 0, &least), "problem");
    INVALID(reel_frame_problem_least_buffer(&problem, UINT64_MAX, NULL), "buffer_bytes");
}

static void bad_input(void) {
    reel_frame_problem p = example();
    reel_frame_plan *plan = NULL;
#define PLAN reel_frame_plan_new(&p, &plan)
    INVALID(reel_frame_plan_new(NULL, &plan), "problem: is NULL");
    INVALID(reel_frame_plan_new(&p, NULL), "plan: is NULL");
    INVALID_WITH(p.frame_bytes, NULL, PLAN, "frame_bytes: is NULL");
    INVALID_WITH(p.frame_count, 0, PLAN, "frame_bytes");
    INVALID_WITH(p.frame_count, REEL_FRAME_MAX_FRAMES + 1, PLAN, "limit");
    INVALID_WITH(p.frame_count, SIZE_MAX, PLAN, "limit");
    INVALID_WITH(p.keyframes, NULL, PLAN, "keyframes: is NULL");
    INVALID_WITH(p.keyframe_count, SIZE_MAX, PLAN, "keyframes");
    INVALID_WITH(keyframes[0], 3, PLAN, "keyframes[0]");
    UNSUPPORTED_WITH(p.policy, 3, PLAN, "policy");
    INVALID_WITH(p.startup_frames, UINT64_MAX, PLAN, "startup_frames");
    INVALID_WITH(offsets[1], 101, PLAN, "frame_offsets[1]");
    p.buffer_bytes = 7;
    FAILS(PLAN, REEL_ERROR_INFEASIBLE, "frame_bytes[1]");
    CHECK(plan == NULL);
    reel_frame_plan_free(NULL);
}

static void run(void) {
    plans();
    inverse_questions();
    bad_input();
}
