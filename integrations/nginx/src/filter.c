#include "filter.h"

#include "hash.h"
#include "zone.h"

static ngx_http_output_header_filter_pt next_filter;

/* Which bytes of a larger file a cache file holds. The size is 0 if it is no slice. */
struct slice {
    off_t start, size;
};

static struct slice slice_of(ngx_http_request_t *r) {
    static ngx_str_t name = ngx_string("slice_range");
    static const size_t prefix = sizeof "bytes=" - 1;
    struct slice none = {0, 0};
    if (r->upstream->headers_in.status_n != NGX_HTTP_PARTIAL_CONTENT)
        return none;
    ngx_http_variable_value_t *range =
        ngx_http_get_variable(r, &name, ngx_hash_key(name.data, name.len));
    if (range == NULL || range->not_found || range->len < prefix)
        return none;
    u_char *text = range->data + prefix, *end = range->data + range->len;
    u_char *dash = ngx_strlchr(text, end, '-');
    if (dash == NULL)
        return none;
    off_t first = ngx_atoof(text, dash - text), last = ngx_atoof(dash + 1, end - dash - 1);
    return first >= 0 && last >= first ? (struct slice){first, last - first + 1} : none;
}

static bool match_url(const ngx_array_t *patterns, ngx_str_t url, reel_url_parts *parts) {
    reel_pattern **each = patterns->elts;
    for (ngx_uint_t index = 0; index < patterns->nelts; index++) {
        *parts = (reel_url_parts){.size = sizeof *parts};
        if (reel_pattern_match(each[index], (char *)url.data, url.len, parts) == REEL_OK &&
            parts->matched)
            return true;
    }
    return false;
}

/* Tries $uri and $args, which have one spelling, and then the URL as the viewer sent it. */
static bool match_request(ngx_http_request_t *r, reel_url_parts *parts) {
    struct location_conf *conf = ngx_http_get_module_loc_conf(r, ngx_http_reelcache_module);
    if (conf->patterns == NULL)
        return false;
    ngx_str_t url = r->uri, sent = r->unparsed_uri;
    if (r->args.len > 0) {
        url.len += 1 + r->args.len;
        if ((url.data = ngx_pnalloc(r->pool, url.len)) == NULL)
            return false;
        ngx_sprintf(url.data, "%V?%V", &r->uri, &r->args);
    }
    if (match_url(conf->patterns, url, parts))
        return true;
    /* A subrequest for another URL, such as auth_request's, still has the viewer's in `sent`. */
    bool is_for_viewers_url = r->uri.data == r->main->uri.data;
    bool is_same = sent.len == url.len && ngx_memcmp(sent.data, url.data, url.len) == 0;
    return is_for_viewers_url && !is_same && match_url(conf->patterns, sent, parts);
}

/* Hosts that share their cache files share their titles too. */
static bool is_host_in_key(ngx_http_request_t *r) {
    ngx_str_t host = r->headers_in.server, *keys = r->cache->keys.elts;
    for (ngx_uint_t index = 0; host.len > 0 && index < r->cache->keys.nelts; index++) {
        u_char *key = keys[index].data;
        if (keys[index].len >= host.len &&
            ngx_strlcasestrn(key, key + keys[index].len, host.data, host.len - 1) != NULL)
            return true;
    }
    return false;
}

/*
 * The policy follows a viewer along consecutive numbers of one title. So where a viewer fetches
 * several files for each segment (its parts or slices), the nth of each segment make a title.
 */
static struct segment name_segment(ngx_http_request_t *r, const reel_url_parts *parts,
                                   struct slice slice) {
    struct segment segment = {
        .title = parts->title_id,
        .rendition = hash_text(0, parts->rendition, parts->rendition_length),
        .number = parts->segment,
    };
    uint64_t slice_number = slice.size > 0 ? slice.start / slice.size : 0;
    ngx_str_t host = r->headers_in.server;
    if (is_host_in_key(r))
        segment.title = hash_text(segment.title, host.data, host.len);
    if (parts->fields & REEL_URL_PART)
        segment.title = hash_number(segment.title, parts->part);
    if (parts->fields & REEL_URL_SEGMENT) {
        if (slice_number > 0)
            segment.title = hash_number(segment.title, slice.start);
        return segment;
    }
    /* The same slice of two renditions is not the same time, so each file is a title. */
    return (struct segment){
        .title = hash_number(hash_number(segment.title, segment.rendition), slice.size),
        .number = slice_number,
    };
}

static struct request describe(ngx_http_request_t *r, struct slice slice) {
    ngx_http_upstream_t *upstream = r->upstream;
    ngx_uint_t status = upstream->headers_in.status_n;
    off_t body_bytes = r->cached ? r->cache->length - (off_t)r->cache->body_start
                                 : upstream->headers_in.content_length_n;
    struct request request = {
        .body_bytes = body_bytes > 0 && status != 0 ? body_bytes : 0,
        .is_hit = r->cached,
        .must_fetch = upstream->cache_status == NGX_HTTP_CACHE_EXPIRED ||
                      upstream->cache_status == NGX_HTTP_CACHE_BYPASS,
        .is_error = status != NGX_HTTP_OK && status != NGX_HTTP_PARTIAL_CONTENT,
    };
    ngx_memcpy(request.name.md5, r->cache->key, sizeof request.name.md5);
    reel_url_parts parts;
    request.is_segment = (status == NGX_HTTP_OK || slice.size > 0) && match_request(r, &parts);
    if (request.is_segment)
        request.segment = name_segment(r, &parts, slice);
    return request;
}

static ngx_int_t header_filter(ngx_http_request_t *r) {
    /* Neither a background update nor a filter's error page is a further request by a viewer. */
    if (r->cache == NULL || r->upstream == NULL || r->background || r->filter_finalize)
        return next_filter(r);
    struct zone *zone =
        zone_of(ngx_http_get_module_main_conf(r, ngx_http_reelcache_module), r->cache->file_cache);
    if (zone == NULL)
        return next_filter(r);

    struct slice slice = slice_of(r);
    struct request request = describe(r, slice);
    ngx_int_t result = next_filter(r);
    /* By now the range filter has put the viewer's range in the main request's reply. */
    const ngx_http_headers_out_t *reply = &r->main->headers_out;
    if (request.is_segment && reply->status == NGX_HTTP_PARTIAL_CONTENT && reply->content_range) {
        request.skips_start = reply->content_offset > slice.start;
        request.skips_end = reply->content_offset + reply->content_length_n <
                            slice.start + (off_t)request.body_bytes;
    }
    ring_add(&zone->shared->ring, &zone->pool->mutex, &request);
    return result;
}

void filter_install(void) {
    next_filter = ngx_http_top_header_filter;
    ngx_http_top_header_filter = header_filter;
}
