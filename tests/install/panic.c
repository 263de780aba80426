/* Against a library built with the forced-panic feature: a panic is a status, and poisons. */
#include "check.h"

void reel_test_panic_next(void);

static void run(void) {
    const uint64_t sizes[] = {2, 8, 4};
    reel_frame_problem problem = {sizeof problem, sizes, 3, .buffer_bytes = 18};
    reel_frame_plan_summary summary = {.size = sizeof summary};
    reel_frame_plan *plan = NULL, *other;
    reel_test_panic_next();
    FAILS(reel_frame_plan_new(&problem, &plan), REEL_ERROR_PANIC, "forced");
    CHECK(plan == NULL);

    OK(reel_frame_plan_new(&problem, &plan));
    OK(reel_frame_plan_new(&problem, &other));
    reel_test_panic_next();
    FAILS(reel_frame_plan_describe(plan, &summary), REEL_ERROR_PANIC, "forced");
    FAILS(reel_frame_plan_describe(plan, &summary), REEL_ERROR_POISONED, "plan");
    CHECK(summary.total_bytes == 0);
    OK(reel_frame_plan_describe(other, &summary));
    reel_frame_plan_free(plan);
    reel_frame_plan_free(other);
}
