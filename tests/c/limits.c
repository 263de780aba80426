/* Titles may share arrays, so a small input can stand for one far past the limits. It is refused
 * before it is copied: tests/install/run runs this under a cap on memory and time. */
#include "check.h"

enum { MANY = 20000 };

static void fgs(void) {
    static reel_fgs_section sections[MANY];
    static reel_fgs_title titles[MANY];
    static const reel_fgs_client client[] = {{.bps = 1, .share = 1}};
    const reel_fgs_problem problem = {sizeof problem, LIST(titles), .cache_bytes = 1};
    reel_fgs_plan *plan;
    for (size_t i = 0; i < MANY; i++) {
        sections[i] = (reel_fgs_section){1, 1};
        titles[i] = (reel_fgs_title){1, 1, LIST(sections), LIST(client)};
    }
    INVALID(reel_fgs_plan_new(&problem, &plan), "titles[5000].clients: takes");
}

static void multiversion(void) {
    static reel_multiversion_version versions[MANY];
    static reel_multiversion_title titles[MANY];
    const reel_multiversion_problem problem = {sizeof problem, LIST(titles), .grain_bytes = 1};
    reel_multiversion_plan *plan;
    for (size_t i = 0; i < MANY; i++) {
        versions[i] = (reel_multiversion_version){1, 1};
        titles[i] = (reel_multiversion_title){1, LIST(versions)};
    }
    INVALID(reel_multiversion_plan_new(&problem, &plan), "titles[500].versions: passes the limit");
}

static void run(void) {
    fgs();
    multiversion();
}
