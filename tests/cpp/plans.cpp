// Saved plans and plans from streams, through reelcache.hpp. Built with exceptions and without.
#include <cstdlib>
#include <fstream>
#include <string>

#include <reelcache.hpp>

#define CHECK(condition) check(static_cast<bool>(condition), #condition, __LINE__)

static void check(bool holds, const char *what, int line) {
    if (holds) return;
    std::fprintf(stderr, "plans.cpp:%d: %s\n  last message: %s\n", line, what, reel_error_message());
    std::exit(1);
}

#ifdef __cpp_exceptions
template <class T> T ok(T value) { return value; }
#else
template <class T> T ok(reel::result<T> result) {
    CHECK(result);
    return *std::move(result);
}
#endif

static reel::saved_plan open_sample(const char *path) {
    std::ifstream file(path);
    const std::string text(std::istreambuf_iterator<char>(file), {});
    return ok(reel::saved_plan::create("\xef\xbb\xbf" + text)); // As Notepad would save it.
}

int main() {
    const auto patch = open_sample("tests/stored/patch-plan-1.json");
    const std::size_t news = ok(patch.find("news"));
    CHECK(ok(patch.describe()).title_count == 1 && ok(patch.title(news)).duration_s == 600);
    CHECK(ok(patch.stretches(news)).at(0).to_s == 60);
    auto scheduler = ok(reel::multiversion_scheduler::create_saved(patch));
    CHECK(ok(scheduler.arrive(0, news, 1)).count == 2);

    // Parameter sets, and one frame with one quality layer.
    const uint8_t stream[] = {0, 0, 1, 0x67, 0x42, 0, 0x0a, 0xf8, 0x41, 0xa2, 0, 0, 1, 0x68, 0xce, 0x38,
                              0x80, 0, 0, 1, 0x65, 0x88, 0x88, 0, 0, 1, 0x74, 0xc0, 1, 7, 0x88, 0x88};
    const auto index = ok(reel::fgs_index::create_svc(stream, 0.25));
    const auto scalable = open_sample("tests/stored/scalable-plan-1.json");
    CHECK(ok(ok(reel::fgs_cut::create_saved(index, scalable, 0)).describe()).bytes == sizeof stream);

    const reel_fgs_section sections[] = {{4, 1}};
    const reel_fgs_client clients[] = {reel::fgs_client(1e6, 1)};
    const reel_fgs_title titles[] = {reel::fgs_title(1, 0, sections, clients)};
    const reel_fgs_index *indexes[] = {index.get()};
    const auto plan = ok(reel::fgs_plan::create_streams(reel::fgs_problem(titles, 30), indexes));
    CHECK(ok(plan.describe()).cached_bytes == 23);
}
