// Reelcache for C++17: move-only owners and array views over reelcache.h, whose comments say what
// each call does. A class `reel::x` wraps the handle `reel_x`, and its method `y` wraps `reel_x_y`.
// This file is written by hand, and a test checks that it wraps every C function.
//
// With exceptions, a failed call throws reel::error. Under -fno-exceptions, it returns a
// reel::result instead. Const methods may run concurrently on one object.
#ifndef REELCACHE_HPP
#define REELCACHE_HPP

#include <cstdio>
#include <exception>
#include <iterator>
#include <memory>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "reelcache.h"

namespace reel {

// A failed call's status, with a copy of its message.
class error : public std::exception {
  public:
    explicit error(reel_status status) noexcept : status_(status) {
        std::snprintf(message_, sizeof message_, "%s", reel_error_message());
    }
    reel_status status() const noexcept { return status_; }
    const char *what() const noexcept override { return message_; }

  private:
    reel_status status_;
    char message_[512];
};

// The value of a call that gives nothing else.
struct done {};

// A value or an error. Test it before you take either.
template <class T> class [[nodiscard]] result {
  public:
    result(T value) : value_(std::move(value)) {}
    result(const reel::error &failure) : error_(std::make_unique<reel::error>(failure)) {}
    explicit operator bool() const noexcept { return value_.has_value(); }
    T &operator*() & noexcept { return *value_; }
    const T &operator*() const & noexcept { return *value_; }
    T operator*() && { return std::move(*value_); }
    T *operator->() noexcept { return &*value_; }
    const T *operator->() const noexcept { return &*value_; }
    const reel::error &error() const noexcept { return *error_; }

  private:
    std::optional<T> value_;
    std::unique_ptr<reel::error> error_;
};

// An array that belongs to someone else.
template <class T> class view {
  public:
    constexpr view() noexcept = default;
    constexpr view(T *data, std::size_t size) noexcept : data_(data), size_(size) {}
    template <class Array,
              class Element = std::remove_pointer_t<decltype(std::data(std::declval<Array &>()))>,
              class = std::enable_if_t<std::is_convertible_v<Element (*)[], T (*)[]>>>
    constexpr view(Array &&array) noexcept : data_(std::data(array)), size_(std::size(array)) {}
    constexpr T *data() const noexcept { return data_; }
    constexpr std::size_t size() const noexcept { return size_; }
    constexpr bool empty() const noexcept { return size_ == 0; }
    constexpr T *begin() const noexcept { return data_; }
    constexpr T *end() const noexcept { return data_ + size_; }
    constexpr T &operator[](std::size_t index) const noexcept { return data_[index]; }

  private:
    T *data_ = nullptr;
    std::size_t size_ = 0;
};

// A view that a builder's struct goes on pointing into, so it refuses a temporary container.
template <class T> struct lasting : view<T> {
    constexpr lasting() noexcept = default;
    constexpr lasting(T *data, std::size_t size) noexcept : view<T>(data, size) {}
    constexpr lasting(view<T> elements) noexcept : view<T>(elements) {}
    template <class Array, class = std::enable_if_t<std::is_convertible_v<Array &, view<T>>>>
    constexpr lasting(Array &array) noexcept : view<T>(array) {}
};

// A struct that starts with its own size, zeroed and with that size set.
template <class T> constexpr T sized() noexcept {
    T value{};
    value.size = sizeof value;
    return value;
}

// Whether the library that is loaded has all that this header declares.
inline bool abi_matches() noexcept {
    return reel_abi_version() / 65536 == REEL_ABI_MAJOR && reel_abi_version() >= REEL_ABI_VERSION;
}

inline const char *version() noexcept { return reel_version(); }

// The two ways of failing have a namespace each, so that one program can mix them.
#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
inline namespace throwing {
template <class T> using outcome = T;
namespace detail {
template <class T> [[noreturn]] T fail(reel_status status) { throw error(status); }
} // namespace detail
#else
inline namespace returning {
template <class T> using outcome = result<T>;
namespace detail {
template <class T> result<T> fail(reel_status status) { return error(status); }
} // namespace detail
#endif

// The outcome of any C call.
inline outcome<done> check(reel_status status) {
    if (status != REEL_OK) return detail::fail<done>(status);
    return done{};
}

namespace detail {

// Calls a function whose last argument is its output, and makes a T of that.
template <class T, class Output, class Call, class... Inputs>
outcome<T> into(Output output, Call call, Inputs... inputs) {
    const reel_status status = call(inputs..., &output);
    if (status != REEL_OK) return fail<T>(status);
    return T(output);
}

template <class T, class Call, class... Inputs> outcome<T> value(Call call, Inputs... inputs) {
    return into<T>(T{}, call, inputs...);
}

template <class T, class Call, class... Inputs> outcome<T> summary(Call call, Inputs... inputs) {
    return into<T>(sized<T>(), call, inputs...);
}

template <class Owner, class Call, class... Inputs>
outcome<Owner> make(Call call, Inputs... inputs) {
    return into<Owner>(typename Owner::pointer{}, call, inputs...);
}

// Calls a function that lists structs, with more room until they all fit. Other threads may add
// to a shared cache between the calls.
template <class T, class Call, class... Inputs>
outcome<std::vector<T>> list(Call call, Inputs... inputs) {
    std::vector<T> elements;
    for (std::size_t count = 0;; elements.resize(count + count / 8)) {
        const reel_status status =
            call(inputs..., elements.data(), elements.size(), sizeof(T), &count);
        if (status != REEL_OK) return fail<std::vector<T>>(status);
        if (count <= elements.size()) {
            elements.resize(count);
            return elements;
        }
    }
}

} // namespace detail

// Frees its handle. One that is empty or moved from fails every call with REEL_ERROR_INVALID.
template <class Handle, void (*Free)(Handle *)> class owner {
  public:
    using pointer = Handle *;
    owner() noexcept = default;
    explicit owner(Handle *adopted) noexcept : handle_(adopted) {}
    Handle *get() noexcept { return handle_.get(); }
    const Handle *get() const noexcept { return handle_.get(); }
    [[nodiscard]] Handle *release() noexcept { return handle_.release(); }
    explicit operator bool() const noexcept { return handle_ != nullptr; }

  private:
    struct deleter {
        void operator()(Handle *handle) const noexcept { Free(handle); }
    };
    std::unique_ptr<Handle, deleter> handle_;
};

// ---- URL patterns ----

// The texts of a match, as views. They are valid while the URL lives.
struct url_parts : reel_url_parts {
    explicit url_parts(const reel_url_parts &raw) : reel_url_parts(raw) {}
    std::string_view title_text() const noexcept { return {title, title_length}; }
    std::string_view rendition_text() const noexcept { return {rendition, rendition_length}; }
};

struct pattern : owner<reel_pattern, reel_pattern_free> {
    using owner::owner;
    static outcome<pattern> create(std::string_view text,
                                   uint32_t required_fields = REEL_URL_SEGMENT) {
        return detail::make<pattern>(reel_pattern_new, text.data(), text.size(), required_fields);
    }
    outcome<uint32_t> fields() const { return detail::value<uint32_t>(reel_pattern_fields, get()); }
    outcome<url_parts> match(std::string_view url) const {
        return detail::into<url_parts>(sized<reel_url_parts>(), reel_pattern_match, get(),
                                       url.data(), url.size());
    }
};

// ---- frame-cache ----

// The arrays of a summary, as views. They are valid while the plan lives.
struct frame_summary : reel_frame_plan_summary {
    explicit frame_summary(const reel_frame_plan_summary &raw) : reel_frame_plan_summary(raw) {}
    view<const uint64_t> cached() const noexcept { return {cached_per_frame, frame_count}; }
    view<const uint64_t> sent() const noexcept { return {sent_per_frame, frame_count}; }
    view<const uint64_t> levels() const noexcept { return {buffer_levels, frame_count}; }
    view<const reel_range> store() const noexcept { return {store_ranges, store_range_count}; }
    view<const reel_range> fetch() const noexcept { return {fetch_ranges, fetch_range_count}; }
};

struct frame_plan : owner<reel_frame_plan, reel_frame_plan_free> {
    using owner::owner;
    static outcome<frame_plan> create(const reel_frame_problem &problem) {
        return detail::make<frame_plan>(reel_frame_plan_new, &problem);
    }
    outcome<frame_summary> describe() const {
        return detail::into<frame_summary>(sized<reel_frame_plan_summary>(),
                                           reel_frame_plan_describe, get());
    }
};

// The arrays are not copied, here or in the other builders.
inline reel_frame_problem frame_problem(lasting<const uint64_t> frame_bytes,
                                        lasting<const std::size_t> keyframes) noexcept {
    auto problem = sized<reel_frame_problem>();
    problem.frame_bytes = frame_bytes.data();
    problem.frame_count = frame_bytes.size();
    problem.keyframes = keyframes.data();
    problem.keyframe_count = keyframes.size();
    return problem;
}

inline outcome<uint64_t> least_bandwidth(const reel_frame_problem &problem, uint64_t cache_bytes) {
    return detail::value<uint64_t>(reel_frame_problem_least_bandwidth, &problem, cache_bytes);
}

inline outcome<uint64_t> least_buffer(const reel_frame_problem &problem, uint64_t cache_bytes) {
    return detail::value<uint64_t>(reel_frame_problem_least_buffer, &problem, cache_bytes);
}

// ---- Saved plans ----

struct saved_plan : owner<reel_saved_plan, reel_saved_plan_free> {
    using owner::owner;
    static outcome<saved_plan> create(std::string_view json) {
        return detail::make<saved_plan>(reel_saved_plan_new, json.data(), json.size());
    }
    outcome<reel_saved_plan_summary> describe() const {
        return detail::summary<reel_saved_plan_summary>(reel_saved_plan_describe, get());
    }
    outcome<reel_saved_title> title(std::size_t index) const {
        return detail::summary<reel_saved_title>(reel_saved_plan_title, get(), index);
    }
    outcome<std::size_t> find(std::string_view id) const {
        return detail::value<std::size_t>(reel_saved_plan_find, get(), id.data(), id.size());
    }
    outcome<std::vector<reel_saved_stretch>> stretches(std::size_t title) const {
        return detail::list<reel_saved_stretch>(reel_saved_plan_stretches, get(), title);
    }
};

// ---- fgs-cache ----

inline reel_fgs_client fgs_client(double bps, double share,
                                  view<const reel_fgs_point> utility = {}) noexcept {
    return {bps, share, utility.data(), utility.size(), sizeof(reel_fgs_point)};
}

inline reel_fgs_title fgs_title(double requests_per_s, double base_bps,
                                lasting<const reel_fgs_section> sections,
                                lasting<const reel_fgs_client> clients) noexcept {
    return {requests_per_s,           base_bps,       sections.data(), sections.size(),
            sizeof(reel_fgs_section), clients.data(), clients.size(),  sizeof(reel_fgs_client)};
}

namespace detail {
template <class Problem, class Title>
Problem catalogue(view<const Title> titles, uint64_t cache_bytes) noexcept {
    auto problem = sized<Problem>();
    problem.titles = titles.data();
    problem.title_count = titles.size();
    problem.title_stride = sizeof(Title);
    problem.cache_bytes = cache_bytes;
    return problem;
}
} // namespace detail

inline reel_fgs_problem fgs_problem(lasting<const reel_fgs_title> titles,
                                    uint64_t cache_bytes) noexcept {
    return detail::catalogue<reel_fgs_problem>(titles, cache_bytes);
}

inline outcome<double> least_budget(const reel_fgs_problem &problem) {
    return detail::value<double>(reel_fgs_problem_least_budget, &problem);
}

inline reel_fgs_stream fgs_stream(double frames_per_s,
                                  lasting<const reel_fgs_frame> frames) noexcept {
    auto stream = sized<reel_fgs_stream>();
    stream.frames_per_s = frames_per_s;
    stream.frames = frames.data();
    stream.frame_count = frames.size();
    stream.frame_stride = sizeof(reel_fgs_frame);
    return stream;
}

struct fgs_index : owner<reel_fgs_index, reel_fgs_index_free> {
    using owner::owner;
    static outcome<fgs_index> create(const reel_fgs_stream &stream) {
        return detail::make<fgs_index>(reel_fgs_index_new, &stream);
    }
    static outcome<fgs_index> create_svc(view<const uint8_t> stream, double frames_per_s = 0) {
        return detail::make<fgs_index>(reel_fgs_index_new_svc, stream.data(), stream.size(),
                                       frames_per_s);
    }
    outcome<reel_fgs_index_summary> describe() const {
        return detail::summary<reel_fgs_index_summary>(reel_fgs_index_describe, get());
    }
};

struct fgs_plan : owner<reel_fgs_plan, reel_fgs_plan_free> {
    using owner::owner;
    static outcome<fgs_plan> create(const reel_fgs_problem &problem) {
        return detail::make<fgs_plan>(reel_fgs_plan_new, &problem);
    }
    // `indexes` holds the get() of each title's fgs_index.
    static outcome<fgs_plan> create_streams(const reel_fgs_problem &problem,
                                            view<const reel_fgs_index *const> indexes) {
        return detail::make<fgs_plan>(reel_fgs_plan_new_streams, &problem, indexes.data(),
                                      indexes.size());
    }
    outcome<reel_fgs_plan_summary> describe() const {
        return detail::summary<reel_fgs_plan_summary>(reel_fgs_plan_describe, get());
    }
    outcome<reel_fgs_title_summary> title(std::size_t index) const {
        return detail::summary<reel_fgs_title_summary>(reel_fgs_plan_title, get(), index);
    }
    outcome<std::vector<reel_fgs_cached>> sections(std::size_t title) const {
        return detail::list<reel_fgs_cached>(reel_fgs_plan_sections, get(), title);
    }
};

struct fgs_cut : owner<reel_fgs_cut, reel_fgs_cut_free> {
    using owner::owner;
    static outcome<fgs_cut> create(const fgs_index &index, double bps) {
        return detail::make<fgs_cut>(reel_fgs_cut_new, index.get(), bps);
    }
    static outcome<fgs_cut> create_stored(const fgs_index &index,
                                          view<const reel_fgs_cached> sections) {
        return detail::make<fgs_cut>(reel_fgs_cut_new_stored, index.get(), sections.data(),
                                     sections.size(), sizeof(reel_fgs_cached));
    }
    static outcome<fgs_cut> create_saved(const fgs_index &index, const saved_plan &plan,
                                         std::size_t title) {
        return detail::make<fgs_cut>(reel_fgs_cut_new_saved, index.get(), plan.get(), title);
    }
    outcome<reel_fgs_cut_summary> describe() const {
        return detail::summary<reel_fgs_cut_summary>(reel_fgs_cut_describe, get());
    }
    outcome<done> filter(view<const uint8_t> stream, view<uint8_t> output) const {
        return check(
            reel_fgs_cut_filter(get(), stream.data(), stream.size(), output.data(), output.size()));
    }
};

struct fgs_delivery : owner<reel_fgs_delivery, reel_fgs_delivery_free> {
    using owner::owner;
    static outcome<fgs_delivery> create(const fgs_index &index, const fgs_cut &stored,
                                        const fgs_cut &wanted) {
        return detail::make<fgs_delivery>(reel_fgs_delivery_new, index.get(), stored.get(),
                                          wanted.get());
    }
    outcome<reel_fgs_delivery_summary> describe() const {
        return detail::summary<reel_fgs_delivery_summary>(reel_fgs_delivery_describe, get());
    }
    outcome<std::vector<reel_fgs_piece>> pieces() const {
        return detail::list<reel_fgs_piece>(reel_fgs_delivery_pieces, get());
    }
    outcome<done> assemble(view<const uint8_t> cached, view<const uint8_t> fetched,
                           view<uint8_t> output) const {
        return check(reel_fgs_delivery_assemble(get(), cached.data(), cached.size(), fetched.data(),
                                                fetched.size(), output.data(), output.size()));
    }
};

// ---- multiversion-cache ----

inline reel_multiversion_title
multiversion_title(double duration_s, lasting<const reel_multiversion_version> versions) noexcept {
    return {duration_s, versions.data(), versions.size(), sizeof(reel_multiversion_version)};
}

inline reel_multiversion_problem multiversion_problem(lasting<const reel_multiversion_title> titles,
                                                      uint64_t cache_bytes, uint64_t grain_bytes,
                                                      bool transcode) noexcept {
    auto problem = detail::catalogue<reel_multiversion_problem>(titles, cache_bytes);
    problem.grain_bytes = grain_bytes;
    problem.transcode = transcode;
    return problem;
}

struct multiversion_plan : owner<reel_multiversion_plan, reel_multiversion_plan_free> {
    using owner::owner;
    static outcome<multiversion_plan> create(const reel_multiversion_problem &problem) {
        return detail::make<multiversion_plan>(reel_multiversion_plan_new, &problem);
    }
    outcome<reel_multiversion_plan_summary> describe() const {
        return detail::summary<reel_multiversion_plan_summary>(reel_multiversion_plan_describe,
                                                               get());
    }
    outcome<reel_multiversion_title_summary> title(std::size_t index) const {
        return detail::summary<reel_multiversion_title_summary>(reel_multiversion_plan_title, get(),
                                                                index);
    }
    outcome<std::vector<reel_multiversion_prefix>> prefixes(std::size_t title) const {
        return detail::list<reel_multiversion_prefix>(reel_multiversion_plan_prefixes, get(),
                                                      title);
    }
};

// One viewer's legs, in playing order.
struct multiversion_schedule {
    reel_multiversion_leg legs[REEL_MULTIVERSION_MAX_LEGS];
    std::size_t count;
    const reel_multiversion_leg *begin() const noexcept { return legs; }
    const reel_multiversion_leg *end() const noexcept { return legs + count; }
};

struct multiversion_scheduler
    : owner<reel_multiversion_scheduler, reel_multiversion_scheduler_free> {
    using owner::owner;
    static outcome<multiversion_scheduler> create(const multiversion_plan &plan) {
        return detail::make<multiversion_scheduler>(reel_multiversion_scheduler_new, plan.get());
    }
    static outcome<multiversion_scheduler>
    create_stored(const reel_multiversion_problem &problem, const std::size_t *prefixes_per_title,
                  view<const reel_multiversion_prefix> prefixes) {
        return detail::make<multiversion_scheduler>(
            reel_multiversion_scheduler_new_stored, &problem, prefixes_per_title, prefixes.data(),
            prefixes.size(), sizeof(reel_multiversion_prefix));
    }
    static outcome<multiversion_scheduler> create_saved(const saved_plan &plan) {
        return detail::make<multiversion_scheduler>(reel_multiversion_scheduler_new_saved,
                                                    plan.get());
    }
    outcome<multiversion_schedule> arrive(double time_s, std::size_t title, std::size_t version) {
        return detail::value<multiversion_schedule>([&](multiversion_schedule *out) {
            return reel_multiversion_scheduler_arrive(get(), time_s, title, version, out->legs,
                                                      std::size(out->legs), sizeof *out->legs,
                                                      &out->count);
        });
    }
    outcome<done> cancel(std::size_t title, uint64_t stream) {
        return check(reel_multiversion_scheduler_cancel(get(), title, stream));
    }
};

// ---- The live caches ----

constexpr reel_key key(uint64_t title, uint32_t rendition, uint64_t segment) noexcept {
    return {title, segment, rendition, 0};
}

// Victims or hints. Keep one for each thread: its memory is reused.
struct keys : owner<reel_keys, reel_keys_free> {
    using owner::owner;
    static outcome<keys> create() { return detail::make<keys>(reel_keys_new); }
    // Valid until the list is next filled. Empty if the list is.
    reel::view<const reel_key> view() const && = delete;
    reel::view<const reel_key> view() const & noexcept {
        const reel_key *first = nullptr;
        std::size_t count = 0;
        if (get()) reel_keys_view(get(), &first, &count);
        return {first, count};
    }
    const reel_key *begin() const noexcept { return view().begin(); }
    const reel_key *end() const noexcept { return view().end(); }
};

struct snapshot : owner<reel_snapshot, reel_snapshot_free> {
    using owner::owner;
    reel::view<const uint8_t> view() const && = delete;
    reel::view<const uint8_t> view() const & noexcept {
        const uint8_t *first = nullptr;
        std::size_t count = 0;
        if (get()) reel_snapshot_view(get(), &first, &count);
        return {first, count};
    }
};

inline reel_cache_config cache_config(uint64_t capacity_bytes,
                                      uint32_t policy = REEL_CACHE_PLAYHEAD) noexcept {
    auto config = sized<reel_cache_config>();
    config.capacity_bytes = capacity_bytes;
    config.policy = policy;
    return config;
}

// What became of an offer. It is true if the object was admitted.
struct verdict {
    explicit verdict(uint32_t given) noexcept : code(given) {}
    explicit operator bool() const noexcept { return code == REEL_ADMITTED; }
    // REEL_ADMITTED or a REEL_REFUSED_ constant.
    uint32_t code;
};

// What `cache::reserve` found. It is true if the job is the caller's, to commit or abandon.
struct reservation {
    explicit reservation(uint32_t given) noexcept : code(given) {}
    explicit operator bool() const noexcept {
        return code == REEL_RESERVE_ROOM || code == REEL_RESERVE_NO_ROOM;
    }
    // A REEL_RESERVE_ constant.
    uint32_t code;
};

struct transcode_graph;

// With `shards` in its config, all its methods may run concurrently.
struct cache : owner<reel_cache, reel_cache_free> {
    using owner::owner;
    static outcome<cache> create(const reel_cache_config &config) {
        return detail::make<cache>(reel_cache_new, &config);
    }
    static outcome<cache> load(view<const uint8_t> bytes) {
        return detail::make<cache>(reel_cache_load, bytes.data(), bytes.size());
    }
    outcome<snapshot> save() const { return detail::make<snapshot>(reel_cache_save, get()); }

    outcome<reel_cache_answer> request(double time_s, const reel_key &key, uint64_t size_bytes) {
        return detail::summary<reel_cache_answer>(reel_cache_request, get(), time_s, &key,
                                                  size_bytes);
    }
    outcome<verdict> admit(double time_s, const reel_key &key, uint64_t size_bytes, keys &victims) {
        return detail::into<verdict>(uint32_t{}, reel_cache_admit, get(), time_s, &key, size_bytes,
                                     victims.get());
    }
    outcome<bool> remove(const reel_key &key, keys &victims) {
        return detail::into<bool>(uint32_t{}, reel_cache_remove, get(), &key, victims.get());
    }
    outcome<done> set_size(const reel_key &key, uint64_t size_bytes, keys &victims) {
        return check(reel_cache_set_size(get(), &key, size_bytes, victims.get()));
    }
    outcome<done> resize(uint64_t capacity_bytes, keys &victims) {
        return check(reel_cache_resize(get(), capacity_bytes, victims.get()));
    }
    outcome<done> pin(const reel_key &key) { return check(reel_cache_pin(get(), &key)); }
    outcome<done> unpin(const reel_key &key) { return check(reel_cache_unpin(get(), &key)); }

    outcome<uint64_t> size_of(const reel_key &key) const {
        return detail::value<uint64_t>(reel_cache_size_of, get(), &key);
    }
    outcome<done> prefetch(const reel_key &key, std::size_t limit, keys &wanted) const {
        return check(reel_cache_prefetch(get(), &key, limit, wanted.get()));
    }
    outcome<reel_cache_summary> describe() const {
        return detail::summary<reel_cache_summary>(reel_cache_describe, get());
    }
    outcome<std::vector<reel_cache_object>> objects() const {
        return detail::list<reel_cache_object>(reel_cache_objects, get());
    }

    // With config.work_in_flight. A prefetch reserves with no answer.
    outcome<reservation> reserve(double time_s, const reel_key &key, uint64_t estimate_bytes,
                                 const reel_cache_answer *answer, keys &victims) {
        return detail::into<reservation>(uint32_t{}, reel_cache_reserve, get(), time_s, &key,
                                         estimate_bytes, answer, victims.get());
    }
    outcome<verdict> commit(double time_s, const reel_key &key, uint64_t size_bytes, keys &victims) {
        return detail::into<verdict>(uint32_t{}, reel_cache_commit, get(), time_s, &key, size_bytes,
                                     victims.get());
    }
    outcome<done> abandon(double time_s, const reel_key &key) {
        return check(reel_cache_abandon(get(), time_s, &key));
    }
    outcome<std::vector<reel_cache_job>> jobs() const {
        return detail::list<reel_cache_job>(reel_cache_jobs, get());
    }

    // For the transcoding policies.
    outcome<transcode_graph> graph() const;
    outcome<done> set_budget(const reel_transcode_budget &budget) {
        return check(reel_cache_set_budget(get(), &budget));
    }
    outcome<done> parent(const reel_key &key, keys &found) const {
        return check(reel_cache_parent(get(), &key, found.get()));
    }
    outcome<done> children(const reel_key &key, keys &found) const {
        return check(reel_cache_children(get(), &key, found.get()));
    }
    outcome<double> profit(const reel_key &key) const {
        return detail::value<double>(reel_cache_profit, get(), &key);
    }

    // For the layered policies.
    outcome<uint32_t> layers(uint64_t title, uint64_t segment) const {
        return detail::value<uint32_t>(reel_cache_layers, get(), title, segment);
    }
    outcome<double> base_share() const {
        return detail::value<double>(reel_cache_base_share, get());
    }
};

// ---- transcode-cache ----

inline reel_transcode_ladder transcode_ladder(lasting<const reel_rendition> renditions) noexcept {
    auto ladder = sized<reel_transcode_ladder>();
    ladder.renditions = renditions.data();
    ladder.rendition_count = renditions.size();
    ladder.rendition_stride = sizeof(reel_rendition);
    return ladder;
}

struct transcode_graph : owner<reel_transcode_graph, reel_transcode_graph_free> {
    using owner::owner;
    static outcome<transcode_graph> create(const reel_transcode_ladder &ladder) {
        return detail::make<transcode_graph>(reel_transcode_graph_new, &ladder);
    }
    outcome<std::vector<reel_rendition>> renditions() const {
        return detail::list<reel_rendition>(reel_transcode_graph_renditions, get());
    }
    outcome<double> cost(uint32_t source, uint32_t target) const {
        return detail::value<double>(reel_transcode_graph_cost, get(), source, target);
    }
    outcome<uint32_t> choose(const reel_device &device) const {
        return detail::value<uint32_t>(reel_transcode_graph_choose, get(), &device);
    }
};

inline outcome<transcode_graph> cache::graph() const {
    return detail::make<transcode_graph>(reel_cache_graph, get());
}

inline outcome<uint64_t> segment_of(uint64_t segment_blocks, uint64_t block) {
    return detail::value<uint64_t>(reel_transcode_segment_of, segment_blocks, block);
}

inline outcome<reel_range> blocks_of(uint64_t segment_blocks, uint64_t segment,
                                     uint64_t title_blocks) {
    return detail::value<reel_range>(reel_transcode_blocks_of, segment_blocks, segment,
                                     title_blocks);
}

// ---- layered-cache ----

inline reel_handoff_stream handoff_stream(lasting<const reel_rendition> layers, uint64_t segment,
                                          uint64_t last_segment) noexcept {
    auto stream = sized<reel_handoff_stream>();
    stream.layers = layers.data();
    stream.layer_count = layers.size();
    stream.layer_stride = sizeof(reel_rendition);
    stream.segment = segment;
    stream.last_segment = last_segment;
    return stream;
}

struct handoff : owner<reel_handoff, reel_handoff_free> {
    using owner::owner;
    static outcome<handoff> create(const reel_handoff_stream &stream, const reel_device &device) {
        return detail::make<handoff>(reel_handoff_new, &stream, &device);
    }
    outcome<reel_handoff_summary> describe() const {
        return detail::summary<reel_handoff_summary>(reel_handoff_describe, get());
    }
    outcome<reel_handoff_delivery> deliver(uint64_t segment, uint32_t new_proxy_layers,
                                           uint32_t old_proxy_layers) const {
        return detail::summary<reel_handoff_delivery>(reel_handoff_deliver, get(), segment,
                                                      new_proxy_layers, old_proxy_layers);
    }
};

struct directory : owner<reel_directory, reel_directory_free> {
    using owner::owner;
    static outcome<directory> create(double lifetime_s) {
        return detail::make<directory>(reel_directory_new, lifetime_s);
    }
    // `register` is a keyword.
    outcome<done> register_proxy(double time_s, uint64_t proxy, double load) {
        return check(reel_directory_register(get(), time_s, proxy, load));
    }
    outcome<done> update(double time_s, uint64_t proxy, double load) {
        return check(reel_directory_update(get(), time_s, proxy, load));
    }
    outcome<bool> remove(uint64_t proxy) {
        return detail::into<bool>(uint32_t{}, reel_directory_remove, get(), proxy);
    }
    outcome<std::vector<reel_directory_expiry>> expire(double time_s) {
        return detail::list<reel_directory_expiry>(reel_directory_expire, get(), time_s);
    }
    outcome<std::vector<reel_directory_candidate>>
    candidates(double time_s, view<const reel_directory_distance> distances) const {
        return detail::list<reel_directory_candidate>(reel_directory_candidates, get(), time_s,
                                                      distances.data(), distances.size(),
                                                      sizeof(reel_directory_distance));
    }
};

} // inline namespace
} // namespace reel

#endif
