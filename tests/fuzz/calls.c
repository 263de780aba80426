/* Sequences of C calls with arbitrary numbers. None may panic, leak, or break a promise. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <reelcache.h>

enum { N = 4 };
#define SOME(array) (array), some(), sizeof *(array)
#define ALL(array) (array), sizeof(array) / sizeof *(array), sizeof *(array)
#define EACH(i) for (int i = 0; i < N; i++)

static const uint8_t *input, *input_end;

static uint8_t byte(void) { return input < input_end ? *input++ : 1; }
static size_t some(void) { return 1 + byte() % N; }
static uint32_t below(uint32_t bound) { return byte() % bound; }

/* Mostly small, and sometimes anything. */
static uint64_t whole(void) {
    const uint8_t first = byte();
    if (first < 224) return first;
    return first < 255 ? (uint64_t)byte() << byte() % 64 : UINT64_MAX - byte();
}

static double real(void) {
    const double odd[] = {NAN, INFINITY, -1, -0.0, 5e-324, 1e-300, 1e-6, 1e9, 1e12, 1e308};
    const uint8_t first = byte();
    if (first < 200) return first;
    return first < 246 ? ldexp(byte(), byte() % 80 - 48) : odd[first - 246];
}

static int ok(reel_status status) {
    if (status == REEL_ERROR_PANIC || status == REEL_ERROR_POISONED) {
        fprintf(stderr, "%s\n", reel_error_message());
        abort();
    }
    return status == REEL_OK;
}

static void frames(void) {
    uint64_t sizes[N], offsets[N], least;
    size_t keyframes[] = {below(N)};
    reel_frame_plan *plan;
    EACH(i) sizes[i] = whole(), offsets[i] = whole();
    reel_frame_problem problem = {sizeof problem, sizes,    some(),
                                  keyframes,      below(2), whole(),
                                  whole(),        whole(),  below(2) ? offsets : NULL,
                                  below(4),       0};
    ok(reel_frame_problem_least_bandwidth(&problem, whole(), &least));
    ok(reel_frame_problem_least_buffer(&problem, whole(), &least));
    if (ok(reel_frame_plan_new(&problem, &plan))) reel_frame_plan_free(plan);
}

static void fgs_plans(void) {
    reel_fgs_section sections[N];
    reel_fgs_point points[N];
    reel_fgs_client clients[N];
    reel_fgs_title titles[N];
    reel_fgs_plan_summary summary = {.size = sizeof summary};
    reel_fgs_plan *plan;
    const size_t classes = some();
    EACH(i) {
        sections[i] = (reel_fgs_section){real(), byte() / 255.0};
        points[i] = (reel_fgs_point){i ? real() : 0, real()};
        clients[i] = (reel_fgs_client){real(), 1.0 / (double)classes, points, below(2) * some(),
                                       sizeof *points};
        titles[i] =
            (reel_fgs_title){real(), real(), SOME(sections), clients, classes, sizeof *clients};
    }
    const uint32_t has_budget = below(2);
    reel_fgs_problem problem = {
        sizeof problem, SOME(titles), whole(), below(2), below(4), 0, has_budget, 0};
    if (has_budget && ok(reel_fgs_problem_least_budget(&problem, &problem.origin_bps)))
        problem.origin_bps += real();
    if (!ok(reel_fgs_plan_new(&problem, &plan))) return;
    assert(ok(reel_fgs_plan_describe(plan, &summary)) && isfinite(summary.mean_utility));
    const double limit = has_budget ? problem.origin_bps : summary.uncached_origin_bps;
    assert(summary.origin_bps <= limit + 1e-8 * summary.uncached_origin_bps + 1e-200);
    reel_fgs_plan_free(plan);
}

static void fgs_streams(void) {
    static uint8_t from[1024], to[1024];
    reel_fgs_frame list[N];
    reel_fgs_cached sections[N];
    uint64_t offsets[N];
    reel_fgs_index *index = NULL;
    reel_fgs_cut *stored = NULL, *wanted = NULL;
    reel_fgs_delivery *delivery = NULL;
    EACH(i) {
        list[i] = (reel_fgs_frame){whole(), whole()};
        sections[i] = (reel_fgs_cached){real(), real(), real(), 0};
        offsets[i] = whole();
    }
    reel_fgs_stream stream = {sizeof stream, real(), SOME(list), below(2), 0, offsets, below(N)};
    ok(reel_fgs_index_new(&stream, &index));
    ok(reel_fgs_cut_new_stored(index, SOME(sections), &stored));
    ok(reel_fgs_cut_new(index, real(), &wanted));
    ok(reel_fgs_cut_filter(wanted, from, byte(), to, byte()));
    ok(reel_fgs_delivery_new(index, stored, wanted, &delivery));
    ok(reel_fgs_delivery_assemble(delivery, from, byte(), from, byte(), to, byte()));
    reel_fgs_index_free(index);
    reel_fgs_cut_free(stored);
    reel_fgs_cut_free(wanted);
    reel_fgs_delivery_free(delivery);
}

static void multiversion(void) {
    reel_multiversion_version versions[N];
    reel_multiversion_title titles[N];
    reel_multiversion_leg legs[REEL_MULTIVERSION_MAX_LEGS];
    reel_multiversion_plan_summary summary = {.size = sizeof summary};
    reel_multiversion_plan *plan;
    reel_multiversion_scheduler *scheduler;
    size_t count;
    EACH(i) {
        versions[i] = (reel_multiversion_version){real(), real()};
        titles[i] = (reel_multiversion_title){real(), SOME(versions)};
    }
    const reel_multiversion_point curve[] = {{0, 1}, {real(), byte() / 255.0}, {real(), real()}};
    reel_multiversion_problem problem = {
        sizeof problem, SOME(titles), whole(),       whole(),  below(2), below(2), 0, 0,
        curve,          below(4),     sizeof *curve, below(2), 0};
    if (!ok(reel_multiversion_plan_new(&problem, &plan))) return;
    assert(ok(reel_multiversion_plan_describe(plan, &summary)));
    assert(summary.cached_bytes <= problem.cache_bytes && summary.optimality_gap <= 1);
    assert(summary.origin_bps <= summary.uncached_origin_bps * (1 + 1e-9));
    assert(ok(reel_multiversion_scheduler_new(plan, &scheduler)));
    EACH(i) {
        if (ok(reel_multiversion_scheduler_arrive(scheduler, real(), below(N), below(N), ALL(legs),
                                                  &count)))
            assert(count > 0 && legs[count - 1].arrives_at_s <= legs[count - 1].due_at_s);
        ok(reel_multiversion_scheduler_cancel(scheduler, below(N), below(N)));
    }
    reel_multiversion_scheduler_free(scheduler);
    reel_multiversion_plan_free(plan);
}

static void handoffs(void) {
    reel_rendition layers[N];
    reel_directory_distance distances[N];
    reel_directory_candidate candidates[2];
    reel_directory_expiry expired[2];
    reel_handoff_delivery delivery = {.size = sizeof delivery};
    reel_handoff *handoff = NULL;
    reel_directory *directory = NULL;
    reel_range blocks;
    size_t count;
    EACH(i) {
        layers[i] = (reel_rendition){real(), (uint32_t)whole(), (uint32_t)whole(), real()};
        distances[i] = (reel_directory_distance){below(N), real()};
    }
    reel_handoff_stream stream = {sizeof stream, SOME(layers), whole(), whole(), below(N), 0};
    reel_device device = {sizeof device, real(), (uint32_t)whole(), (uint32_t)whole(), real()};
    ok(reel_handoff_new(&stream, &device, &handoff));
    ok(reel_directory_new(real(), &directory));
    EACH(i) {
        ok(reel_handoff_deliver(handoff, whole(), byte(), byte(), &delivery));
        ok(reel_directory_register(directory, real(), below(N), real()));
        ok(reel_directory_update(directory, real(), below(N), real()));
        ok(reel_directory_candidates(directory, real(), SOME(distances), ALL(candidates), &count));
        ok(reel_directory_expire(directory, real(), ALL(expired), &count));
    }
    ok(reel_transcode_segment_of(whole(), whole(), &blocks.start));
    ok(reel_transcode_blocks_of(whole(), whole(), whole(), &blocks));
    reel_handoff_free(handoff);
    reel_directory_free(directory);
}

static reel_cache *reloaded(reel_cache *cache) {
    reel_snapshot *snapshot;
    const uint8_t *bytes;
    size_t count;
    assert(ok(reel_cache_save(cache, &snapshot)) &&
           ok(reel_snapshot_view(snapshot, &bytes, &count)));
    reel_cache_free(cache);
    assert(ok(reel_cache_load(bytes, count, &cache)));
    reel_snapshot_free(snapshot);
    return cache;
}

static void live_cache(void) {
    reel_rendition renditions[N];
    reel_transcode_graph *graph = NULL;
    reel_cache_summary summary = {.size = sizeof summary};
    reel_cache_answer answer = {.size = sizeof answer};
    reel_cache *cache;
    reel_keys *keys;
    uint32_t verdict;
    double now = 0, number;
    EACH(i) renditions[i] = (reel_rendition){100.0 * (i + 1), 10u << i, 10, 25};
    reel_transcode_ladder ladder = {sizeof ladder, SOME(renditions), NULL,
                                    1e3 * real(),  real(),           real()};
    reel_layered_settings settings = {sizeof settings, byte(), below(N), 0, 1, 0, byte() / 255.0};
    reel_cache_config config = {sizeof config, 4 * whole(), below(6), below(3), NULL,
                                NULL,          NULL,        below(2), 0};
    if (config.policy == REEL_CACHE_TRANSCODE || config.policy == REEL_CACHE_TRANSCODE_PUBLISHED)
        ok(reel_transcode_graph_new(&ladder, &graph));
    config.graph = graph;
    config.layered = config.policy == REEL_CACHE_LAYERED_PUBLISHED ? &settings : NULL;
    const int is_made = ok(reel_cache_new(&config, &cache));
    reel_transcode_graph_free(graph);
    if (!is_made) return;
    assert(ok(reel_keys_new(&keys)));
    while (input < input_end) {
        const uint8_t call = below(20);
        const reel_key key = {below(3), whole(), below(N + 1), 0};
        switch (call) {
        case 0: now = real(); break;
        case 1: ok(reel_cache_remove(cache, &key, keys, &verdict)); break;
        case 2: ok(reel_cache_set_size(cache, &key, whole(), keys)); break;
        case 3: ok(reel_cache_pin(cache, &key)); break;
        case 4: ok(reel_cache_unpin(cache, &key)); break;
        case 5: ok(reel_cache_resize(cache, 4 * whole(), keys)); break;
        case 6: ok(reel_cache_prefetch(cache, &key, byte(), keys)); break;
        case 7: cache = reloaded(cache); break;
        case 8: {
            reel_transcode_budget budget = {sizeof budget, 1, 1, real(), real(), real()};
            ok(reel_cache_set_budget(cache, &budget));
            ok(reel_cache_children(cache, &key, keys));
            ok(reel_cache_profit(cache, &key, &number));
            break;
        }
        case 9:
        case 10:
            if (ok(reel_cache_request(cache, now, &key, whole(), &answer)))
                ok(reel_cache_reserve(cache, now, &key, whole(), &answer, keys, &verdict));
            break;
        case 11: ok(reel_cache_commit(cache, now, &key, whole(), keys, &verdict)); break;
        case 12: ok(reel_cache_abandon(cache, now, &key)); break;
        default:
            ok(reel_cache_request(cache, now += call % 3, &key, whole(), &answer));
            ok(reel_cache_admit(cache, now, &key, whole(), keys, &verdict));
        }
        assert(ok(reel_cache_describe(cache, &summary)) &&
               summary.stored_bytes + summary.reserved_bytes <= summary.capacity_bytes);
    }
    reel_keys_free(keys);
    reel_cache_free(cache);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static void (*const parts[])(void) = {frames,       fgs_plans, fgs_streams,
                                          multiversion, handoffs,  live_cache};
    input = data;
    input_end = data + size;
    parts[below(sizeof parts / sizeof *parts)]();
    return 0;
}
