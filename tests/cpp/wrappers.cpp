// Every class of reelcache.hpp. Built with exceptions and without.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <numeric>

#include <reelcache.hpp>

#define CHECK(condition) check(static_cast<bool>(condition), #condition, __LINE__)

static void check(bool holds, const char *what, int line) {
    if (holds) return;
    std::fprintf(stderr, "wrappers.cpp:%d: %s\n  last message: %s\n", line, what,
                 reel_error_message());
    std::exit(1);
}

#ifdef __cpp_exceptions
template <class T> T ok(T value) { return value; }
template <class Call> reel::error failure(Call call) {
    try {
        call();
    } catch (const reel::error &error) {
        return error;
    }
    return reel::error(REEL_OK);
}
#else
template <class T> T ok(reel::result<T> result) {
    CHECK(result);
    return *std::move(result);
}
template <class Call> reel::error failure(Call call) {
    const auto result = call();
    return result ? reel::error(REEL_OK) : result.error();
}
#endif

static_assert(!std::is_copy_constructible_v<reel::frame_plan>);
static_assert(std::is_nothrow_move_constructible_v<reel::frame_plan>);
static_assert(sizeof(reel::frame_plan) == sizeof(void *));

template <class T, class = void> constexpr bool has_view = false;
template <class T>
constexpr bool has_view<T, std::void_t<decltype(std::declval<T>().view())>> = true;
static_assert(has_view<reel::snapshot &> && !has_view<reel::snapshot>);
static_assert(std::is_convertible_v<std::vector<int> &, reel::lasting<const int>>);
static_assert(std::is_convertible_v<reel::view<const int>, reel::lasting<const int>>);
static_assert(!std::is_convertible_v<std::vector<int>, reel::lasting<const int>>);

static void a_list_that_grows_between_calls_is_whole() {
    std::size_t length = 0;
    const auto growing = [&](int *first, std::size_t capacity, std::size_t, std::size_t *count) {
        *count = length = std::min<std::size_t>(length + 100, 300);
        std::fill_n(first, std::min(capacity, length), 1);
        return REEL_OK;
    };
    CHECK(ok(reel::detail::list<int>(growing)) == std::vector<int>(300, 1));
}

static void url_pattern() {
    const auto pattern = ok(reel::pattern::create("/vod/{title}/{rendition}/{segment}.ts"));
    const auto parts = ok(pattern.match("/vod/a/b/hd/7.ts"));
    CHECK(parts.title_text() == "a/b" && parts.rendition_text() == "hd" && parts.segment == 7);
    CHECK(parts.fields == ok(pattern.fields()) && !ok(pattern.match("/other")).matched);
    CHECK(failure([] { return reel::pattern::create("/{title}"); }).status() == REEL_ERROR_INVALID);
}

static void frame() {
    const std::vector<uint64_t> sizes{2, 8, 4};
    const std::size_t keyframes[] = {1};
    const uint64_t offsets[] = {0, 2, 10};
    auto problem = reel::frame_problem(sizes, keyframes);
    problem.bytes_per_frame_time = 1;
    problem.startup_frames = 2;
    problem.frame_offsets = offsets;
    const reel::error too_small = failure([&] { return reel::frame_plan::create(problem); });
    CHECK(too_small.status() == REEL_ERROR_INFEASIBLE);
    problem.buffer_bytes = ok(reel::least_buffer(problem, 10));
    CHECK(ok(reel::least_bandwidth(problem, 10)) == 1);

    auto first = ok(reel::frame_plan::create(problem));
    const reel::frame_plan plan = std::move(first);
    CHECK(!first && failure([&] { return first.describe(); }).status() == REEL_ERROR_INVALID);
    CHECK(std::strstr(too_small.what(), "frame_bytes[1]"));
    const auto summary = ok(plan.describe());
    CHECK(std::accumulate(summary.cached().begin(), summary.cached().end(), uint64_t{0}) == 10);
    CHECK(summary.sent()[0] == 2 && summary.levels()[1] == 8);
    CHECK(summary.store()[0].start >= 2 && summary.fetch()[0].start == 0);
}

static void fgs() {
    const reel_fgs_section sections[] = {{2, 1}};
    const reel_fgs_client clients[] = {reel::fgs_client(64, 1)};
    const reel_fgs_title titles[] = {reel::fgs_title(1, 32, sections, clients)};
    const auto problem = reel::fgs_problem(titles, 12);
    CHECK(ok(reel::least_budget(problem)) == 0);
    const auto plan = ok(reel::fgs_plan::create(problem));
    CHECK(ok(plan.describe()).origin_bps == 32 && ok(plan.title(0)).streaming_bps[0] == 64);
    CHECK(failure([&] { return plan.sections(1); }).status() == REEL_ERROR_INVALID);

    const reel_fgs_frame frames[] = {{4, 6}, {4, 6}};
    std::vector<uint8_t> stream(20), cached(12), joined(16), direct(16);
    std::iota(stream.begin(), stream.end(), uint8_t{0});
    const auto index = ok(reel::fgs_index::create(reel::fgs_stream(1, frames)));
    const auto stored = ok(reel::fgs_cut::create_stored(index, ok(plan.sections(0))));
    const auto wanted = ok(reel::fgs_cut::create(index, 64));
    const auto delivery = ok(reel::fgs_delivery::create(index, stored, wanted));
    CHECK(ok(index.describe()).full_bps == 80 && ok(stored.describe()).bytes == 12);
    CHECK(ok(delivery.describe()).origin_bytes == 4 && ok(delivery.pieces()).size() == 4);
    const uint8_t fetched[] = {6, 7, 16, 17};
    ok(stored.filter(stream, cached));
    ok(wanted.filter(stream, direct));
    ok(delivery.assemble(cached, fetched, joined));
    CHECK(joined == direct);
}

static void multiversion() {
    const reel_multiversion_version versions[] = {{1e6, 0.1}};
    const reel_multiversion_title titles[] = {reel::multiversion_title(600, versions)};
    const auto problem = reel::multiversion_problem(titles, 5000000, 1000000, false);
    const auto plan = ok(reel::multiversion_plan::create(problem));
    CHECK(ok(plan.describe()).origin_bps == ok(plan.title(0)).origin_bps);
    CHECK(ok(plan.prefixes(0)).at(0).cached_s == 40);
    auto scheduler = ok(reel::multiversion_scheduler::create(plan));
    const auto first = ok(scheduler.arrive(0, 0, 0));
    const std::size_t one = 1;
    auto again = ok(reel::multiversion_scheduler::create_stored(problem, &one, ok(plan.prefixes(0))));
    CHECK(ok(again.arrive(0, 0, 0)).legs[0].to_s == 40);
    double played_s = 0;
    for (const auto &leg : ok(scheduler.arrive(10, 0, 0)))
        played_s += leg.to_s - leg.from_s;
    CHECK(played_s == 600);
    ok(scheduler.cancel(0, first.legs[1].stream));
    CHECK(ok(scheduler.arrive(11, 0, 0)).legs[1].source == REEL_MULTIVERSION_FROM_NEW_SUFFIX);
}

static void live_cache() {
    auto cache = ok(reel::cache::create(reel::cache_config(100)));
    auto list = ok(reel::keys::create());
    const reel_key key = reel::key(7, 1, 3);
    CHECK(ok(cache.request(0, key, 10)).kind == REEL_ANSWER_ORIGIN);
    CHECK(ok(cache.admit(0, key, 10, list)) && list.view().empty());
    const reel::verdict again = ok(cache.admit(0, key, 10, list));
    CHECK(!again && again.code == REEL_REFUSED_ALREADY_CACHED);
    ok(cache.set_size(key, 20, list));
    ok(cache.pin(key));
    CHECK(failure([&] { return cache.remove(key, list); }).status() == REEL_ERROR_PINNED);
    ok(cache.unpin(key));
    ok(cache.prefetch(key, 2, list));
    for (const reel_key &hint : list)
        CHECK(hint.title == 7 && hint.segment > 3);

    const auto saved = ok(cache.save());
    auto loaded = ok(reel::cache::load(saved.view()));
    CHECK(ok(loaded.size_of(key)) == 20 && ok(loaded.objects()).at(0).key.segment == 3);
    CHECK(ok(loaded.remove(key, list)) && ok(loaded.describe()).objects == 0);
    ok(cache.resize(10, list));
    CHECK(list.view().size() == 1 && list.view()[0].rendition == 1);
}

static void work_in_flight() {
    auto config = reel::cache_config(100);
    config.work_in_flight = 1;
    auto cache = ok(reel::cache::create(config));
    auto victims = ok(reel::keys::create());
    const reel_key key = reel::key(7, 1, 3), next = reel::key(7, 1, 4);
    const reel_cache_answer answer = ok(cache.request(0, key, 10));
    CHECK(ok(cache.reserve(0, key, 10, &answer, victims)).code == REEL_RESERVE_ROOM);
    CHECK(!ok(cache.reserve(0, key, 10, &answer, victims)));
    CHECK(ok(cache.request(0, key, 10)).kind == REEL_ANSWER_JOIN);
    CHECK(ok(cache.reserve(0, next, 0, nullptr, victims)) && ok(cache.jobs()).size() == 2);
    CHECK(ok(cache.commit(1, key, 20, victims)) && ok(cache.size_of(key)) == 20);
    ok(cache.abandon(1, next));
    CHECK(ok(cache.describe()).jobs == 0);
}

static const reel_rendition renditions[] = {{1e6, 640, 360, 25}, {3e6, 1280, 720, 25}};

static reel_device device(double bandwidth_bps) {
    auto device = reel::sized<reel_device>();
    device.bandwidth_bps = bandwidth_bps;
    return device;
}

static void transcode() {
    auto ladder = reel::transcode_ladder(renditions);
    ladder.encode_pixels_per_s = 4.0 * 640 * 360 * 25;
    const auto graph = ok(reel::transcode_graph::create(ladder));
    CHECK(ok(graph.cost(1, 0)) == 0.25 && ok(graph.choose(device(2e6))) == 0);
    CHECK(ok(reel::segment_of(10, 25)) == 2 && ok(reel::blocks_of(10, 2, 26)).end == 26);

    auto config = reel::cache_config(100, REEL_CACHE_TRANSCODE_PUBLISHED);
    config.graph = graph.get();
    auto cache = ok(reel::cache::create(config));
    auto list = ok(reel::keys::create());
    ok(cache.set_budget(reel::sized<reel_transcode_budget>()));
    const reel_key low = reel::key(1, 0, 0), high = reel::key(1, 1, 0);
    for (const reel_key &key : {high, low})
        CHECK(ok(cache.admit(0, key, 10, list)));
    const auto copy = ok(cache.graph());
    CHECK(ok(copy.renditions()).at(1).height == 720);
    ok(cache.parent(low, list));
    CHECK(list.view()[0].rendition == 1);
    ok(cache.children(high, list));
    CHECK(list.view()[0].rendition == 0 && ok(cache.profit(high)) > 0);
}

static void layered() {
    auto cache = ok(reel::cache::create(reel::cache_config(100, REEL_CACHE_LAYERED_PUBLISHED)));
    CHECK(ok(cache.layers(1, 0)) == 0 && ok(cache.base_share()) == 0.5);

    const auto stream = reel::handoff_stream(renditions, 4, 9);
    const auto handoff = ok(reel::handoff::create(stream, device(9e6)));
    CHECK(ok(handoff.describe()).layers == 2 && ok(handoff.deliver(5, 1, 2)).from_old_proxy == 1);

    auto directory = ok(reel::directory::create(30));
    const reel_directory_distance distances[] = {{1, 0.01}, {2, 0.01}};
    for (uint64_t proxy : {1u, 2u})
        ok(directory.register_proxy(0, proxy, 0.1));
    ok(directory.update(1, 1, 0.9));
    CHECK(ok(directory.candidates(2, distances)).at(0).proxy == 2);
    CHECK(ok(directory.remove(2)) && ok(directory.expire(100)).at(0).proxy == 1);
    CHECK(ok(directory.expire(100)).empty());
}

int main() {
    CHECK(reel::abi_matches() && *reel::version());
    a_list_that_grows_between_calls_is_whole();
    url_pattern();
    frame();
    fgs();
    multiversion();
    live_cache();
    work_in_flight();
    transcode();
    layered();
}
