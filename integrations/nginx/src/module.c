/*
 * The module's directives.
 *
 * Workers only note each request in a ring (filter.c). nginx's cache manager (manager.c) shows them
 * to the policy (store.c), deletes the files that have no place (space.c), checks its table against
 * nginx's (audit.c), and saves both the table and the policy (state.c).
 */
#include "filter.h"
#include "manager.h"
#include "status.h"

#define DEFAULT_LINGER_MS 10000
/* Requests that wait for proxy_cache_lock come back for the file within half of this. */
#define SHORTEST_LINGER_MS 1000
#define LONGEST_LINGER_MS 3600000
/* nginx's loader deletes what it does not know from a cache, except in a folder of this name. */
#define SPARED_FOLDER "/temp/"

#define conf_error(cf, ...) (ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, __VA_ARGS__), NGX_CONF_ERROR)

/* For what can be checked only once the whole configuration has been read. */
static char *zone_error(ngx_conf_t *cf, const struct zone *zone, const char *problem) {
    ngx_log_error(NGX_LOG_EMERG, cf->log, 0, "reelcache_zone \"%V\": %s in %s:%ui", &zone->name,
                  problem, zone->conf_file, zone->conf_line);
    return NGX_CONF_ERROR;
}

static bool starts_with(ngx_str_t text, const void *start, size_t length) {
    return text.len >= length && ngx_memcmp(text.data, start, length) == 0;
}

static bool equals(ngx_str_t text, ngx_str_t other) {
    return text.len == other.len && starts_with(text, other.data, other.len);
}

static bool has_value(ngx_str_t word, const char *name, ngx_str_t *value) {
    size_t length = ngx_strlen(name);
    if (!starts_with(word, name, length))
        return false;
    *value = (ngx_str_t){word.len - length, word.data + length};
    return true;
}

static char *read_zone_parameter(ngx_conf_t *cf, struct zone *zone, ngx_str_t word) {
    ngx_str_t value;
    if (equals(word, (ngx_str_t)ngx_string("shadow"))) {
        zone->is_shadow = true;
    } else if (has_value(word, "capacity=", &value)) {
        off_t bytes = ngx_parse_offset(&value);
        if (bytes <= 0)
            return conf_error(cf, "invalid capacity \"%V\": give a size such as 950g", &value);
        zone->capacity_bytes = bytes;
    } else if (has_value(word, "linger=", &value)) {
        zone->linger_ms = ngx_parse_time(&value, 0);
        if (zone->linger_ms < SHORTEST_LINGER_MS || zone->linger_ms > LONGEST_LINGER_MS)
            return conf_error(cf, "invalid linger \"%V\": give a time from 1s to 1h", &value);
    } else if (has_value(word, "state=", &value)) {
        if (value.len == 0 || ngx_conf_full_name(cf->cycle, &value, 0) != NGX_OK)
            return conf_error(cf, "invalid state \"%V\": give the name of a file", &value);
        zone->state_path = value;
    } else {
        return conf_error(cf, "invalid parameter \"%V\": there are capacity=, shadow, state= and "
                              "linger=", &word);
    }
    return NGX_CONF_OK;
}

static ngx_int_t init_shared(ngx_shm_zone_t *memory, void *old_zone) {
    struct zone *zone = memory->data;
    zone->pool = (ngx_slab_pool_t *)memory->shm.addr;
    if (old_zone == NULL)
        zone->pool->data = ngx_slab_calloc(zone->pool, sizeof(struct shared));
    zone->shared = zone->pool->data;
    return zone->shared != NULL ? NGX_OK : NGX_ERROR;
}

static char *add_shared(ngx_conf_t *cf, struct zone *zone) {
    ngx_str_t name = {sizeof "reelcache:" - 1 + zone->name.len, NULL};
    if ((name.data = ngx_pnalloc(cf->pool, name.len)) == NULL)
        return NGX_CONF_ERROR;
    ngx_sprintf(name.data, "reelcache:%V", &zone->name);
    /* The allocator takes some for its own tables. */
    size_t size = sizeof(struct shared) + sizeof(struct shared) / 64 + 8 * ngx_pagesize;
    ngx_shm_zone_t *memory = ngx_shared_memory_add(cf, &name, size, &ngx_http_reelcache_module);
    if (memory == NULL)
        return NGX_CONF_ERROR;
    if (memory->data != NULL)
        return conf_error(cf, "duplicate reelcache_zone \"%V\"", &zone->name);
    memory->init = init_shared;
    memory->data = zone;
    return NGX_CONF_OK;
}

static char *read_zone(ngx_conf_t *cf, ngx_command_t *command, void *main_conf) {
    ngx_str_t *words = cf->args->elts;
    struct zone *zone = ngx_palloc(cf->pool, sizeof *zone);
    struct zone **slot = ngx_array_push(&((struct main_conf *)main_conf)->zones);
    if (zone == NULL || slot == NULL)
        return NGX_CONF_ERROR;
    *slot = zone;
    *zone = (struct zone){
        .name = words[1],
        .linger_ms = DEFAULT_LINGER_MS,
        .conf_file = cf->conf_file->file.name.data,
        .conf_line = cf->conf_file->line,
    };
    for (ngx_uint_t index = 2; index < cf->args->nelts; index++) {
        if (read_zone_parameter(cf, zone, words[index]) != NGX_CONF_OK)
            return NGX_CONF_ERROR;
    }
    if (zone->capacity_bytes == 0)
        return conf_error(cf, "reelcache_zone \"%V\" needs capacity=", &zone->name);
    return add_shared(cf, zone);
}

static void free_pattern(void *pattern) {
    reel_pattern_free(pattern);
}

static char *read_pattern(ngx_conf_t *cf, ngx_command_t *command, void *location_conf) {
    struct location_conf *conf = location_conf;
    struct main_conf *main_conf = ngx_http_conf_get_module_main_conf(cf, ngx_http_reelcache_module);
    ngx_str_t *text = (ngx_str_t *)cf->args->elts + 1;
    if (conf->patterns == NULL)
        conf->patterns = ngx_array_create(cf->pool, 4, sizeof(reel_pattern *));
    reel_pattern **pattern = conf->patterns ? ngx_array_push(conf->patterns) : NULL;
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(cf->pool, 0);
    if (pattern == NULL || cleanup == NULL)
        return NGX_CONF_ERROR;
    if (reel_pattern_new((char *)text->data, text->len, 0, pattern) != REEL_OK)
        return conf_error(cf, "invalid reelcache_pattern \"%V\": %s", text, reel_error_message());
    cleanup->handler = free_pattern;
    cleanup->data = *pattern;
    main_conf->has_patterns = true;
    return NGX_CONF_OK;
}

static char *read_status(ngx_conf_t *cf, ngx_command_t *command, void *unused) {
    ngx_http_core_loc_conf_t *core = ngx_http_conf_get_module_loc_conf(cf, ngx_http_core_module);
    core->handler = status_handler;
    return NGX_CONF_OK;
}

/* A cache is the data both of a shared memory zone and of a path that has a manager. */
static ngx_http_file_cache_t *find_cache(ngx_cycle_t *cycle, ngx_str_t name) {
    ngx_path_t **paths = cycle->paths.elts;
    for (ngx_list_part_t *part = &cycle->shared_memory.part; part != NULL; part = part->next) {
        ngx_shm_zone_t *first = part->elts;
        for (ngx_shm_zone_t *memory = first; memory < first + part->nelts; memory++) {
            for (ngx_uint_t index = 0; index < cycle->paths.nelts; index++) {
                if (paths[index]->manager != NULL && paths[index]->data == memory->data &&
                    equals(memory->shm.name, name))
                    return memory->data;
            }
        }
    }
    return NULL;
}

static char *set_default_state(ngx_conf_t *cf, struct zone *zone) {
    static const char name[] = SPARED_FOLDER "reelcache.state";
    ngx_str_t *folder = &zone->cache->path->name, *path = &zone->state_path;
    if ((path->data = ngx_pnalloc(cf->pool, folder->len + sizeof name)) == NULL)
        return NGX_CONF_ERROR;
    path->len = ngx_sprintf(path->data, "%V%s%Z", folder, name) - path->data - 1;
    zone->has_default_state = true;
    return NGX_CONF_OK;
}

static char *check_state(ngx_conf_t *cf, struct zone *zone) {
    ngx_str_t path = zone->state_path, cache = zone->cache->path->name;
    ngx_file_info_t info;
    if (starts_with(path, cache.data, cache.len) && path.data[cache.len] == '/')
        return zone_error(cf, zone, "nginx would delete a state file inside the cache's folder");
    if (ngx_file_info(path.data, &info) != NGX_FILE_ERROR && !ngx_is_file(&info))
        return zone_error(cf, zone, "the state is not a plain file");

    u_char folder[NGX_MAX_PATH];
    while (path.len > 0 && path.data[path.len - 1] != '/')
        path.len--;
    *ngx_snprintf(folder, sizeof folder - 1, "%V.", &path) = '\0';
    if (ngx_file_info(folder, &info) == NGX_FILE_ERROR && ngx_errno != NGX_EACCES)
        return zone_error(cf, zone, "the state file's folder does not exist");
    return NGX_CONF_OK;
}

static char *init_zone(ngx_conf_t *cf, struct zone *zone) {
    zone->cache = find_cache(cf->cycle, zone->name);
    if (zone->cache == NULL)
        return zone_error(cf, zone, "no proxy_cache_path has a keys_zone of that name");
    if (zone->capacity_bytes > (uint64_t)zone->cache->max_size)
        return zone_error(cf, zone, "the capacity is above the cache's max_size");
    manager_install(zone);
    return zone->state_path.len == 0 ? set_default_state(cf, zone) : check_state(cf, zone);
}

static char *init_main_conf(ngx_conf_t *cf, void *main_conf) {
    struct main_conf *conf = main_conf;
    struct zone **zones = conf->zones.elts;
    if (conf->has_patterns && conf->zones.nelts == 0)
        return conf_error(cf, "reelcache_pattern needs a reelcache_zone");
    for (ngx_uint_t index = 0; index < conf->zones.nelts; index++) {
        if (init_zone(cf, zones[index]) != NGX_CONF_OK)
            return NGX_CONF_ERROR;
        for (ngx_uint_t earlier = 0; earlier < index; earlier++) {
            if (equals(zones[earlier]->state_path, zones[index]->state_path))
                return zone_error(cf, zones[index], "another zone has the same state file");
        }
    }
    return NGX_CONF_OK;
}

static void *create_main_conf(ngx_conf_t *cf) {
    struct main_conf *conf = ngx_pcalloc(cf->pool, sizeof *conf);
    if (conf == NULL || ngx_array_init(&conf->zones, cf->pool, 2, sizeof(struct zone *)) != NGX_OK)
        return NULL;
    return conf;
}

static void *create_location_conf(ngx_conf_t *cf) {
    return ngx_pcalloc(cf->pool, sizeof(struct location_conf));
}

static char *merge_location_conf(ngx_conf_t *cf, void *outer, void *inner) {
    struct location_conf *conf = inner;
    if (conf->patterns == NULL)
        conf->patterns = ((struct location_conf *)outer)->patterns;
    return NGX_CONF_OK;
}

static ngx_int_t install_filter(ngx_conf_t *cf) {
    filter_install();
    return NGX_OK;
}

static ngx_command_t commands[] = {
    {
        .name = ngx_string("reelcache_zone"),
        .type = NGX_HTTP_MAIN_CONF | NGX_CONF_1MORE,
        .set = read_zone,
        .conf = NGX_HTTP_MAIN_CONF_OFFSET,
    },
    {
        .name = ngx_string("reelcache_pattern"),
        .type = NGX_HTTP_MAIN_CONF | NGX_HTTP_SRV_CONF | NGX_HTTP_LOC_CONF | NGX_CONF_TAKE1,
        .set = read_pattern,
        .conf = NGX_HTTP_LOC_CONF_OFFSET,
    },
    {
        .name = ngx_string("reelcache_status"),
        .type = NGX_HTTP_LOC_CONF | NGX_CONF_NOARGS,
        .set = read_status,
    },
    ngx_null_command,
};

static ngx_http_module_t context = {
    .postconfiguration = install_filter,
    .create_main_conf = create_main_conf,
    .init_main_conf = init_main_conf,
    .create_loc_conf = create_location_conf,
    .merge_loc_conf = merge_location_conf,
};

ngx_module_t ngx_http_reelcache_module = {
    NGX_MODULE_V1,
    .ctx = &context,
    .commands = commands,
    .type = NGX_HTTP_MODULE,
};
