/* The live caches' contract through the one handle, under every policy, with and without shards. */
#include "check.h"

static const reel_rendition renditions[] = {{1e6, 0, 0, 0}, {2e6, 0, 0, 0}};
static reel_transcode_graph *graph;
static reel_keys *keys;

static reel_cache_config config_of(uint32_t policy, uint32_t shards, uint64_t capacity_bytes) {
    reel_cache_config config = {sizeof config, capacity_bytes, .policy = policy, .shards = shards};
    if (policy == REEL_CACHE_TRANSCODE || policy == REEL_CACHE_TRANSCODE_PUBLISHED)
        config.graph = graph;
    return config;
}

static size_t key_count(void) {
    const reel_key *first;
    size_t count;
    OK(reel_keys_view(keys, &first, &count));
    return count;
}

/* Requests an object twice, which passes every policy's threshold, and offers it. */
static uint32_t offer(reel_cache *cache, reel_key key, uint64_t size_bytes) {
    reel_cache_answer answer = {.size = sizeof answer};
    uint32_t verdict;
    OK(reel_cache_request(cache, 1, &key, size_bytes, &answer));
    OK(reel_cache_request(cache, NAN, &key, size_bytes, &answer));
    OK(reel_cache_admit(cache, -INFINITY, &key, size_bytes, keys, &verdict));
    return verdict;
}

static void one_objects_life(uint32_t policy, uint32_t shards) {
    const reel_cache_config config = config_of(policy, shards, 10000);
    const reel_key key = {UINT64_MAX, 425000000, 0, 0};
    reel_cache_answer answer = {.size = sizeof answer};
    reel_cache_summary summary = {.size = sizeof summary};
    reel_cache_object object;
    reel_snapshot *snapshot;
    reel_cache *cache;
    const reel_key *victims;
    const uint8_t *bytes;
    uint64_t size_bytes;
    uint32_t was_cached;
    size_t count;

    OK(reel_cache_new(&config, &cache));
    CHECK(offer(cache, key, 0) == REEL_REFUSED_EMPTY);
    CHECK(offer(cache, key, UINT64_MAX) == REEL_REFUSED_TOO_LARGE);
    FAILS(reel_cache_pin(cache, &key), REEL_ERROR_NOT_FOUND, "not cached");
    FAILS(reel_cache_set_size(cache, &key, 1, keys), REEL_ERROR_NOT_FOUND, "not cached");
    CHECK(offer(cache, key, 100) == REEL_ADMITTED && key_count() == 0);
    CHECK(offer(cache, key, 100) == REEL_REFUSED_ALREADY_CACHED);
    OK(reel_cache_set_size(cache, &key, 200, keys));
    INVALID(reel_cache_set_size(cache, &key, 0, keys), "size_bytes");
    INVALID(reel_cache_set_size(cache, &key, UINT64_MAX, keys), "size_bytes");
    INVALID(reel_cache_unpin(cache, &key), "not pinned");
    OK(reel_cache_pin(cache, &key));

    OK(reel_cache_save(cache, &snapshot));
    reel_cache_free(cache);
    OK(reel_snapshot_view(snapshot, &bytes, &count));
    OK(reel_cache_load(bytes, count, &cache));
    reel_snapshot_free(snapshot);

    FAILS(reel_cache_remove(cache, &key, keys, &was_cached), REEL_ERROR_PINNED, "pinned");
    FAILS(reel_cache_resize(cache, 199, keys), REEL_ERROR_PINNED, "pinned");
    FAILS(reel_cache_set_size(cache, &key, 10001, keys), REEL_ERROR_PINNED, "pinned");
    OK(reel_cache_request(cache, 2, &key, 0, &answer));
    CHECK(answer.kind == REEL_ANSWER_HIT);
    OK(reel_cache_describe(cache, &summary));
    CHECK(summary.capacity_bytes == 10000 && summary.stored_bytes == 200 && summary.pinned_bytes == 200);
    CHECK(summary.protected_bytes == 200 && summary.policy == policy && summary.shards == shards);
    CHECK(summary.hits == 3 && summary.misses == 6 && summary.admissions == 1 && summary.refusals == 3);
    OK(reel_cache_objects(cache, &object, 1, sizeof object, &count));
    CHECK(count == 1 && object.key.segment == key.segment && object.size_bytes == 200 && object.pins == 1);

    OK(reel_cache_unpin(cache, &key));
    OK(reel_cache_resize(cache, 199, keys));
    OK(reel_keys_view(keys, &victims, &count));
    CHECK(count == 1 && memcmp(victims, &key, sizeof key) == 0);
    OK(reel_cache_size_of(cache, &key, &size_bytes));
    CHECK(size_bytes == 0);
    OK(reel_cache_resize(cache, UINT64_MAX, keys));
    CHECK(offer(cache, key, REEL_CACHE_MAX_OBJECT_BYTES) == REEL_ADMITTED);
    for (uint32_t expected = 2; expected--;) {
        OK(reel_cache_remove(cache, &key, keys, &was_cached));
        CHECK(was_cached == expected && key_count() == 0);
    }
    reel_cache_free(cache);
}

static void pins_run_out(void) {
    const reel_cache_config config = config_of(REEL_CACHE_PLAYHEAD, 0, 1000);
    const reel_key key = {7, 0, 0, 0};
    reel_cache *cache;
    OK(reel_cache_new(&config, &cache));
    CHECK(offer(cache, key, 10) == REEL_ADMITTED);
    for (int pins = 0; pins < 65535; pins++)
        OK(reel_cache_pin(cache, &key));
    FAILS(reel_cache_pin(cache, &key), REEL_ERROR_TOO_MANY_PINS, "65535 pins");
    reel_cache_free(cache);
}

static void hints_follow_a_viewer(void) {
    const reel_cache_config config = config_of(REEL_CACHE_PLAYHEAD, 0, 1000);
    reel_cache_answer answer = {.size = sizeof answer};
    reel_key key = {7, 0, 0, 0};
    reel_cache *cache;
    const reel_key *wanted;
    size_t count;
    OK(reel_cache_new(&config, &cache));
    for (key.segment = 0; key.segment < 3000; key.segment++)
        OK(reel_cache_request(cache, 4.0 * (double)key.segment, &key, 10, &answer));
    key.segment--;
    OK(reel_cache_prefetch(cache, &key, 2, keys));
    OK(reel_keys_view(keys, &wanted, &count));
    CHECK(count == 2 && wanted[0].segment == 3000 && wanted[1].segment == 3001);
    reel_cache_free(cache);
}

/* Serves requests on a cache that other threads share, and returns the bytes that it gained. */
static void *serve(void *shared) {
    reel_cache *cache = shared;
    reel_cache_answer answer = {.size = sizeof answer};
    int64_t *gained_bytes = calloc(1, sizeof *gained_bytes);
    reel_keys *victims;
    CHECK(gained_bytes);
    OK(reel_keys_new(&victims));
    for (uint64_t step = 0; step < 3000; step++) {
        const reel_key key = {step * step % 23 + step / 300, step % 7, 0, 0}, *first;
        uint32_t verdict = REEL_REFUSED_NOT_WORTH_IT;
        size_t count;
        OK(reel_cache_request(cache, (double)step, &key, 100, &answer));
        if (answer.kind == REEL_ANSWER_HIT && reel_cache_pin(cache, &key) == REEL_OK)
            OK(reel_cache_unpin(cache, &key));
        else
            OK(reel_cache_admit(cache, (double)step, &key, 100, victims, &verdict));
        OK(reel_keys_view(victims, &first, &count));
        if (verdict == REEL_ADMITTED)
            *gained_bytes += 100 - 100 * (int64_t)count;
    }
    reel_keys_free(victims);
    return gained_bytes;
}

static void threads_agree_with_the_cache(uint32_t policy) {
    const reel_cache_config config = config_of(policy, 3, 6000);
    reel_cache_summary summary = {.size = sizeof summary};
    reel_cache *cache;
    pthread_t threads[4];
    int64_t stored_bytes = 0;
    OK(reel_cache_new(&config, &cache));
    for (size_t i = 0; i < COUNT(threads); i++)
        CHECK(pthread_create(&threads[i], NULL, serve, cache) == 0);
    for (size_t i = 0; i < COUNT(threads); i++) {
        void *gained_bytes;
        OK(reel_cache_describe(cache, &summary));
        CHECK(pthread_join(threads[i], &gained_bytes) == 0);
        stored_bytes += *(int64_t *)gained_bytes;
        free(gained_bytes);
    }
    OK(reel_cache_describe(cache, &summary));
    CHECK(summary.hits + summary.misses == 12000 && summary.evictions > 0 && summary.pinned_bytes == 0);
    CHECK(summary.stored_bytes == (uint64_t)stored_bytes && summary.stored_bytes <= 6000);
    reel_cache_free(cache);
}

static void bad_configs(void) {
    const reel_transcode_budget budget = {.size = sizeof budget};
    const reel_layered_settings settings = {.size = sizeof settings};
    reel_cache_config config = config_of(REEL_CACHE_PLAYHEAD, 0, 0);
    reel_cache *cache = NULL;
    INVALID(reel_cache_new(NULL, &cache), "config");
    INVALID(reel_cache_new(&config, NULL), "cache");
    INVALID_WITH(config.size, 0, reel_cache_new(&config, &cache), "size");
    INVALID_WITH(config.size, SIZE_MAX, reel_cache_new(&config, &cache), "size");
    UNSUPPORTED_WITH(config.policy, 99, reel_cache_new(&config, &cache), "policy");
    INVALID_WITH(config.policy, REEL_CACHE_TRANSCODE, reel_cache_new(&config, &cache), "graph");
    INVALID_WITH(config.shards, UINT32_MAX, reel_cache_new(&config, &cache), "shards");
    INVALID_WITH(config.graph, graph, reel_cache_new(&config, &cache), "graph");
    INVALID_WITH(config.budget, &budget, reel_cache_new(&config, &cache), "budget");
    INVALID_WITH(config.layered, &settings, reel_cache_new(&config, &cache), "layered");
    CHECK(cache == NULL);
    reel_cache_free(NULL);
    reel_keys_free(NULL);
    reel_snapshot_free(NULL);
}

/* Each call that takes a cache and a key, with one of them bad. */
static void refused_everywhere(reel_cache *cache, const reel_key *key, const char *text) {
    reel_cache_answer answer = {.size = sizeof answer};
    uint64_t size_bytes;
    uint32_t flag;
    double profit;
    INVALID(reel_cache_request(cache, 0, key, 1, &answer), text);
    INVALID(reel_cache_admit(cache, 0, key, 1, keys, &flag), text);
    INVALID(reel_cache_remove(cache, key, keys, &flag), text);
    INVALID(reel_cache_set_size(cache, key, 1, keys), text);
    INVALID(reel_cache_pin(cache, key), text);
    INVALID(reel_cache_unpin(cache, key), text);
    INVALID(reel_cache_size_of(cache, key, &size_bytes), text);
    INVALID(reel_cache_prefetch(cache, key, 1, keys), text);
    INVALID(reel_cache_parent(cache, key, keys), text);
    INVALID(reel_cache_children(cache, key, keys), text);
    INVALID(reel_cache_profit(cache, key, &profit), text);
}

static void bad_arguments(void) {
    const reel_cache_config config = config_of(REEL_CACHE_TRANSCODE, 0, 1000);
    const reel_key key = {1, 2, 0, 0}, too_high = {1, 2, 256, 0}, from_the_future = {1, 2, 0, 1}, *first;
    reel_cache_answer answer = {.size = sizeof answer};
    reel_cache_summary summary = {.size = sizeof summary};
    reel_cache_object object;
    reel_cache *cache;
    uint32_t flag;
    size_t count;
    OK(reel_cache_new(&config, &cache));
    refused_everywhere(NULL, &key, "cache");
    refused_everywhere(cache, NULL, "key");
    refused_everywhere(cache, &too_high, "key.rendition");
    FAILS(reel_cache_pin(cache, &from_the_future), REEL_ERROR_UNSUPPORTED, "reserved");
    INVALID(reel_cache_request(cache, 0, &key, 1, NULL), "answer");
    INVALID_WITH(answer.size, 0, reel_cache_request(cache, 0, &key, 1, &answer), "size");
    INVALID(reel_cache_admit(cache, 0, &key, 1, NULL, &flag), "victims");
    INVALID(reel_cache_admit(cache, 0, &key, 1, keys, NULL), "verdict");
    INVALID(reel_cache_remove(cache, &key, NULL, &flag), "victims");
    INVALID(reel_cache_remove(cache, &key, keys, NULL), "was_cached");
    INVALID(reel_cache_set_size(cache, &key, 1, NULL), "victims");
    INVALID(reel_cache_size_of(cache, &key, NULL), "size_bytes");
    INVALID(reel_cache_prefetch(cache, &key, SIZE_MAX, keys), "limit");
    INVALID(reel_cache_prefetch(cache, &key, 1, NULL), "wanted");
    INVALID(reel_cache_resize(NULL, 1, keys), "cache");
    INVALID(reel_cache_resize(cache, 1, NULL), "victims");
    INVALID(reel_cache_describe(NULL, &summary), "cache");
    INVALID(reel_cache_describe(cache, NULL), "summary");
    INVALID(reel_cache_objects(NULL, NULL, 0, 0, &count), "cache");
    INVALID(reel_cache_objects(cache, NULL, 1, sizeof object, &count), "objects");
    INVALID(reel_cache_objects(cache, &object, SIZE_MAX, sizeof object, &count), "objects");
    INVALID(reel_cache_objects(cache, &object, 1, 0, &count), "stride");
    INVALID(reel_cache_objects(cache, &object, 1, sizeof object, NULL), "count");
    INVALID(reel_keys_new(NULL), "keys");
    INVALID(reel_keys_view(NULL, &first, &count), "keys");
    INVALID(reel_keys_view(keys, NULL, &count), "first");
    INVALID(reel_keys_view(keys, &first, NULL), "count");
    /* None of those calls changed anything. */
    OK(reel_cache_describe(cache, &summary));
    CHECK(summary.misses + summary.admissions + summary.refusals == 0 && summary.capacity_bytes == 1000);
    reel_cache_free(cache);
}

/* Renews a snapshot's CRC-32. */
static void reseal(uint8_t *bytes, size_t count) {
    uint32_t crc = UINT32_MAX;
    for (size_t bit = 0; bit < 8 * (count - 4); bit++)
        crc = crc >> 1 ^ ((crc ^ (uint32_t)bytes[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
    for (size_t i = 0; i < 4; i++)
        bytes[count - 4 + i] = (uint8_t)(~crc >> 8 * i);
}

static void bad_snapshots(void) {
    const reel_cache_config config = config_of(REEL_CACHE_LAYERED, 0, 1000);
    reel_snapshot *snapshot;
    reel_cache *cache, *loaded = NULL;
    const uint8_t *bytes;
    uint8_t *copy;
    size_t count;
    OK(reel_cache_new(&config, &cache));
    INVALID(reel_cache_save(NULL, &snapshot), "cache");
    INVALID(reel_cache_save(cache, NULL), "snapshot");
    OK(reel_cache_save(cache, &snapshot));
    INVALID(reel_snapshot_view(NULL, &bytes, &count), "snapshot");
    INVALID(reel_snapshot_view(snapshot, NULL, &count), "bytes");
    INVALID(reel_snapshot_view(snapshot, &bytes, NULL), "count");
    OK(reel_snapshot_view(snapshot, &bytes, &count));
    INVALID(reel_cache_load(NULL, count, &loaded), "bytes");
    INVALID(reel_cache_load(bytes, SIZE_MAX, &loaded), "bytes");
    INVALID(reel_cache_load(bytes, count, NULL), "cache");
    INVALID(reel_cache_load(NULL, 0, &loaded), "not a cache snapshot");
    INVALID(reel_cache_load(bytes, count - 1, &loaded), "were expected");
    CHECK(copy = malloc(count));
    memcpy(copy, bytes, count);
    INVALID_WITH(copy[count / 2], ~bytes[count / 2], reel_cache_load(copy, count, &loaded), "damaged");
    copy[8] = 2;
    INVALID(reel_cache_load(copy, count, &loaded), "damaged");
    reseal(copy, count);
    FAILS(reel_cache_load(copy, count, &loaded), REEL_ERROR_UNSUPPORTED, "format version 2");
    CHECK(loaded == NULL);
    free(copy);
    reel_snapshot_free(snapshot);
    reel_cache_free(cache);
}

static void run(void) {
    const double costs[] = {0, 0, 0.5, 0};
    const reel_transcode_ladder ladder = {sizeof ladder, LIST(renditions), .costs = costs};
    OK(reel_transcode_graph_new(&ladder, &graph));
    OK(reel_keys_new(&keys));
    for (uint32_t policy = 0; policy <= REEL_CACHE_LAYERED_PUBLISHED; policy++) {
        one_objects_life(policy, 0);
        one_objects_life(policy, 3);
        threads_agree_with_the_cache(policy);
    }
    pins_run_out();
    hints_follow_a_viewer();
    bad_configs();
    bad_arguments();
    bad_snapshots();
    reel_keys_free(keys);
    reel_transcode_graph_free(graph);
}
