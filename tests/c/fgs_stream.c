/* Cutting a stream, and joining its cached and fetched parts. */
#include "check.h"

/* Two seconds: 32 bit/s for the base layer, and 80 bit/s in full. */
static const uint8_t bytes[] = "BASE123456base789abc";
static reel_fgs_frame frames[] = {{4, 6}, {4, 6}};
static uint64_t cuts[] = {7, 17};

static reel_fgs_stream bit_plane(void) {
    reel_fgs_stream stream = {sizeof stream, 1.0, LIST(frames), .layered = 0};
    return stream;
}

static void filters_to(reel_fgs_stream stream, double bps, const char *expected) {
    reel_fgs_cut_summary summary = {.size = sizeof summary};
    reel_fgs_index *index;
    reel_fgs_cut *cut;
    uint8_t output[20];
    OK(reel_fgs_index_new(&stream, &index));
    OK(reel_fgs_cut_new(index, bps, &cut));
    reel_fgs_index_free(index);
    OK(reel_fgs_cut_describe(cut, &summary));
    CHECK(summary.bytes == strlen(expected) && summary.frame_count == 2);
    CHECK(summary.range_count == 2 && summary.ranges[0].end == summary.bytes_per_frame[0]);
    OK(reel_fgs_cut_filter(cut, bytes, 20, output, summary.bytes));
    CHECK(memcmp(output, expected, summary.bytes) == 0);
    reel_fgs_cut_free(cut);
}

static void bad_streams(void) {
    reel_fgs_stream s = bit_plane();
    reel_fgs_index *index = NULL;
#define INDEX reel_fgs_index_new(&s, &index)
    INVALID(reel_fgs_index_new(NULL, &index), "stream");
    INVALID(reel_fgs_index_new(&s, NULL), "index");
    INVALID_WITH(s.frames_per_s, NAN, INDEX, "frames_per_s");
    INVALID_WITH(s.frames, NULL, INDEX, "frames");
    INVALID_WITH(s.frame_count, 0, INDEX, "frames");
    INVALID_WITH(s.frame_count, REEL_FGS_MAX_FRAMES + 1, INDEX, "limit");
    INVALID_WITH(frames[1].base_bytes, UINT64_MAX, INDEX, "frames[1]");
    INVALID_WITH(s.layered, 2, INDEX, "layered");
    s.cut_offsets = cuts;
    INVALID_WITH(s.cut_count, SIZE_MAX, INDEX, "limit");
    s.cut_count = COUNT(cuts);
    INVALID(INDEX, "layered is 0");
    s.layered = 1;
    INVALID_WITH(cuts[1], 12, INDEX, "cut_offsets[1]: byte 12");
    CHECK(index == NULL);
}

static void bad_cuts(const reel_fgs_index *index, const reel_fgs_cut *cut) {
    reel_fgs_index_summary rates = {.size = sizeof rates};
    reel_fgs_cut_summary summary = {.size = sizeof summary};
    reel_fgs_cached sections[] = {{.cached_s = NAN}};
    reel_fgs_cut *made = NULL;
    uint8_t output[32] = {0};
    INVALID(reel_fgs_index_describe(NULL, &rates), "index");
    INVALID(reel_fgs_index_describe(index, NULL), "summary");
    INVALID(reel_fgs_cut_new(NULL, 40, &made), "index");
    INVALID(reel_fgs_cut_new(index, NAN, &made), "bps");
    INVALID(reel_fgs_cut_new(index, 40, NULL), "cut");
    FAILS(reel_fgs_cut_new(index, 0, &made), REEL_ERROR_INFEASIBLE, "32 bit/s");
    INVALID(reel_fgs_cut_new_stored(NULL, LIST(sections), &made), "index");
    INVALID(reel_fgs_cut_new_stored(index, LIST(sections), &made), "sections[0].cached_s");
    INVALID(reel_fgs_cut_new_stored(index, sections, SIZE_MAX, sizeof *sections, &made), "limit");
    INVALID(reel_fgs_cut_new_stored(index, NULL, 0, 0, NULL), "cut");
    INVALID(reel_fgs_cut_describe(NULL, &summary), "cut");
    INVALID(reel_fgs_cut_describe(cut, NULL), "summary");
    INVALID(reel_fgs_cut_filter(NULL, bytes, 20, output, 16), "cut");
    INVALID(reel_fgs_cut_filter(cut, NULL, 20, output, 16), "stream: is NULL");
    INVALID(reel_fgs_cut_filter(cut, bytes, 0, output, 16), "stream: ends at byte 0");
    INVALID(reel_fgs_cut_filter(cut, bytes, SIZE_MAX, output, 16), "limit");
    INVALID(reel_fgs_cut_filter(cut, bytes, 20, NULL, 16), "output: is NULL");
    INVALID(reel_fgs_cut_filter(cut, output, 20, output + 16, 16), "overlaps");
    CHECK(made == NULL && output[0] == 0);
}

static void bad_deliveries(const reel_fgs_delivery *delivery) {
    reel_fgs_delivery_summary summary = {.size = sizeof summary};
    reel_fgs_piece pieces[1];
    uint8_t output[16];
    size_t count;
    INVALID(reel_fgs_delivery_describe(NULL, &summary), "delivery");
    INVALID(reel_fgs_delivery_describe(delivery, NULL), "summary");
    INVALID(reel_fgs_delivery_pieces(NULL, LIST(pieces), &count), "delivery");
    INVALID(reel_fgs_delivery_pieces(delivery, pieces, SIZE_MAX, sizeof *pieces, &count), "limit");
    INVALID(reel_fgs_delivery_pieces(delivery, LIST(pieces), NULL), "count");
    INVALID(reel_fgs_delivery_assemble(NULL, bytes, 6, bytes, 10, output, 16), "delivery");
    INVALID(reel_fgs_delivery_assemble(delivery, NULL, 6, bytes, 10, output, 16), "cached");
    INVALID(reel_fgs_delivery_assemble(delivery, bytes, 6, NULL, 0, output, 16), "fetched: ends");
    INVALID(reel_fgs_delivery_assemble(delivery, bytes, 6, bytes, 10, output, SIZE_MAX), "output");
}

static void joins(void) {
    const reel_fgs_cached plan[] = {{.cached_s = 1, .cached_bps = 48}};
    reel_fgs_stream stream = bit_plane();
    reel_fgs_index_summary rates = {.size = sizeof rates};
    reel_fgs_delivery_summary summary = {.size = sizeof summary};
    reel_fgs_index *index;
    reel_fgs_cut *stored, *wanted;
    reel_fgs_delivery *delivery;
    reel_fgs_piece pieces[4];
    uint8_t cached[6], fetched[10], joined[16];
    size_t count;
    OK(reel_fgs_index_new(&stream, &index));
    OK(reel_fgs_index_describe(index, &rates));
    CHECK(rates.duration_s == 2 && rates.base_bps == 32 && rates.full_bps == 80);
    OK(reel_fgs_cut_new_stored(index, LIST(plan), &stored));
    OK(reel_fgs_cut_filter(stored, bytes, 20, cached, sizeof cached));
    OK(reel_fgs_cut_new(index, 64, &wanted));
    OK(reel_fgs_delivery_new(index, stored, wanted, &delivery));
    OK(reel_fgs_delivery_describe(delivery, &summary));
    CHECK(summary.bytes == 16 && summary.origin_bytes == 10);
    OK(reel_fgs_delivery_pieces(delivery, LIST(pieces), &count));
    CHECK(count == 3 && pieces[0].source == REEL_FGS_FROM_CACHE);
    for (size_t i = 1; i < count; i++) {
        CHECK(pieces[i].source == REEL_FGS_FROM_ORIGIN);
        memcpy(fetched + pieces[i].source_offset, bytes + pieces[i].stream_offset, pieces[i].bytes);
    }
    OK(reel_fgs_delivery_assemble(delivery, cached, 6, fetched, 10, joined, sizeof joined));
    CHECK(memcmp(joined, "BASE1234base789a", sizeof joined) == 0);

    bad_cuts(index, wanted);
    bad_deliveries(delivery);
    INVALID(reel_fgs_delivery_new(NULL, stored, wanted, &delivery), "index");
    INVALID(reel_fgs_delivery_new(index, NULL, wanted, &delivery), "stored");
    INVALID(reel_fgs_delivery_new(index, stored, NULL, &delivery), "wanted");
    INVALID(reel_fgs_delivery_new(index, stored, wanted, NULL), "delivery");
    reel_fgs_delivery_free(delivery);
    reel_fgs_cut_free(wanted);
    reel_fgs_cut_free(stored);
    reel_fgs_index_free(index);
}

static void run(void) {
    reel_fgs_stream layered = {sizeof layered, 1.0, LIST(frames), 1, 0, cuts, COUNT(cuts)};
    filters_to(bit_plane(), 48, "BASE12base78");
    filters_to(layered, 48, "BASE123base");
    joins();
    bad_streams();
    reel_fgs_index_free(NULL);
    reel_fgs_cut_free(NULL);
    reel_fgs_delivery_free(NULL);
}
