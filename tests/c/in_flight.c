/* Work in flight under every policy, with and without shards, and among threads. */
#include "check.h"

static const reel_rendition renditions[] = {{1e6, 0, 0, 0}, {2e6, 0, 0, 0}};
static reel_transcode_graph *graph;
static reel_keys *keys;

static reel_cache_config config_of(uint32_t policy, uint32_t shards) {
    reel_cache_config config = {sizeof config, 100000, .policy = policy, .shards = shards, .work_in_flight = 1};
    if (policy == REEL_CACHE_TRANSCODE || policy == REEL_CACHE_TRANSCODE_PUBLISHED)
        config.graph = graph;
    return config;
}

static reel_cache *cache_of(uint32_t policy, uint32_t shards) {
    const reel_cache_config config = config_of(policy, shards);
    reel_cache *cache;
    OK(reel_cache_new(&config, &cache));
    return cache;
}

static reel_cache_summary summary_of(const reel_cache *cache) {
    reel_cache_summary summary = {.size = sizeof summary};
    OK(reel_cache_describe(cache, &summary));
    return summary;
}

static uint32_t ask(reel_cache *cache, reel_key key) {
    reel_cache_answer answer = {.size = sizeof answer};
    OK(reel_cache_request(cache, 0, &key, 0, &answer));
    return answer.kind;
}

static uint32_t reserve(reel_cache *cache, reel_key key, uint64_t estimate_bytes) {
    uint32_t outcome;
    OK(reel_cache_reserve(cache, 0, &key, estimate_bytes, NULL, keys, &outcome));
    return outcome;
}

static uint32_t commit(reel_cache *cache, reel_key key, uint64_t size_bytes) {
    uint32_t verdict;
    OK(reel_cache_commit(cache, 0, &key, size_bytes, keys, &verdict));
    return verdict;
}

static size_t key_count(void) {
    const reel_key *first;
    size_t count;
    OK(reel_keys_view(keys, &first, &count));
    return count;
}

static void one_jobs_life(uint32_t policy, uint32_t shards) {
    const reel_key key = {7, 3, 0, 0}, other = {8, 3, 0, 0};
    reel_cache *cache = cache_of(policy, shards);
    reel_cache_summary summary;
    reel_cache_job job;
    reel_snapshot *snapshot;
    const uint8_t *bytes;
    uint32_t verdict;
    size_t count;

    /* Two requests pass every policy's threshold. */
    CHECK(ask(cache, key) == REEL_ANSWER_ORIGIN && ask(cache, key) == REEL_ANSWER_ORIGIN);
    CHECK(reserve(cache, key, 100) == REEL_RESERVE_ROOM);
    CHECK(reserve(cache, key, 100) == REEL_RESERVE_JOIN);

    OK(reel_cache_save(cache, &snapshot));
    reel_cache_free(cache);
    OK(reel_snapshot_view(snapshot, &bytes, &count));
    OK(reel_cache_load(bytes, count, &cache));
    reel_snapshot_free(snapshot);

    CHECK(ask(cache, key) == REEL_ANSWER_JOIN);
    FAILS(reel_cache_pin(cache, &key), REEL_ERROR_NOT_FOUND, "not cached");
    FAILS(reel_cache_resize(cache, 99, keys), REEL_ERROR_PINNED, "pinned");
    OK(reel_cache_admit(cache, 0, &key, 100, keys, &verdict));
    CHECK(verdict == REEL_REFUSED_IN_FLIGHT);
    OK(reel_cache_jobs(cache, &job, 1, sizeof job, &count));
    CHECK(count == 1 && job.key.title == 7 && job.reserved_bytes == 100);
    summary = summary_of(cache);
    CHECK(summary.policy == policy && summary.shards == shards && summary.work_in_flight == 1);
    CHECK(summary.jobs == 1 && summary.reserved_bytes == 100 && summary.joins == 1);
    CHECK(summary.objects == 0 && summary.stored_bytes == 0 && summary.pinned_bytes == 0);

    CHECK(commit(cache, key, 150) == REEL_ADMITTED);
    CHECK(ask(cache, key) == REEL_ANSWER_HIT && reserve(cache, key, 1) == REEL_RESERVE_CACHED);
    FAILS(reel_cache_commit(cache, 0, &key, 150, keys, &verdict), REEL_ERROR_NOT_FOUND, "no job");

    CHECK(reserve(cache, other, 0) == REEL_RESERVE_NO_ROOM && ask(cache, other) == REEL_ANSWER_JOIN);
    OK(reel_cache_abandon(cache, 0, &other));
    FAILS(reel_cache_abandon(cache, 0, &other), REEL_ERROR_NOT_FOUND, "no job");
    CHECK(ask(cache, other) == REEL_ANSWER_ORIGIN);
    summary = summary_of(cache);
    CHECK(summary.jobs == 0 && summary.protected_bytes == 0 && summary.stored_bytes == 150);
    reel_cache_free(cache);
}

static void unfinished_objects_are_hidden(void) {
    const reel_key low = {7, 3, 0, 0}, high = {7, 3, 1, 0};
    reel_cache *cache = cache_of(REEL_CACHE_LAYERED, 0);
    uint32_t layers;
    double profit;
    CHECK(reserve(cache, low, 10) == REEL_RESERVE_ROOM && reserve(cache, high, 10) == REEL_RESERVE_ROOM);
    CHECK(commit(cache, low, 10) == REEL_ADMITTED);
    OK(reel_cache_layers(cache, 7, 3, &layers));
    CHECK(layers == 1 && ask(cache, high) == REEL_ANSWER_JOIN);
    reel_cache_free(cache);

    cache = cache_of(REEL_CACHE_TRANSCODE_PUBLISHED, 0);
    OK(reel_cache_set_budget(cache, NULL));
    CHECK(reserve(cache, low, 10) == REEL_RESERVE_ROOM && reserve(cache, high, 10) == REEL_RESERVE_ROOM);
    FAILS(reel_cache_profit(cache, &high, &profit), REEL_ERROR_NOT_FOUND, "not cached");
    OK(reel_cache_parent(cache, &low, keys));
    CHECK(key_count() == 0 && commit(cache, high, 10) == REEL_ADMITTED);
    OK(reel_cache_children(cache, &high, keys));
    CHECK(key_count() == 0 && commit(cache, low, 10) == REEL_ADMITTED);
    OK(reel_cache_children(cache, &high, keys));
    CHECK(key_count() == 1);
    reel_cache_free(cache);
}

enum { THREADS = 4, SEGMENTS = 2000 };

struct viewer {
    reel_cache *cache;
    int fetches;
};

static void *play(void *argument) {
    struct viewer *viewer = argument;
    reel_keys *victims;
    OK(reel_keys_new(&victims));
    for (uint64_t segment = 0; segment < SEGMENTS; segment++) {
        const reel_key key = {segment % 5, segment, 0, 0};
        reel_cache_answer answer = {.size = sizeof answer};
        uint32_t outcome;
        OK(reel_cache_request(viewer->cache, 0, &key, 1, &answer));
        if (answer.kind != REEL_ANSWER_ORIGIN) continue;
        OK(reel_cache_reserve(viewer->cache, 0, &key, 1, &answer, victims, &outcome));
        if (outcome != REEL_RESERVE_ROOM && outcome != REEL_RESERVE_NO_ROOM) continue;
        viewer->fetches++;
        OK(reel_cache_commit(viewer->cache, 0, &key, 2, victims, &outcome));
    }
    reel_keys_free(victims);
    return NULL;
}

static void threads_fetch_each_segment_once(void) {
    reel_cache *cache = cache_of(REEL_CACHE_TRANSCODE, 2);
    struct viewer viewers[THREADS];
    pthread_t threads[THREADS];
    int fetches = 0;
    for (int i = 0; i < THREADS; i++) {
        viewers[i] = (struct viewer){cache, 0};
        CHECK(pthread_create(&threads[i], NULL, play, &viewers[i]) == 0);
    }
    for (int i = 0; i < THREADS; i++) {
        CHECK(pthread_join(threads[i], NULL) == 0);
        fetches += viewers[i].fetches;
    }
    CHECK(fetches == SEGMENTS && summary_of(cache).jobs == 0);
    reel_cache_free(cache);
}

static void bad_arguments(void) {
    const reel_key key = {7, 3, 0, 0};
    reel_cache_config config = config_of(REEL_CACHE_PLAYHEAD, 0);
    reel_cache_answer answer = {.size = sizeof answer};
    reel_cache *cache = cache_of(REEL_CACHE_PLAYHEAD, 0);
    uint32_t outcome;
    size_t count;
    INVALID(reel_cache_reserve(NULL, 0, &key, 1, NULL, keys, &outcome), "cache");
    INVALID(reel_cache_reserve(cache, 0, NULL, 1, NULL, keys, &outcome), "key");
    INVALID(reel_cache_reserve(cache, 0, &key, 1, NULL, NULL, &outcome), "victims");
    INVALID(reel_cache_reserve(cache, 0, &key, 1, NULL, keys, NULL), "outcome");
    INVALID_WITH(answer.cpu_s, NAN, reel_cache_reserve(cache, 0, &key, 1, &answer, keys, &outcome), "cpu_s");
    CHECK(summary_of(cache).jobs == 0 && reserve(cache, key, 1) == REEL_RESERVE_ROOM);
    INVALID(reel_cache_commit(cache, 0, &key, 1, NULL, &outcome), "victims");
    INVALID(reel_cache_commit(cache, 0, &key, 1, keys, NULL), "verdict");
    INVALID(reel_cache_jobs(cache, NULL, 0, 0, NULL), "count");
    CHECK(summary_of(cache).jobs == 1);
    reel_cache_free(cache);

    INVALID_WITH(config.work_in_flight, 2, reel_cache_new(&config, &cache), "work_in_flight");
    UNSUPPORTED_WITH(config.reserved, 1, reel_cache_new(&config, &cache), "reserved");
    /* A program built against ABI 1.0 has a shorter config. */
    config.size = offsetof(reel_cache_config, work_in_flight);
    OK(reel_cache_new(&config, &cache));
    INVALID(reel_cache_reserve(cache, 0, &key, 1, NULL, keys, &outcome), "work_in_flight");
    INVALID(reel_cache_abandon(cache, 0, &key), "work_in_flight");
    OK(reel_cache_jobs(cache, NULL, 0, 0, &count));
    CHECK(count == 0 && summary_of(cache).work_in_flight == 0);
    reel_cache_free(cache);
}

static void run(void) {
    const double costs[] = {0, 0, 0.5, 0};
    const reel_transcode_ladder ladder = {sizeof ladder, LIST(renditions), .costs = costs};
    OK(reel_transcode_graph_new(&ladder, &graph));
    OK(reel_keys_new(&keys));
    for (uint32_t policy = 0; policy <= REEL_CACHE_LAYERED_PUBLISHED; policy++) {
        one_jobs_life(policy, 0);
        one_jobs_life(policy, 3);
    }
    unfinished_objects_are_hidden();
    threads_fetch_each_segment_once();
    bad_arguments();
    reel_keys_free(keys);
    reel_transcode_graph_free(graph);
}
