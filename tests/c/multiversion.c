/* The multiversion planner on its paper's setting, and the scheduler. */
#include "check.h"

static reel_multiversion_version versions[100][5];
static reel_multiversion_title titles[100];

static reel_multiversion_problem paper(uint32_t scheme) {
    reel_multiversion_problem problem = {sizeof problem, LIST(titles), .cache_bytes = 576000000,
                                         .grain_bytes = 720000, .scheme = scheme, .transcode = 1};
    double total = 0;
    for (int t = 0; t < 100; t++) {
        for (int v = 0; v < 5; v++) {
            double weight = pow(t + 1, -0.271) * exp(-(v - 2) * (v - 2) / (2 * 1.4 * 1.4));
            versions[t][v] = (reel_multiversion_version){32000 << v, weight};
            total += weight;
        }
        titles[t] = (reel_multiversion_title){7200, LIST(versions[t])};
    }
    for (int i = 0; i < 500; i++)
        versions[i / 5][i % 5].requests_per_s *= 100.0 / 60 / total;
    return problem;
}

static void costs(reel_multiversion_problem problem, double origin_bps) {
    reel_multiversion_plan_summary summary = {.size = sizeof summary};
    reel_multiversion_title_summary title = {.size = sizeof title};
    reel_multiversion_plan *plan;
    double sum = 0;
    problem.origin_cost_per_bit = 2;
    problem.client_cost_per_bit = 1;
    OK(reel_multiversion_plan_new(&problem, &plan));
    OK(reel_multiversion_plan_describe(plan, &summary));
    NEAR(summary.origin_bps, origin_bps);
    NEAR(summary.cost_per_s, 2 * origin_bps + summary.uncached_origin_bps);
    CHECK(summary.optimality_gap == 0 && summary.cached_bytes <= problem.cache_bytes);
    for (size_t i = 0; i < summary.title_count; i++) {
        OK(reel_multiversion_plan_title(plan, i, &title));
        sum += title.origin_bps;
    }
    NEAR(sum, origin_bps);
    INVALID(reel_multiversion_plan_describe(NULL, &summary), "plan");
    INVALID(reel_multiversion_plan_describe(plan, NULL), "summary");
    INVALID(reel_multiversion_plan_title(NULL, 0, &title), "plan");
    INVALID(reel_multiversion_plan_title(plan, 100, &title), "title");
    INVALID(reel_multiversion_plan_title(plan, 0, NULL), "summary");
    reel_multiversion_plan_free(plan);
}

static void needs_and_retention(void) {
    reel_multiversion_point half[] = {{0, 1}, {0.5, 1}, {0.5, 0}};
    reel_multiversion_problem problem = paper(REEL_MULTIVERSION_PATCH);
    reel_multiversion_plan_summary all = {.size = sizeof all}, some = all;
    reel_multiversion_plan *plan;
#define PLAN_WITH_CURVE reel_multiversion_plan_new(&problem, &plan)
    OK(reel_multiversion_plan_new(&problem, &plan));
    OK(reel_multiversion_plan_describe(plan, &all));
    reel_multiversion_plan_free(plan);
    CHECK(all.relay_buffer_bytes / 1000000000 == 37);
    CHECK(fabs(all.transcodes - 9700) < 100);

    problem.retention = half;
    problem.retention_count = COUNT(half);
    problem.retention_stride = sizeof *half;
    INVALID_WITH(half[1].reach, 2, PLAN_WITH_CURVE, "retention[1].reach");
    INVALID_WITH(problem.retention_in_seconds, 2, PLAN_WITH_CURVE, "retention_in_seconds");
    OK(PLAN_WITH_CURVE);
    OK(reel_multiversion_plan_describe(plan, &some));
    reel_multiversion_plan_free(plan);
    NEAR(some.uncached_origin_bps, all.uncached_origin_bps / 2);
    CHECK(some.origin_bps < all.origin_bps && some.transcodes < all.transcodes / 2);
    CHECK(some.optimality_gap == 1);
}

static void schedules(void) {
    const reel_multiversion_version two[] = {{1e6, 0.05}, {2e6, 0.05}};
    const reel_multiversion_title news[] = {{600, LIST(two)}};
    reel_multiversion_problem problem = {sizeof problem, LIST(news), 15000000, 1000000,
                                         REEL_MULTIVERSION_PATCH, .transcode = 1};
    reel_multiversion_plan *plan;
    reel_multiversion_scheduler *s;
    reel_multiversion_prefix prefix[1];
    reel_multiversion_leg legs[REEL_MULTIVERSION_MAX_LEGS];
    size_t count, per_title[] = {1};
    uint64_t suffix;
    OK(reel_multiversion_plan_new(&problem, &plan));
    OK(reel_multiversion_plan_prefixes(plan, 0, LIST(prefix), &count));
    CHECK(count == 1 && prefix->version == 1 && prefix->cached_s == 60);
    CHECK(prefix->cached_bytes == 15000000 && prefix->patch_threshold_s > 20);
    INVALID(reel_multiversion_plan_prefixes(NULL, 0, LIST(prefix), &count), "plan");
    INVALID(reel_multiversion_plan_prefixes(plan, SIZE_MAX, LIST(prefix), &count), "title");
    INVALID(reel_multiversion_plan_prefixes(plan, 0, prefix, SIZE_MAX, 32, &count), "limit");
    INVALID(reel_multiversion_scheduler_new(NULL, &s), "plan");
    INVALID(reel_multiversion_scheduler_new(plan, NULL), "scheduler");
    OK(reel_multiversion_scheduler_new(plan, &s));
    reel_multiversion_plan_free(plan);

    INVALID(reel_multiversion_scheduler_arrive(NULL, 0, 0, 0, LIST(legs), &count), "scheduler");
    INVALID(reel_multiversion_scheduler_arrive(s, NAN, 0, 0, LIST(legs), &count), "time_s");
    INVALID(reel_multiversion_scheduler_arrive(s, 0, 1, 0, LIST(legs), &count), "title");
    INVALID(reel_multiversion_scheduler_arrive(s, 0, 0, SIZE_MAX, LIST(legs), &count), "version");
    INVALID(reel_multiversion_scheduler_arrive(s, 0, 0, 0, NULL, 0, 0, &count), "capacity");
    INVALID(reel_multiversion_scheduler_arrive(s, 0, 0, 0, legs, SIZE_MAX, 56, &count), "limit");
    INVALID(reel_multiversion_scheduler_arrive(s, 0, 0, 0, LIST(legs), NULL), "count");
    INVALID(reel_multiversion_scheduler_cancel(NULL, 0, 0), "scheduler");
    INVALID(reel_multiversion_scheduler_cancel(s, 1, 0), "title");

    /* None of the failed arrivals has started a suffix. */
    OK(reel_multiversion_scheduler_arrive(s, 0, 0, 1, LIST(legs), &count));
    CHECK(count == 2 && legs[0].source == REEL_MULTIVERSION_FROM_CACHE && !legs[0].transcode);
    CHECK(legs[1].source == REEL_MULTIVERSION_FROM_NEW_SUFFIX && legs[1].due_at_s == 60);
    suffix = legs[1].stream;
    OK(reel_multiversion_scheduler_arrive(s, 80, 0, 0, LIST(legs), &count));
    CHECK(count == 3 && legs[1].source == REEL_MULTIVERSION_FROM_PATCH && legs[1].version == 0);
    CHECK(legs[1].from_s == 60 && legs[1].to_s == 80 && legs[1].due_at_s == 140);
    CHECK(legs[2].source == REEL_MULTIVERSION_FROM_RUNNING_SUFFIX && legs[2].stream == suffix);
    CHECK(legs[2].transcode && legs[2].arrives_at_s == 80 && legs[2].due_at_s == 160);
    OK(reel_multiversion_scheduler_cancel(s, 0, suffix));
    OK(reel_multiversion_scheduler_arrive(s, 81, 0, 0, LIST(legs), &count));
    CHECK(legs[1].source == REEL_MULTIVERSION_FROM_NEW_SUFFIX);
    reel_multiversion_scheduler_free(s);

#define STORED reel_multiversion_scheduler_new_stored(&problem, per_title, LIST(prefix), &s)
    INVALID(reel_multiversion_scheduler_new_stored(NULL, per_title, LIST(prefix), &s), "problem");
    INVALID(reel_multiversion_scheduler_new_stored(&problem, NULL, LIST(prefix), &s), "per_title");
    INVALID(reel_multiversion_scheduler_new_stored(&problem, per_title, NULL, 1, 32, &s), "prefixes");
    INVALID(reel_multiversion_scheduler_new_stored(&problem, per_title, prefix, SIZE_MAX, 32, &s), "limit");
    INVALID(reel_multiversion_scheduler_new_stored(&problem, per_title, LIST(prefix), NULL), "scheduler");
    INVALID_WITH(per_title[0], 0, STORED, "add up");
    INVALID_WITH(per_title[0], SIZE_MAX, STORED, "add up");
    INVALID_WITH(prefix->cached_s, NAN, STORED, "titles[0].prefixes[0].cached_s");
    OK(STORED);
    OK(reel_multiversion_scheduler_arrive(s, 100, 0, 1, LIST(legs), &count));
    OK(reel_multiversion_scheduler_arrive(s, 99.999, 0, 1, LIST(legs), &count));
    CHECK(count == 2 && legs[1].source == REEL_MULTIVERSION_FROM_RUNNING_SUFFIX);
    CHECK(legs[1].arrives_at_s == 160 && legs[1].due_at_s == 160);
    reel_multiversion_scheduler_free(s);
}

static void bad_input(void) {
    reel_multiversion_problem p = paper(REEL_MULTIVERSION_BATCH);
    reel_multiversion_plan *plan = NULL;
#define PLAN reel_multiversion_plan_new(&p, &plan)
    INVALID(reel_multiversion_plan_new(NULL, &plan), "problem");
    INVALID(reel_multiversion_plan_new(&p, NULL), "plan");
    INVALID_WITH(p.titles, NULL, PLAN, "titles");
    INVALID_WITH(p.title_count, 0, PLAN, "titles");
    INVALID_WITH(p.title_count, SIZE_MAX, PLAN, "limit");
    INVALID_WITH(p.grain_bytes, 0, PLAN, "grain_bytes");
    UNSUPPORTED_WITH(p.scheme, 2, PLAN, "scheme");
    INVALID_WITH(p.transcode, 2, PLAN, "transcode");
    INVALID_WITH(p.client_cost_per_bit, NAN, PLAN, "client_cost_per_bit");
    INVALID_WITH(titles[7].duration_s, -1, PLAN, "titles[7].duration_s");
    INVALID_WITH(titles[7].versions, NULL, PLAN, "titles[7].versions: is NULL");
    INVALID_WITH(titles[7].version_count, REEL_MULTIVERSION_MAX_VERSIONS, PLAN, "limit");
    INVALID_WITH(versions[9][3].bps, INFINITY, PLAN, "titles[9].versions[3].bps");
    CHECK(plan == NULL);
    reel_multiversion_plan_free(NULL);
    reel_multiversion_scheduler_free(NULL);
}

static void run(void) {
    needs_and_retention();
    costs(paper(REEL_MULTIVERSION_BATCH), 1370003468.5);
    costs(paper(REEL_MULTIVERSION_PATCH), 406413089.3);
    schedules();
    bad_input();
}
