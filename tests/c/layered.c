/* The layered cache, a handoff between two of them, and the directory of proxies. */
#include "check.h"

/* A cache that holds the lowest `layers` of segment 41 of title 7. */
static reel_cache *cache_with(uint32_t layers, const reel_layered_settings *settings) {
    const uint32_t policy = settings ? REEL_CACHE_LAYERED_PUBLISHED : REEL_CACHE_LAYERED;
    const reel_cache_config config = {sizeof config, 1000, policy, .layered = settings};
    reel_cache_answer answer = {.size = sizeof answer};
    reel_key key = {7, 41, 3, 0};
    reel_cache *cache;
    reel_keys *victims;
    uint32_t verdict;
    OK(reel_cache_new(&config, &cache));
    OK(reel_keys_new(&victims));
    OK(reel_cache_request(cache, 0, &key, 0, &answer));
    OK(reel_cache_admit(cache, 0, &key, 10, victims, &verdict));
    CHECK(answer.kind == REEL_ANSWER_ORIGIN && verdict == REEL_REFUSED_MISSING_LOWER_LAYER);
    for (key.rendition = 0; key.rendition < layers; key.rendition++) {
        OK(reel_cache_admit(cache, 0, &key, 10, victims, &verdict));
        CHECK(verdict == REEL_ADMITTED);
    }
    OK(reel_cache_request(cache, 0, &key, 0, &answer));
    CHECK(answer.kind == REEL_ANSWER_PARTIAL && answer.cached_layers == layers);
    reel_keys_free(victims);
    return cache;
}

static void settings_and_partitions(void) {
    reel_layered_settings settings = {sizeof settings, .least_requests = 1, .fix_partition = 1, .set_weight = 1, .base_share = 0.3};
    const reel_cache_config config = {sizeof config, 1000, REEL_CACHE_LAYERED_PUBLISHED, .layered = &settings};
    const reel_key base = {7, 41, 0, 0}, *above;
    reel_cache *cache = cache_with(3, &settings);
    reel_keys *victims;
    uint32_t number;
    double share;
    size_t count;
    OK(reel_cache_base_share(cache, &share));
    NEAR(share, 0.3);
    INVALID(reel_cache_base_share(NULL, &share), "cache");
    INVALID(reel_cache_base_share(cache, NULL), "share");
    INVALID(reel_cache_layers(NULL, 7, 41, &number), "cache");
    INVALID(reel_cache_layers(cache, 7, 41, NULL), "layers");
    OK(reel_keys_new(&victims));
    OK(reel_cache_remove(cache, &base, victims, &number));
    OK(reel_keys_view(victims, &above, &count));
    CHECK(count == 2 && above[0].rendition == 2 && above[1].rendition == 1);
    reel_keys_free(victims);
    reel_cache_free(cache);
    INVALID_WITH(settings.base_share, NAN, reel_cache_new(&config, &cache), "base_share");
    INVALID_WITH(settings.weight, NAN, reel_cache_new(&config, &cache), "weight");
    INVALID_WITH(settings.fix_partition, 0, reel_cache_new(&config, &cache), "base_share");
    INVALID_WITH(settings.set_weight, 2, reel_cache_new(&config, &cache), "set_weight");
    INVALID_WITH(settings.window_requests, UINT32_MAX, reel_cache_new(&config, &cache), "window_requests");
}

static void handoff_uses_both_proxies(void) {
    reel_rendition layers[] = {{1e5, 0, 0, 0}, {2e5, 0, 0, 0}, {4e5, 0, 0, 0}, {8e5, 0, 0, 0}, {16e5, 0, 0, 0}};
    reel_handoff_stream stream = {sizeof stream, LIST(layers), .last_segment = 41, .segment = 41, .held_layers = 1};
    reel_device device = {sizeof device, .bandwidth_bps = 1e6};
    reel_handoff_summary summary = {.size = sizeof summary};
    reel_handoff_delivery delivery = {.size = sizeof delivery};
    reel_cache *old_proxy = cache_with(3, NULL), *new_proxy = cache_with(2, NULL);
    reel_handoff *handoff;
    uint32_t old_layers, new_layers;
    double share;
    OK(reel_handoff_new(&stream, &device, &handoff));
    OK(reel_handoff_describe(handoff, &summary));
    CHECK(summary.layers == 4 && !summary.is_finished && summary.first_segment == 41);
    OK(reel_cache_layers(old_proxy, 7, 41, &old_layers));
    OK(reel_cache_layers(new_proxy, 7, 41, &new_layers));
    OK(reel_handoff_deliver(handoff, 41, new_layers, old_layers, &delivery));
    CHECK(delivery.first_layer == 1 && delivery.from_new_proxy == 1);
    CHECK(delivery.from_old_proxy == 1 && delivery.from_origin == 1);
    OK(reel_handoff_deliver(handoff, 41, UINT32_MAX, UINT32_MAX, &delivery));
    CHECK(delivery.from_new_proxy == 3 && delivery.from_old_proxy + delivery.from_origin == 0);

    INVALID(reel_cache_base_share(old_proxy, &share), "PUBLISHED");
    INVALID(reel_handoff_deliver(handoff, 42, 0, 0, &delivery), "segment");
    INVALID(reel_handoff_deliver(NULL, 41, 0, 0, &delivery), "handoff");
    INVALID(reel_handoff_deliver(handoff, 41, 0, 0, NULL), "delivery");
    INVALID(reel_handoff_describe(NULL, &summary), "handoff");
    INVALID(reel_handoff_describe(handoff, NULL), "summary");
    reel_handoff_free(handoff);
    INVALID(reel_handoff_new(NULL, &device, &handoff), "stream");
    INVALID(reel_handoff_new(&stream, NULL, &handoff), "device");
    INVALID(reel_handoff_new(&stream, &device, NULL), "handoff");
#define BAD(place, value, text) INVALID_WITH(place, value, reel_handoff_new(&stream, &device, &handoff), text)
    BAD(stream.last_segment, 0, "one past last_segment");
    BAD(stream.layers, NULL, "layers");
    BAD(stream.layer_count, 0, "layers");
    BAD(stream.layer_count, SIZE_MAX, "layers");
    BAD(stream.held_layers, UINT32_MAX, "held_layers");
    BAD(layers[3].rate_bps, NAN, "layers[3].rate_bps");

    device.bandwidth_bps = 1e5;
    OK(reel_handoff_new(&stream, &device, &handoff));
    OK(reel_handoff_describe(handoff, &summary));
    CHECK(summary.layers == 1 && summary.is_finished);
    reel_handoff_free(handoff);
    device.bandwidth_bps = 0;
    FAILS(reel_handoff_new(&stream, &device, &handoff), REEL_ERROR_INFEASIBLE, "base layer");
    reel_handoff_free(NULL);
    reel_cache_free(old_proxy);
    reel_cache_free(new_proxy);
}

static void directory_ranks_proxies(void) {
    reel_directory_distance distances[] = {{1, 0.01}, {2, 0.04}};
    reel_directory_candidate best[3];
    reel_directory_expiry expired[1];
    reel_directory *directory;
    uint32_t was_listed;
    size_t count;
    INVALID(reel_directory_new(NAN, &directory), "lifetime_s");
    INVALID(reel_directory_new(30, NULL), "directory");
    OK(reel_directory_new(30, &directory));
    OK(reel_directory_register(directory, 0, 1, 0.9));
    OK(reel_directory_register(directory, NAN, 2, 0.2));
    OK(reel_directory_register(directory, 0, 3, 0));
    OK(reel_directory_candidates(directory, 5, LIST(distances), LIST(best), &count));
    CHECK(count == 3 && best[0].proxy == 2 && best[1].proxy == 1 && isinf(best[2].delay_s));
    NEAR(best[0].delay_s, 0.05);
    OK(reel_directory_update(directory, 20, 1, 0.5));
    for (uint64_t proxy = 2; proxy <= 3; proxy++) {
        OK(reel_directory_expire(directory, 40, LIST(expired), &count));
        CHECK(count == 4 - proxy && expired->proxy == proxy);
    }
    FAILS(reel_directory_update(directory, 40, 2, 0), REEL_ERROR_NOT_FOUND, "proxy 2");
    OK(reel_directory_remove(directory, 1, &was_listed));
    OK(reel_directory_candidates(directory, NAN, NULL, 0, 0, NULL, 0, 0, &count));
    CHECK(was_listed && count == 0);

    INVALID(reel_directory_register(NULL, 0, 1, 0), "directory");
    INVALID(reel_directory_register(directory, 0, 1, NAN), "load");
    INVALID(reel_directory_update(NULL, 0, 1, 0), "directory");
    INVALID(reel_directory_remove(NULL, 1, &was_listed), "directory");
    INVALID(reel_directory_remove(directory, 1, NULL), "was_listed");
    INVALID(reel_directory_expire(NULL, 0, LIST(expired), &count), "directory");
    INVALID(reel_directory_expire(directory, 0, NULL, 1, 8, &count), "expired");
    INVALID(reel_directory_expire(directory, 0, expired, SIZE_MAX, 8, &count), "expired");
    INVALID(reel_directory_expire(directory, 0, LIST(expired), NULL), "count");
    INVALID(reel_directory_candidates(NULL, 0, LIST(distances), LIST(best), &count), "directory");
    INVALID(reel_directory_candidates(directory, 0, NULL, 1, sizeof *distances, LIST(best), &count), "distances");
    INVALID(reel_directory_candidates(directory, 0, distances, SIZE_MAX, sizeof *distances, LIST(best), &count), "distances");
    INVALID(reel_directory_candidates(directory, 0, LIST(distances), best, SIZE_MAX, sizeof *best, &count), "candidates");
    INVALID(reel_directory_candidates(directory, 0, LIST(distances), LIST(best), NULL), "count");
    distances[1].round_trip_s = NAN;
    INVALID(reel_directory_candidates(directory, 0, LIST(distances), LIST(best), &count), "distances[1].round_trip_s");
    reel_directory_free(directory);
    reel_directory_free(NULL);
}

static void run(void) {
    settings_and_partitions();
    handoff_uses_both_proxies();
    directory_ranks_proxies();
}
