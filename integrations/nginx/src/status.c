#include "status.h"

#include "disk.h"
#include "zone.h"

/* A manager that has been silent for longer is stopped or stuck. */
#define LONGEST_TURN_S 5
/* Room for a line, apart from its zone's name. */
#define LINE_BYTES 256

/* One zone's figures. */
struct reading {
    struct counters counters;
    counter up, shadow, capacity_bytes, disk_bytes, backlog, dropped;
};

/* Rows with one name are neighbours, and only the first has the help. Counters end in _total. */
struct row {
    const char *name, *label;
    size_t offset;
    const char *help;
};

#define AT(field) offsetof(struct reading, field)
#define BY_KIND(name, field, help)                                                                 \
    {name, ",kind=\"segment\"", AT(counters.segments.field), help},                                \
        {name, ",kind=\"other\"", AT(counters.others.field), NULL}
#define OF_STATE(name, field, label, state, help)                                                  \
    {name, ",state=\"" label "\"", AT(counters.field[state]), help}
#define BY_STATE(name, field, help)                                                                \
    OF_STATE(name, field, "kept", FILE_KEPT, help),                                                \
        OF_STATE(name, field, "lingering", FILE_LINGERING, NULL),                                  \
        OF_STATE(name, field, "partly_read", FILE_PARTLY_READ, NULL),                              \
        OF_STATE(name, field, "evicted", FILE_EVICTED, NULL),                                      \
        OF_STATE(name, field, "other", FILE_OTHER, NULL),                                          \
        OF_STATE(name, field, "unknown", FILE_UNKNOWN, NULL)

static const struct row ROWS[] = {
    {"up", "", AT(up), "1 while the policy is running."},
    {"shadow", "", AT(shadow), "1 in shadow mode."},
    BY_KIND("requests_total", requests, "Requests that used the zone. Each slice is one."),
    BY_KIND("hits_total", hits, "Requests that nginx served from the cache."),
    BY_KIND("request_bytes_total", request_bytes, "Body bytes of the requested files."),
    BY_KIND("hit_bytes_total", hit_bytes, "Request bytes that nginx served from the cache."),
    BY_KIND("policy_hit_bytes_total", policy_hit_bytes,
            "Hit bytes under the policy; modelled in shadow mode."),
    BY_KIND("lru_hit_bytes_total", lru_hit_bytes,
            "Hit bytes under nginx's LRU; modelled except in shadow mode."),
    {"capacity_bytes", "", AT(capacity_bytes), "The configured capacity."},
    {"policy_capacity_bytes", "", AT(counters.policy_capacity_bytes),
     "The capacity, less what other files need."},
    {"stored_bytes", "", AT(counters.policy_stored_bytes), "Bytes on disk that the policy holds."},
    {"disk_bytes", "", AT(disk_bytes), "The size of the cache by nginx's own count."},
    BY_STATE("files", files, "Cache files."),
    BY_STATE("file_bytes", file_bytes, "Bytes on disk."),
    {"fetches", "", AT(counters.files[FILE_FETCHING]), "Files on their way from the origin."},
    {"admitted_total", "", AT(counters.admitted), "Offers that the policy accepted."},
    {"refused_total", "", AT(counters.refused), "Offers that the policy refused."},
    {"deleted_total", "", AT(counters.deleted), "Files that the module deleted, or would have."},
    {"lost_total", "", AT(counters.lost), "Kept files that nginx removed."},
    {"audits_total", "", AT(counters.audits), "Complete comparisons with nginx's index."},
    {"backlog", "", AT(backlog), "Requests that the policy has yet to see."},
    {"dropped_total", "", AT(dropped), "Requests not seen because the policy was too far behind."},
    {"errors_total", "", AT(counters.errors), "Times that the policy failed and was replaced."},
    {"restarts_total", "", AT(counters.restarts), "Times that the cache manager died."},
    {"saves_total", "", AT(counters.saves), "State files written."},
    {"state_errors_total", "", AT(counters.state_errors),
     "State files that could not be read or written."},
};
#define ROW_COUNT (sizeof ROWS / sizeof *ROWS)

static struct reading read_zone(const struct zone *zone) {
    struct shared *shared = zone->shared;
    /* Read first, so that with a backlog of 0 the other figures include every request. */
    uint64_t done = shared->counters.requests_done;
    atomic_thread_fence(memory_order_acquire);
    return (struct reading){
        .counters = shared->counters,
        .up = ngx_time() - (time_t)shared->counters.turn_s <= LONGEST_TURN_S,
        .shadow = zone->is_shadow,
        .capacity_bytes = zone->capacity_bytes,
        .disk_bytes = disk_bytes(zone->cache),
        .backlog = shared->ring.added - done,
        .dropped = shared->ring.dropped,
    };
}

static u_char *write_label_value(u_char *out, ngx_str_t text) {
    for (size_t index = 0; index < text.len; index++) {
        u_char byte = text.data[index];
        if (byte == '\\' || byte == '"' || byte == '\n')
            *out++ = '\\';
        *out++ = byte == '\n' ? 'n' : byte;
    }
    return out;
}

static ngx_buf_t *write_page(ngx_pool_t *pool, struct zone **zones, size_t count) {
    struct reading *readings = ngx_palloc(pool, count * sizeof *readings);
    size_t row_bytes = 2 * LINE_BYTES;
    for (size_t index = 0; readings != NULL && index < count; index++) {
        readings[index] = read_zone(zones[index]);
        row_bytes += LINE_BYTES + 2 * zones[index]->name.len;
    }
    ngx_buf_t *page = ngx_create_temp_buf(pool, ROW_COUNT * row_bytes);
    if (readings == NULL || page == NULL)
        return NULL;

    for (const struct row *row = ROWS; row < ROWS + ROW_COUNT; row++) {
        if (row->help != NULL) {
            const char *type = ngx_strstr(row->name, "_total") ? "counter" : "gauge";
            page->last = ngx_sprintf(page->last, "# HELP reelcache_%s %s\n# TYPE reelcache_%s %s\n",
                                     row->name, row->help, row->name, type);
        }
        for (size_t index = 0; index < count; index++) {
            uint64_t value = *(counter *)((char *)&readings[index] + row->offset);
            page->last = ngx_sprintf(page->last, "reelcache_%s{zone=\"", row->name);
            page->last = write_label_value(page->last, zones[index]->name);
            page->last = ngx_sprintf(page->last, "\"%s} %uL\n", row->label, value);
        }
    }
    return page;
}

ngx_int_t status_handler(ngx_http_request_t *r) {
    if (!(r->method & (NGX_HTTP_GET | NGX_HTTP_HEAD)))
        return NGX_HTTP_NOT_ALLOWED;
    struct main_conf *conf = ngx_http_get_module_main_conf(r, ngx_http_reelcache_module);
    ngx_buf_t *page = write_page(r->pool, conf->zones.elts, conf->zones.nelts);
    if (page == NULL)
        return NGX_HTTP_INTERNAL_SERVER_ERROR;

    ngx_str_t type = ngx_string("text/plain; version=0.0.4");
    ngx_http_complex_value_t body = {.value = {page->last - page->pos, page->pos}};
    return ngx_http_send_response(r, NGX_HTTP_OK, &type, &body);
}
