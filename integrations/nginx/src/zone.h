/* A `reelcache_zone`: its settings, and the memory that its processes share. */
#ifndef ZONE_H
#define ZONE_H

#include "counters.h"
#include "ring.h"

/* It outlives reloads and killed processes, and ends with nginx's master. */
struct shared {
    struct ring ring;
    struct counters counters;
    /* The one cache manager that may run the policy. Two are alive during a reload. */
    ngx_atomic_t owner_pid;
    /* If the next owner finds this set, the state file may be what killed the last. */
    volatile bool is_loading;
    /* A manager that is killed while deleting leaves a file that the index lacks. */
    volatile bool is_deleting;
    struct file_name being_deleted;
};

struct zone {
    ngx_str_t name;
    uint64_t capacity_bytes;
    int64_t linger_ms;
    bool is_shadow;
    /* It ends in a NUL. */
    ngx_str_t state_path;
    /* The state file is in the cache's own folder, in a subfolder that the module makes. */
    bool has_default_state;
    /* Where the directive is, for errors. */
    u_char *conf_file;
    ngx_uint_t conf_line;

    ngx_http_file_cache_t *cache;
    ngx_slab_pool_t *pool;
    struct shared *shared;

    /* nginx's own function for the cache manager, which the module's wraps. */
    ngx_path_manager_pt nginx_manager;
    /* NULL in every process but the cache manager. */
    struct manager *manager;
};

struct main_conf {
    /* Of pointers to zones. */
    ngx_array_t zones;
    bool has_patterns;
};

struct location_conf {
    /* Of pointers to reel_pattern, or NULL. */
    ngx_array_t *patterns;
};

extern ngx_module_t ngx_http_reelcache_module;

/* NULL for a cache that is left to nginx. */
static inline struct zone *zone_of(const struct main_conf *conf, const void *cache) {
    struct zone **zones = conf->zones.elts;
    for (ngx_uint_t index = 0; index < conf->zones.nelts; index++) {
        if (zones[index]->cache == cache)
            return zones[index];
    }
    return NULL;
}

#define zone_log(zone, level, error, format, ...)                                                  \
    ngx_log_error(level, ngx_cycle->log, error, "reelcache zone \"%V\": " format, &(zone)->name,   \
                  ##__VA_ARGS__)

#endif
