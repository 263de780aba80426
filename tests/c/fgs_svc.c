/* Indexing an H.264 SVC stream, and planning on its true frame sizes. */
#include "check.h"

static uint8_t stream[4096];
static size_t stream_bytes;

static void unit(const char *header, size_t header_bytes, size_t payload_bytes) {
    memcpy(stream + stream_bytes, "\0\0\1", 3);
    memcpy(stream + stream_bytes + 3, header, header_bytes);
    memset(stream + stream_bytes + 3 + header_bytes, 0x88, payload_bytes);
    stream_bytes += 3 + header_bytes + payload_bytes;
}

/* Eight frames with one quality layer of 100 bytes. The first four have the larger base. */
static void write_stream(void) {
    unit("\x67\x42\x00\x0a\xf8\x41\xa2", 7, 0);
    unit("\x68\xce\x38\x80", 4, 0);
    for (int frame = 0; frame < 8; frame++) {
        unit("\x65", 1, frame < 4 ? 196 : 16);
        unit("\x74\xc0\x01\x07", 4, 93);
    }
}

static void plans_to_fit(const reel_fgs_index *index) {
    reel_fgs_section sections[] = {{4, 1}, {4, 0.5}};
    const reel_fgs_client clients[] = {{.bps = 1e6, .share = 1}};
    const reel_fgs_title titles[] = {{1, 0, LIST(sections), LIST(clients)}};
    reel_fgs_problem problem = {sizeof problem, LIST(titles), .cache_bytes = 950};
    reel_fgs_plan_summary planned = {.size = sizeof planned};
    reel_fgs_cut_summary stored = {.size = sizeof stored};
    reel_fgs_cached cached[2];
    reel_fgs_plan *plan;
    reel_fgs_cut *cut;
    size_t count;
#define PLAN reel_fgs_plan_new_streams(&problem, &index, 1, &plan)
    INVALID_WITH(sections[1].duration_s, 6, PLAN, "titles[0].sections: runs to 10 s");
    INVALID_WITH(problem.coding, REEL_FGS_REPLICATED, PLAN, "coding");
    INVALID_WITH(index, NULL, PLAN, "indexes[0]");
    INVALID(reel_fgs_plan_new_streams(&problem, NULL, 0, &plan), "0 entries for 1 titles");
    OK(PLAN);
    OK(reel_fgs_plan_describe(plan, &planned));
    OK(reel_fgs_plan_sections(plan, 0, cached, COUNT(cached), sizeof *cached, &count));
    OK(reel_fgs_cut_new_stored(index, LIST(cached), &cut));
    OK(reel_fgs_cut_describe(cut, &stored));
    /* The parameter sets, four large bases and one layer. */
    CHECK(planned.cached_bytes == 17 + 800 + 100 && stored.bytes == planned.cached_bytes);
    NEAR(planned.origin_bps, 8 * (300 + 0.5 * 480));
    reel_fgs_cut_free(cut);
    reel_fgs_plan_free(plan);
}

static void run(void) {
    reel_fgs_index_summary rates = {.size = sizeof rates};
    reel_fgs_index *index = NULL;
    write_stream();
    INVALID(reel_fgs_index_new_svc(NULL, stream_bytes, 1, &index), "stream");
    INVALID(reel_fgs_index_new_svc(stream, stream_bytes, 1, NULL), "index");
    INVALID(reel_fgs_index_new_svc(stream, 17, 1, &index), "stream: byte 17");
    INVALID(reel_fgs_index_new_svc(stream, stream_bytes, 0, &index), "no fixed rate");
    INVALID(reel_fgs_index_new_svc(stream, stream_bytes, NAN, &index), "frames_per_s");
    CHECK(index == NULL);
    OK(reel_fgs_index_new_svc(stream, stream_bytes, 1, &index));
    OK(reel_fgs_index_describe(index, &rates));
    CHECK(rates.duration_s == 8 && rates.full_bps == (double)stream_bytes);
    CHECK(rates.full_bps - rates.base_bps == 800);
    plans_to_fit(index);
    reel_fgs_index_free(index);
}
