#include "manager.h"

#include "audit.h"
#include "clock.h"
#include "space.h"
#include "state.h"

/*
 * The time between turns: with deletions left over, while the disk fills fast, and otherwise. Long
 * turns cost less for each request, since the tables stay in the processor's caches.
 */
#define HURRIED_MS 1
#define BUSY_MS 10
#define USUAL_MS 100
/* The disk fills fast for a while after a turn whose misses exceeded this part of the capacity. */
#define BUSY_CAPACITY_PARTS 1000
#define BUSY_FOR_MS 1000
#define PREFETCH_AHEAD 4
#define SHADOW_REQUESTS_A_TRIM 16
/* The most that a turn spends on deleting, and on the audit when it is urgent. */
#define DELETING_US 20000
#define URGENT_AUDIT_US 10000
/* Otherwise the audit gets so much for each millisecond between turns. */
#define ROUTINE_AUDIT_US_PER_MS 3
#define AUDIT_REST_MS 1000
/* After a failure or dropped requests, nginx's LRU has the cache to itself for this long. */
#define PAUSE_MS 2000
/* A large state is saved less often, so that saving takes this part of the time at most. */
#define SAVE_MS 60000
#define SAVE_TIME_PARTS 500

/* Its times are on the clock of clock_us. */
struct manager {
    struct zone *zone;
    ngx_event_t timer;
    bool is_owner, is_running, may_load;
    int64_t paused_until_ms, busy_until_ms;
    uint64_t dropped_requests;

    struct store store;

    struct audit audit;
    /* The table is known to be incomplete, so the audit should hurry. */
    bool is_audit_urgent;
    bool was_cold;
    int64_t next_audit_ms;

    bool has_unsaved_requests;
    int64_t next_save_ms;
};

/* On a reload, the old manager first has to save the state and leave. */
static bool claim(struct manager *manager, int64_t now_ms) {
    struct shared *shared = manager->zone->shared;
    ngx_pid_t owner = shared->owner_pid;
    bool is_alive = owner != 0 && owner != ngx_pid && (kill(owner, 0) == 0 || ngx_errno != ESRCH);
    if (is_alive || !ngx_atomic_cmp_set(&shared->owner_pid, owner, ngx_pid))
        return false;
    manager->may_load = !shared->is_loading;
    shared->is_loading = false;
    if (shared->is_deleting) {
        shared->is_deleting = false;
        (void)disk_delete(manager->zone->cache, &shared->being_deleted, false);
    }
    if (owner != 0) {
        shared->counters.restarts++;
        shared->counters.turn_s = 0;
        manager->paused_until_ms = now_ms + PAUSE_MS;
    }
    return true;
}

static void restart_audit(struct manager *manager) {
    manager->audit = (struct audit){.bucket = 0};
    manager->is_audit_urgent = true;
    manager->was_cold = manager->zone->cache->sh->cold;
}

static void start(struct manager *manager, int64_t now_ms) {
    struct shared *shared = manager->zone->shared;
    struct store *store = &manager->store;
    store_init(store, manager->zone);
    if (manager->may_load && !store->policy.has_failed) {
        shared->is_loading = true;
        if (!state_load(store)) {
            shared->counters.state_errors++;
            store_free(store);
            store_init(store, manager->zone);
        }
        shared->is_loading = false;
    }
    manager->is_running = true;
    manager->may_load = false;
    manager->dropped_requests = shared->ring.dropped;
    manager->next_save_ms = now_ms + SAVE_MS;
    restart_audit(manager);
}

/* The failed policy cannot be trusted. The next one takes the files over as it finds them. */
static void stop_after_failure(struct manager *manager, int64_t now_ms) {
    struct counters *counters = &manager->zone->shared->counters;
    counters->turn_s = 0;
    counters->errors++;
    store_free(&manager->store);
    manager->is_running = false;
    manager->paused_until_ms = now_ms + PAUSE_MS;
}

static void save(struct manager *manager) {
    struct counters *counters = manager->store.counters;
    int64_t start_us = clock_us();
    if (state_save(&manager->store))
        counters->saves++;
    else
        counters->state_errors++;
    int64_t end_us = clock_us(), gap_ms = (end_us - start_us) * SAVE_TIME_PARTS / 1000;
    manager->next_save_ms = end_us / 1000 + ngx_max(SAVE_MS, gap_ms);
    manager->has_unsaved_requests = false;
}

static int64_t rest_ms(const struct manager *manager, int64_t now_ms) {
    return manager->is_audit_urgent || now_ms < manager->busy_until_ms ? BUSY_MS : USUAL_MS;
}

static void audit(struct manager *manager, int64_t now_ms) {
    const struct zone *zone = manager->zone;
    if (manager->was_cold && !zone->cache->sh->cold)
        restart_audit(manager);
    /* In shadow mode, the disk matters only as the place to start from. */
    if (!manager->is_audit_urgent && (zone->is_shadow || now_ms < manager->next_audit_ms))
        return;
    int64_t time_us = manager->is_audit_urgent ? URGENT_AUDIT_US
                                               : ROUTINE_AUDIT_US_PER_MS * rest_ms(manager, now_ms);
    if (audit_continue(&manager->audit, &manager->store, clock_us() + time_us)) {
        manager->is_audit_urgent = false;
        manager->next_audit_ms = now_ms + AUDIT_REST_MS;
        zone->shared->counters.audits++;
    }
}

static void take_requests(struct manager *manager, int64_t now_ms) {
    struct ring *ring = &manager->zone->shared->ring;
    struct store *store = &manager->store;
    struct request request;
    uint64_t left = ring->added - ring->taken, missed_bytes = 0;
    while (left-- > 0 && !store->policy.has_failed && ring_take(ring, &request)) {
        if (left > 2 * PREFETCH_AHEAD) {
            files_prefetch(&store->files, &ring_peek(ring, PREFETCH_AHEAD)->name,
                           &ring_peek(ring, 2 * PREFETCH_AHEAD)->name);
        }
        store_request(store, &request);
        /* Or the disk that shadow mode imagines would exceed max_size during a long turn. */
        if (manager->zone->is_shadow && left % SHADOW_REQUESTS_A_TRIM == 0) {
            space_share(store);
            (void)space_delete_evicted(store, INT64_MAX);
        }
        if (!request.is_hit)
            missed_bytes += ngx_max(request.body_bytes, manager->zone->cache->bsize);
        manager->has_unsaved_requests = true;
    }
    if (missed_bytes > manager->zone->capacity_bytes / BUSY_CAPACITY_PARTS)
        manager->busy_until_ms = now_ms + BUSY_FOR_MS;
    store_check_fetches(store);

    /* The policy has missed requests, so it would delete files that it knows too little about. */
    if (manager->dropped_requests != ring->dropped) {
        manager->dropped_requests = ring->dropped;
        manager->paused_until_ms = now_ms + PAUSE_MS;
        if (!manager->zone->is_shadow)
            restart_audit(manager);
    }
}

static void publish(struct store *store) {
    struct counters *counters = store->counters;
    reel_cache_summary summary = policy_describe(&store->policy);
    for (int state = 0; state < FILE_STATES; state++) {
        counters->files[state] = store->files.states[state].count;
        counters->file_bytes[state] = store->files.states[state].bytes;
    }
    counters->policy_capacity_bytes = summary.capacity_bytes;
    counters->policy_stored_bytes = summary.stored_bytes;
    counters->turn_s = ngx_time();
    atomic_thread_fence(memory_order_release);
    counters->requests_done = store->zone->shared->ring.taken;
}

/* Returns the time until the next. */
static ngx_msec_t take_turn(struct manager *manager) {
    struct store *store = &manager->store;
    int64_t now_ms = clock_us() / 1000;
    if (!manager->is_owner && !(manager->is_owner = claim(manager, now_ms)))
        return BUSY_MS;
    if (!manager->is_running && now_ms < manager->paused_until_ms)
        return USUAL_MS;
    if (!manager->is_running)
        start(manager, now_ms);

    bool is_done = true;
    store->now_ms = clock_wall_ms();
    if (!store->policy.has_failed) {
        /* In this order, a new file that the audit finds is claimed by its request in time. */
        audit(manager, now_ms);
        take_requests(manager, now_ms);
    }
    if (!store->policy.has_failed) {
        space_share(store);
        if (now_ms >= manager->paused_until_ms)
            is_done = space_delete_evicted(store, clock_us() + DELETING_US);
        publish(store);
    }
    if (store->policy.has_failed)
        stop_after_failure(manager, now_ms);
    else if (manager->has_unsaved_requests && now_ms >= manager->next_save_ms)
        save(manager);

    return is_done ? rest_ms(manager, now_ms) : HURRIED_MS;
}

/* A timer of its own leaves nginx's pace, and so manager_sleep, as it is for every cache. */
static void on_timer(ngx_event_t *timer) {
    ngx_msec_t wait_ms = take_turn(timer->data);
    ngx_time_update();
    ngx_add_timer(timer, wait_ms);
}

static struct main_conf *main_conf(void) {
    return ngx_http_cycle_get_module_main_conf(ngx_cycle, ngx_http_reelcache_module);
}

/* The cache manager ends with a plain exit(), and calls no module's exit_process. */
static void on_exit_of_process(void) {
    struct zone **zones = main_conf()->zones.elts;
    for (ngx_uint_t index = 0; index < main_conf()->zones.nelts; index++) {
        struct manager *manager = zones[index]->manager;
        if (manager == NULL || !manager->is_owner)
            continue;
        if (manager->is_running)
            take_requests(manager, clock_us() / 1000);
        if (manager->is_running && !manager->store.policy.has_failed)
            save(manager);
        manager->is_owner = false;
        zones[index]->shared->counters.turn_s = 0;
        (void)ngx_atomic_cmp_set(&zones[index]->shared->owner_pid, ngx_pid, 0);
    }
}

static struct manager *create(struct zone *zone) {
    struct manager *manager = ngx_pcalloc(ngx_cycle->pool, sizeof *manager);
    if (manager == NULL || atexit(on_exit_of_process) != 0)
        return NULL;
    manager->zone = zone;
    manager->timer.handler = on_timer;
    manager->timer.data = manager;
    manager->timer.log = ngx_cycle->log;
    ngx_add_timer(&manager->timer, BUSY_MS);
    return manager;
}

static ngx_msec_t manage(void *cache) {
    struct zone *zone = zone_of(main_conf(), cache);
    if (zone->manager == NULL)
        zone->manager = create(zone);
    /* First, so that nginx finds the cache within its limit and has nothing to evict. */
    bool is_deleting = zone->manager != NULL && take_turn(zone->manager) == HURRIED_MS;
    ngx_time_update();
    if (is_deleting && !zone->is_shadow)
        return zone->cache->manager_sleep;
    return zone->nginx_manager(cache);
}

void manager_install(struct zone *zone) {
    zone->nginx_manager = zone->cache->path->manager;
    zone->cache->path->manager = manage;
}
