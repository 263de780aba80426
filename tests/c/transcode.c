/* The transcoding cache: its graph, budgets, tree and segmentation. */
#include "check.h"

static reel_rendition renditions[] = {{4e5, 100, 100, 25}, {8e5, 200, 100, 25}, {16e5, 400, 200, 25}};

static reel_transcode_graph *graph_from_speeds(void) {
    const double costs[9] = {0, 0, 0, NAN, 0, 0, 0, 0, 0};
    reel_transcode_ladder ladder = {sizeof ladder, LIST(renditions), .encode_pixels_per_s = 1e6};
    reel_transcode_graph *graph;
    INVALID(reel_transcode_graph_new(NULL, &graph), "ladder");
    INVALID(reel_transcode_graph_new(&ladder, NULL), "graph");
#define BAD(place, value, text) INVALID_WITH(place, value, reel_transcode_graph_new(&ladder, &graph), text)
    BAD(ladder.renditions, NULL, "renditions");
    BAD(ladder.rendition_count, 0, "number of renditions");
    BAD(ladder.rendition_count, SIZE_MAX, "renditions");
    BAD(ladder.rendition_stride, 0, "stride");
    BAD(renditions[1].rate_bps, NAN, "renditions[1].rate_bps");
    BAD(renditions[2].frames_per_s, NAN, "renditions[2].frames_per_s");
    BAD(ladder.encode_pixels_per_s, NAN, "encode_pixels_per_s");
    BAD(ladder.decode_pixels_per_s, NAN, "decode_pixels_per_s");
    BAD(ladder.origin_link_bps, NAN, "origin_link_bps");
    BAD(ladder.costs, costs, "costs");
    ladder.costs = costs;
    BAD(ladder.encode_pixels_per_s, 0, "version 0 from 1");
    ladder.costs = NULL;
    OK(reel_transcode_graph_new(&ladder, &graph));
    return graph;
}

static void costs_and_devices(const reel_transcode_graph *graph) {
    reel_device device = {sizeof device, 1e7, .width = 320};
    uint32_t rendition;
    double cost;
    OK(reel_transcode_graph_cost(graph, 2, 1, &cost));
    NEAR(cost, 0.5);
    OK(reel_transcode_graph_cost(graph, 1, 255, &cost));
    CHECK(isinf(cost));
    INVALID(reel_transcode_graph_cost(NULL, 2, 1, &cost), "graph");
    INVALID(reel_transcode_graph_cost(graph, UINT32_MAX, 1, &cost), "source");
    INVALID(reel_transcode_graph_cost(graph, 2, 1, NULL), "cost");
    OK(reel_transcode_graph_choose(graph, &device, &rendition));
    CHECK(rendition == 1);
    INVALID(reel_transcode_graph_choose(NULL, &device, &rendition), "graph");
    INVALID(reel_transcode_graph_choose(graph, NULL, &rendition), "device");
    INVALID(reel_transcode_graph_choose(graph, &device, NULL), "rendition");
    INVALID_WITH(device.bandwidth_bps, NAN, reel_transcode_graph_choose(graph, &device, &rendition), "bandwidth_bps");
    INVALID_WITH(device.frames_per_s, NAN, reel_transcode_graph_choose(graph, &device, &rendition), "frames_per_s");
    device.bandwidth_bps = 1e5;
    FAILS(reel_transcode_graph_choose(graph, &device, &rendition), REEL_ERROR_INFEASIBLE, "device");
}

static void serves_within_a_budget(const reel_transcode_graph *graph) {
    reel_transcode_budget budget = {sizeof budget, .limit_cpu = 1, .limit_origin = 1, .cpu_cores = 1, .origin_bps = 1e5};
    const reel_cache_config config = {sizeof config, 1 << 30, REEL_CACHE_TRANSCODE_PUBLISHED, .graph = graph, .budget = &budget};
    const reel_key high = {1, 0, 2, 0}, middle = {1, 0, 1, 0}, unknown = {1, 0, 3, 0}, *found;
    const uint32_t kinds[] = {REEL_ANSWER_ORIGIN, REEL_ANSWER_BLOCKED};
    reel_cache_answer answer = {.size = sizeof answer};
    reel_cache *cache;
    reel_keys *keys;
    reel_transcode_graph *copy;
    reel_rendition listed[3];
    uint32_t verdict;
    double profit;
    size_t count;
    OK(reel_keys_new(&keys));
    OK(reel_cache_new(&config, &cache));
    OK(reel_cache_admit(cache, 0, &unknown, 1, keys, &verdict));
    CHECK(verdict == REEL_REFUSED_UNKNOWN_RENDITION);
    OK(reel_cache_admit(cache, 0, &high, 800000, keys, &verdict));

    OK(reel_cache_request(cache, 0, &middle, 400000, &answer));
    CHECK(answer.kind == REEL_ANSWER_TRANSCODE && answer.source.rendition == 2 && answer.cpu_s == 2);
    OK(reel_cache_unpin(cache, &answer.source));
    for (size_t i = 0; i < COUNT(kinds); i++) {
        OK(reel_cache_request(cache, 0, &middle, 400000, &answer));
        CHECK(answer.kind == kinds[i]);
    }
    INVALID(reel_cache_set_budget(NULL, &budget), "cache");
    INVALID_WITH(budget.limit_cpu, 2, reel_cache_set_budget(cache, &budget), "limit_cpu");
    INVALID_WITH(budget.limit_cpu, 0, reel_cache_set_budget(cache, &budget), "cpu_cores");
    INVALID_WITH(budget.cpu_cores, NAN, reel_cache_set_budget(cache, &budget), "cpu_cores");
    INVALID_WITH(budget.origin_bps, NAN, reel_cache_set_budget(cache, &budget), "origin_bps");
    INVALID_WITH(budget.burst_s, NAN, reel_cache_set_budget(cache, &budget), "burst_s");
    OK(reel_cache_set_budget(cache, NULL));
    OK(reel_cache_request(cache, 0, &middle, 400000, &answer));
    CHECK(answer.kind == REEL_ANSWER_TRANSCODE);

    FAILS(reel_cache_profit(cache, &middle, &profit), REEL_ERROR_NOT_FOUND, "not cached");
    OK(reel_cache_admit(cache, 0, &middle, 400000, keys, &verdict));
    OK(reel_cache_profit(cache, &high, &profit));
    NEAR(profit, 4 + (1 - 0.25));
    OK(reel_cache_parent(cache, &middle, keys));
    OK(reel_keys_view(keys, &found, &count));
    CHECK(count == 1 && found->rendition == 2);
    OK(reel_cache_children(cache, &high, keys));
    OK(reel_keys_view(keys, &found, &count));
    CHECK(count == 1 && found->rendition == 1);
    INVALID(reel_cache_graph(NULL, &copy), "cache");
    INVALID(reel_cache_graph(cache, NULL), "graph");
    OK(reel_cache_graph(cache, &copy));
    OK(reel_transcode_graph_renditions(copy, LIST(listed), &count));
    CHECK(count == 3 && memcmp(listed, renditions, sizeof listed) == 0);
    INVALID(reel_transcode_graph_renditions(NULL, LIST(listed), &count), "graph");
    INVALID(reel_transcode_graph_renditions(copy, NULL, 1, sizeof *listed, &count), "renditions");
    INVALID(reel_transcode_graph_renditions(copy, listed, SIZE_MAX, sizeof *listed, &count), "limit");
    reel_transcode_graph_free(copy);
    INVALID(reel_cache_profit(cache, &high, NULL), "profit");
    INVALID(reel_cache_parent(cache, &high, NULL), "parent");
    INVALID(reel_cache_children(cache, &high, NULL), "children");
    reel_cache_free(cache);
    reel_keys_free(keys);
}

static void other_policies_have_no_budget(void) {
    const reel_cache_config config = {sizeof config, .capacity_bytes = 1};
    reel_cache *cache;
    OK(reel_cache_new(&config, &cache));
    INVALID(reel_cache_set_budget(cache, NULL), "not REEL_CACHE_TRANSCODE");
    reel_cache_free(cache);
}

static void segmentation(void) {
    reel_range blocks;
    uint64_t segment;
    OK(reel_transcode_segment_of(0, UINT64_MAX, &segment));
    CHECK(segment == 64);
    OK(reel_transcode_segment_of(10, 25, &segment));
    CHECK(segment == 2);
    OK(reel_transcode_blocks_of(0, 4, 13, &blocks));
    CHECK(blocks.start == 8 && blocks.end == 13);
    OK(reel_transcode_blocks_of(UINT64_MAX, UINT64_MAX, UINT64_MAX, &blocks));
    CHECK(blocks.start == blocks.end);
    INVALID(reel_transcode_segment_of(0, 0, NULL), "segment");
    INVALID(reel_transcode_blocks_of(0, 0, 0, NULL), "blocks");
}

static void run(void) {
    reel_transcode_graph *graph = graph_from_speeds();
    costs_and_devices(graph);
    serves_within_a_budget(graph);
    other_policies_have_no_budget();
    segmentation();
    reel_transcode_graph_free(graph);
    reel_transcode_graph_free(NULL);
}
