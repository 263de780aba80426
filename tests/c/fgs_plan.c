/* The fgs planner on its paper's setting. */
#include "check.h"

static reel_fgs_section sections[] = {{1200, 1}, {4800, 0.7}};
static reel_fgs_client clients[] = {{.bps = 128e3, .share = 0.2}, {.bps = 256e3, .share = 0.2},
                                    {.bps = 512e3, .share = 0.2}, {.bps = 1024e3, .share = 0.2},
                                    {.bps = 2048e3, .share = 0.2}};
static reel_fgs_title titles[] = {{1.0 / 60, 128e3, LIST(sections), LIST(clients)}};

static reel_fgs_problem paper(void) {
    reel_fgs_problem problem = {sizeof problem, LIST(titles), .cache_bytes = 307200000,
                                .origin_bps = 6031360, .has_budget = 1};
    return problem;
}

static reel_fgs_plan_summary solve(reel_fgs_problem problem) {
    reel_fgs_plan_summary summary = {.size = sizeof summary};
    reel_fgs_plan *plan;
    OK(reel_fgs_plan_new(&problem, &plan));
    OK(reel_fgs_plan_describe(plan, &summary));
    reel_fgs_plan_free(plan);
    return summary;
}

static void optima_and_baselines(void) {
    const reel_fgs_point flat[] = {{0, 30}, {128e3, 40}};
    reel_fgs_problem problem = paper();
    double least, optimum;
    NEAR(solve(problem).mean_utility, 0.7666776316);
    problem.coding = REEL_FGS_REPLICATED;
    NEAR(solve(problem).mean_utility, 0.4608928571);

    problem.cache_bytes = 0;
    OK(reel_fgs_problem_least_budget(&problem, &least));
    NEAR(least, 128e3 * (1200 + 0.7 * 4800) / 60);
    problem.origin_bps = least;
    NEAR(solve(problem).mean_utility, 0.2 * (1 + 0.5 + 0.25 + 0.125 + 0.0625));
    clients[0] = (reel_fgs_client){128e3, 0.2, LIST(flat)};
    NEAR(solve(problem).mean_utility, 0.2 * (40 + 0.5 + 0.25 + 0.125 + 0.0625));
    clients[0] = (reel_fgs_client){.bps = 128e3, .share = 0.2};

    problem = (reel_fgs_problem){sizeof problem, LIST(titles), .cache_bytes = 460800000};
    optimum = solve(problem).origin_bps;
    NEAR(optimum, 27033600);
    problem.strategy = REEL_FGS_EVEN_SPLIT;
    NEAR(solve(problem).origin_bps, optimum);
    problem.strategy = REEL_FGS_MAX_LEN;
    CHECK(solve(problem).origin_bps > optimum);
    problem.strategy = REEL_FGS_MAX_RATE;
    NEAR(solve(problem).origin_bps, 793600 * 0.7 * 4200 / 60);
}

static void reading_a_plan(void) {
    reel_fgs_problem problem = paper();
    reel_fgs_title_summary title = {.size = sizeof title};
    reel_fgs_plan_summary summary = {.size = sizeof summary};
    reel_fgs_cached cached[2];
    reel_fgs_plan *plan;
    size_t count;
    OK(reel_fgs_plan_new(&problem, &plan));
    OK(reel_fgs_plan_title(plan, 0, &title));
    CHECK(title.client_count == 5 && title.streaming_bps[0] == 128e3);
    NEAR(title.origin_bps, problem.origin_bps);
    OK(reel_fgs_plan_sections(plan, 0, NULL, 0, 0, &count));
    CHECK(count == 2);
    OK(reel_fgs_plan_sections(plan, 0, LIST(cached), &count));
    CHECK(cached[1].start_s == 1200);
    NEAR(cached[0].cached_s * cached[0].cached_bps + cached[1].cached_s * cached[1].cached_bps,
         8.0 * (double)title.cached_bytes);

    INVALID(reel_fgs_plan_describe(NULL, &summary), "plan");
    INVALID(reel_fgs_plan_describe(plan, NULL), "summary");
    INVALID(reel_fgs_plan_title(NULL, 0, &title), "plan");
    INVALID(reel_fgs_plan_title(plan, SIZE_MAX, &title), "title");
    INVALID(reel_fgs_plan_title(plan, 0, NULL), "summary");
    INVALID(reel_fgs_plan_sections(NULL, 0, LIST(cached), &count), "plan");
    INVALID(reel_fgs_plan_sections(plan, 1, LIST(cached), &count), "title");
    INVALID(reel_fgs_plan_sections(plan, 0, NULL, 2, sizeof *cached, &count), "sections");
    INVALID(reel_fgs_plan_sections(plan, 0, cached, SIZE_MAX, sizeof *cached, &count), "limit");
    INVALID(reel_fgs_plan_sections(plan, 0, cached, 2, 0, &count), "stride");
    INVALID(reel_fgs_plan_sections(plan, 0, LIST(cached), NULL), "count");
    reel_fgs_plan_free(plan);
}

static void bad_input(void) {
    reel_fgs_problem p = paper();
    reel_fgs_plan *plan = NULL;
    double least;
#define PLAN reel_fgs_plan_new(&p, &plan)
    INVALID(reel_fgs_plan_new(NULL, &plan), "problem");
    INVALID(reel_fgs_plan_new(&p, NULL), "plan");
    INVALID(reel_fgs_problem_least_budget(NULL, &least), "problem");
    INVALID(reel_fgs_problem_least_budget(&p, NULL), "origin_bps");
    INVALID_WITH(p.titles, NULL, PLAN, "titles: is NULL");
    INVALID_WITH(p.title_count, 0, PLAN, "titles");
    INVALID_WITH(p.title_count, REEL_FGS_MAX_TITLES + 1, PLAN, "limit");
    INVALID_WITH(p.title_stride, SIZE_MAX, PLAN, "stride");
    UNSUPPORTED_WITH(p.coding, 2, PLAN, "coding");
    UNSUPPORTED_WITH(p.strategy, UINT32_MAX, PLAN, "strategy");
    INVALID_WITH(p.has_budget, 2, PLAN, "has_budget");
    INVALID_WITH(p.has_budget, 0, PLAN, "origin_bps");
    INVALID_WITH(p.origin_bps, NAN, PLAN, "origin_bps");
    INVALID_WITH(titles[0].requests_per_s, -1, PLAN, "titles[0].requests_per_s");
    INVALID_WITH(titles[0].sections, NULL, PLAN, "titles[0].sections: is NULL");
    INVALID_WITH(titles[0].section_count, SIZE_MAX, PLAN, "titles[0].sections");
    INVALID_WITH(titles[0].client_count, SIZE_MAX, PLAN, "titles[0].clients");
    INVALID_WITH(titles[0].client_count, 0, PLAN, "titles[0].clients");
    INVALID_WITH(sections[1].reach, NAN, PLAN, "titles[0].sections[1].reach");
    INVALID_WITH(clients[4].bps, INFINITY, PLAN, "titles[0].clients[4].bps");
    INVALID_WITH(clients[4].share, 0.3, PLAN, "add up to 1");
    INVALID_WITH(clients[2].utility_count, SIZE_MAX, PLAN, "titles[0].clients[2].utility");
    p.cache_bytes = 0;
    FAILS(PLAN, REEL_ERROR_INFEASIBLE, "least possible is 9728000");
    CHECK(plan == NULL);
    reel_fgs_plan_free(NULL);
}

static void run(void) {
    optima_and_baselines();
    reading_a_plan();
    bad_input();
}
