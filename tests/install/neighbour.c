/* Two Rust runtimes in one program. */
#include "check.h"

#include <stdbool.h>

bool neighbour_catches_panic(void);

static void run(void) {
    const uint64_t sizes[] = {2, 8, 4};
    reel_frame_problem problem = {sizeof problem, sizes, 3, .startup_frames = 2, .buffer_bytes = 18};
    uint64_t least = 0;
    CHECK(neighbour_catches_panic());
    OK(reel_frame_problem_least_bandwidth(&problem, 4, &least));
    CHECK(least == 3);
    CHECK(neighbour_catches_panic());
}
