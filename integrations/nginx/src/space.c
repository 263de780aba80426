#include "space.h"

#include "clock.h"

/*
 * Requests that wait for proxy_cache_lock look for the file every 500 ms. Whoever still uses it
 * this long after its last request has it open, or was a worker that has been killed.
 */
#define LONGEST_WAIT_MS 2000
#define MOST_FILES_IN_USE_A_TURN 64
/* The policy's capacity moves in steps of this part of the whole, and not with every file. */
#define CAPACITY_STEPS 256

static uint64_t minus(uint64_t from, uint64_t amount) {
    return from > amount ? from - amount : 0;
}

static uint64_t bytes_in(const struct store *store, enum file_state state) {
    return store->files.states[state].bytes;
}

static uint64_t mean_segment_bytes(const struct store *store) {
    const struct file_list *kept = &store->files.states[FILE_KEPT];
    return kept->count ? kept->bytes / kept->count : 0;
}

/* Evicts from the model as stock nginx would. A partly read file stays no longer than that. */
static void trim_lru(struct store *store, uint64_t limit_bytes) {
    struct files *files = &store->files;
    const ngx_http_file_cache_t *cache = store->zone->cache;
    struct file *file;
    while ((file = files_lru_oldest(files)) != NULL &&
           (files->lru.bytes > limit_bytes || files->lru.count > disk_limit_files(cache) ||
            (store->now_ms - file->used_ms) / 1000 > cache->inactive)) {
        files_lru_remove(files, file);
        if (file->state == FILE_PARTLY_READ)
            files_set_state(files, file, FILE_EVICTED);
        files_release(files, file);
    }
}

static void trim(struct store *store, enum file_state state, uint64_t most_bytes,
                 int64_t most_idle_ms) {
    struct file *file;
    while ((file = files_oldest(&store->files, state)) != NULL &&
           (bytes_in(store, state) > most_bytes || store_idle_ms(store, file) > most_idle_ms))
        files_set_state(&store->files, file, FILE_EVICTED);
}

/* Stock nginx overshoots max_size between its checks, so these outlast the model by an eighth. */
static void trim_others(struct store *store) {
    struct file *file, *oldest = files_lru_oldest(&store->files);
    int64_t lifetime_ms = oldest != NULL ? store_idle_ms(store, oldest) : 0;
    while ((file = files_oldest(&store->files, FILE_OTHER)) != NULL && !file->is_in_lru &&
           store_idle_ms(store, file) - lifetime_ms >= lifetime_ms / 8)
        files_set_state(&store->files, file, FILE_EVICTED);
}

/* Returns the capacity that the policy has now. */
static uint64_t fit_policy(struct store *store, uint64_t room_bytes) {
    uint64_t whole = store->zone->capacity_bytes, step = whole / CAPACITY_STEPS;
    uint64_t now = policy_describe(&store->policy).capacity_bytes;
    uint64_t wanted = room_bytes >= whole ? whole : minus(room_bytes, step);
    bool is_near_enough = wanted < whole && now <= room_bytes && wanted <= now + step;
    if (now == wanted || is_near_enough)
        return now;
    store_resize(store, wanted);
    return wanted;
}

void space_share(struct store *store) {
    const struct zone *zone = store->zone;
    uint64_t limit = disk_limit_bytes(zone->cache), mean = mean_segment_bytes(store);
    trim_lru(store, limit);
    trim_others(store);
    trim(store, FILE_PARTLY_READ, UINT64_MAX, STORE_RANGE_PATIENCE * zone->linger_ms);

    /* Lingering files always get 2 %, or in a small cache the room of a few segments. */
    uint64_t whole = ngx_min(zone->capacity_bytes, limit);
    uint64_t reserve = ngx_max(whole / 50, ngx_min(4 * mean, whole / 8));
    uint64_t room = minus(limit, bytes_in(store, FILE_OTHER) + bytes_in(store, FILE_PARTLY_READ));
    uint64_t capacity = fit_policy(store, minus(room, reserve));
    trim(store, FILE_UNKNOWN, minus(capacity, bytes_in(store, FILE_KEPT)), INT64_MAX);

    /* A quarter of the reserve stays free for the files that arrive before the next turn. */
    room = minus(room, bytes_in(store, FILE_KEPT) + bytes_in(store, FILE_UNKNOWN) + reserve / 4);
    uint64_t most_lingering = ngx_max(whole / 16, 16 * mean);
    trim(store, FILE_LINGERING, ngx_min(room, most_lingering), zone->linger_ms);
}

bool space_delete_evicted(struct store *store, int64_t deadline_us) {
    struct files *files = &store->files;
    unsigned in_use = 0;
    for (uint64_t left = files->states[FILE_EVICTED].count; left > 0; left--) {
        struct file *file = files_oldest(files, FILE_EVICTED);
        bool is_forced = store_idle_ms(store, file) > LONGEST_WAIT_MS;
        if (store->zone->is_shadow || store_delete(store, &file->name, is_forced)) {
            store->counters->deleted++;
            files_set_state(files, file, FILE_ABSENT);
            files_release(files, file);
        } else {
            files_set_state(files, file, FILE_EVICTED);
            if (++in_use == MOST_FILES_IN_USE_A_TURN)
                break;
        }
        if (clock_us() > deadline_us)
            return false;
    }
    return true;
}
