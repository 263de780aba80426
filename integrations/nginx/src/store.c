#include "store.h"

#include "clock.h"

/* A segment has a file for each Vary variant or query. Any beyond these are left to LRU. */
#define MOST_KEPT_COPIES 8
#define FETCHES_CHECKED_A_TURN 256
/* A killed worker leaves its fetch unfinished for ever. */
#define LONGEST_FETCH_MS (10 * 60 * 1000)

static void fail_for_memory(struct store *store) {
    zone_log(store->zone, NGX_LOG_ERR, NGX_ENOMEM, "cannot grow the table of files");
    store->policy.has_failed = true;
}

void store_init(struct store *store, const struct zone *zone) {
    store->zone = zone;
    store->counters = &zone->shared->counters;
    store->now_ms = clock_wall_ms();
    policy_init(&store->policy, zone);
    if (!files_init(&store->files, disk_limit_files(zone->cache)))
        fail_for_memory(store);
}

void store_free(struct store *store) {
    policy_free(&store->policy);
    files_free(&store->files);
}

bool store_delete(struct store *store, const struct file_name *name, bool is_forced) {
    struct shared *shared = store->zone->shared;
    shared->being_deleted = *name;
    shared->is_deleting = true;
    bool is_deleted = disk_delete(store->zone->cache, name, is_forced);
    shared->is_deleting = false;
    return is_deleted;
}

static struct file *find_or_add(struct store *store, const struct file_name *name) {
    struct file *file = files_find(&store->files, name);
    if (file == NULL && (file = files_add(&store->files, name)) == NULL)
        fail_for_memory(store);
    return file;
}

static bool is_being_read_in_ranges(const struct store *store, const struct file *file) {
    return file->is_partly_read &&
           store_idle_ms(store, file) < STORE_RANGE_PATIENCE * store->zone->linger_ms;
}

/* For a segment that the policy has refused or evicted. */
static void let_go(struct store *store, struct file *file) {
    enum file_state state = FILE_EVICTED;
    if (is_being_read_in_ranges(store, file))
        state = FILE_PARTLY_READ;
    else if (store_idle_ms(store, file) < store->zone->linger_ms)
        state = FILE_LINGERING;
    files_set_state(&store->files, file, state);
}

static void evict(struct store *store, struct victims victims) {
    for (size_t index = 0; index < victims.count; index++) {
        struct file *file;
        while ((file = files_next_kept(&store->files, victims.keys[index], NULL)) != NULL)
            let_go(store, file);
    }
}

/* Tells the policy what a segment's kept files now add up to. It may evict any file. */
static void update_size(struct store *store, reel_key key) {
    uint64_t size_bytes = 0;
    for (struct file *file = NULL; (file = files_next_kept(&store->files, key, file)) != NULL;)
        size_bytes += file->size_bytes;
    evict(store, policy_set_size(&store->policy, key, size_bytes));
}

/* Changes a file's state against the policy's will. */
static void withdraw(struct store *store, struct file *file, enum file_state state) {
    bool was_kept = file->state == FILE_KEPT;
    files_set_state(&store->files, file, state);
    if (was_kept)
        update_size(store, file->key);
}

/* Finds the state of a stored file that is not kept, and has just been requested. */
static void place(struct store *store, struct file *file) {
    struct files *files = &store->files;
    struct victims victims;
    unsigned copies = 0;
    for (struct file *copy = NULL;
         file->is_segment && (copy = files_next_kept(files, file->key, copy)) != NULL;)
        copies++;

    if (!file->is_segment || copies >= MOST_KEPT_COPIES) {
        files_set_state(files, file, FILE_OTHER);
    } else if (copies > 0) {
        files_set_state(files, file, FILE_KEPT);
        update_size(store, file->key);
    } else if (policy_admit(&store->policy, store->now_ms, file->key, file->size_bytes, &victims)) {
        store->counters->admitted++;
        evict(store, victims);
        files_set_state(files, file, FILE_KEPT);
    } else {
        store->counters->refused++;
        let_go(store, file);
    }
}

static struct traffic *traffic_of(struct store *store, bool is_segment) {
    return is_segment ? &store->counters->segments : &store->counters->others;
}

/* It may free `file`. */
static void check_fetch(struct store *store, struct file *file) {
    const struct zone *zone = store->zone;
    struct disk_file found = disk_find(zone->cache, &file->name);
    int64_t idle_ms = store_idle_ms(store, file);
    /* While an expired file is being replaced, the size is still the old one's. */
    bool has_arrived = found.exists && (!found.is_updating || idle_ms > zone->linger_ms);
    /* A request that crossed with the file's deletion leaves an entry with no file behind it. */
    if (has_arrived && !zone->is_shadow && !disk_has_file(zone->cache, &file->name)) {
        (void)store_delete(store, &file->name, true);
        has_arrived = false;
    }
    if (has_arrived) {
        if (file->is_uncounted)
            traffic_of(store, file->is_segment)->request_bytes += found.size_bytes;
        file->is_uncounted = false;
        file->used_ms = store->now_ms;
        files_set_size(&store->files, file, found.size_bytes);
        files_lru_touch(&store->files, file);
        place(store, file);
    } else if (found.is_in_use && idle_ms < LONGEST_FETCH_MS) {
        files_set_state(&store->files, file, FILE_FETCHING);
    } else {
        files_set_state(&store->files, file, FILE_ABSENT);
        files_release(&store->files, file);
    }
}

void store_check_fetches(struct store *store) {
    uint64_t count = ngx_min(store->files.states[FILE_FETCHING].count, FETCHES_CHECKED_A_TURN);
    while (count-- > 0)
        check_fetch(store, files_oldest(&store->files, FILE_FETCHING));
}

static void count_request(struct store *store, struct file *file, const struct request *request) {
    struct traffic *traffic = traffic_of(store, request->is_segment);
    bool is_shadow = store->zone->is_shadow;
    uint64_t bytes = request->body_bytes;
    if (bytes == 0 && !request->is_hit && !request->is_error)
        bytes = file->size_bytes;
    file->is_uncounted = bytes == 0 && !request->is_hit;

    /* A request that waited for another's fetch would have done so under any policy. */
    bool has_waited = request->is_hit && file->state == FILE_FETCHING;
    bool is_in_model = is_shadow ? file_is_stored(file) : file->is_in_lru;
    bool is_modelled_hit = has_waited || (is_in_model && !request->must_fetch);
    traffic->requests++;
    traffic->request_bytes += bytes;
    traffic->hits += request->is_hit;
    traffic->hit_bytes += request->is_hit ? bytes : 0;
    traffic->policy_hit_bytes += (is_shadow ? is_modelled_hit : request->is_hit) ? bytes : 0;
    traffic->lru_hit_bytes += (is_shadow ? request->is_hit : is_modelled_hit) ? bytes : 0;
}

/* A file changes its segment when a reload changes the patterns, or a cached error expires. */
static void identify(struct store *store, struct file *file, const struct request *request) {
    reel_key key = {0};
    if (request->is_segment)
        key = policy_key(&store->policy, &request->segment);
    if (request->is_segment ? file_has_key(file, key) : !file->is_segment)
        return;
    if (file->state == FILE_KEPT)
        withdraw(store, file, FILE_LINGERING);
    file->key = key;
    file->is_segment = request->is_segment;
    file->is_partly_read = false;
}

void store_request(struct store *store, const struct request *request) {
    struct file *file = find_or_add(store, &request->name);
    if (file == NULL)
        return;
    count_request(store, file, request);
    /* An origin that fails once does not stop a stored file from being a segment. */
    if (!request->is_error || request->is_hit || !file_is_stored(file))
        identify(store, file, request);

    /* The policy would take a viewer's later ranges for so many more viewers. */
    if (request->is_segment && !(request->skips_start && is_being_read_in_ranges(store, file)))
        policy_request(&store->policy, store->now_ms, file->key, request->body_bytes);
    file->is_partly_read = request->skips_end;
    file->used_ms = store->now_ms;

    bool is_on_disk = file_is_stored(file) && (request->is_hit || store->zone->is_shadow);
    if (is_on_disk || file->is_in_lru || file->state == FILE_KEPT)
        files_lru_touch(&store->files, file);
    if (file->state == FILE_KEPT)
        return;
    if (is_on_disk)
        place(store, file);
    else
        check_fetch(store, file);
}

void store_resize(struct store *store, uint64_t capacity_bytes) {
    evict(store, policy_resize(&store->policy, capacity_bytes));
}

void store_verify(struct store *store, struct file *file) {
    ngx_http_file_cache_t *cache = store->zone->cache;
    /* Until nginx's loader has run, the index lacks the files of an earlier run. */
    bool is_cold = cache->sh->cold;
    struct disk_file found = disk_find(cache, &file->name);
    if (found.exists) {
        if (found.size_bytes == file->size_bytes)
            return;
        files_set_size(&store->files, file, found.size_bytes);
        if (file->state == FILE_KEPT)
            update_size(store, file->key);
    } else if (!is_cold || !disk_has_file(cache, &file->name)) {
        store->counters->lost += file->state == FILE_KEPT;
        withdraw(store, file, found.is_in_use ? FILE_FETCHING : FILE_ABSENT);
        files_release(&store->files, file);
    }
}

void store_adopt(struct store *store, const struct disk_file *found) {
    struct file *file = files_find(&store->files, &found->name);
    /* In shadow mode, an absent file is one that the policy would have deleted. */
    if (file != NULL && (file->state != FILE_ABSENT || store->zone->is_shadow))
        return;
    if ((file = find_or_add(store, &found->name)) == NULL)
        return;
    file->used_ms = (int64_t)found->used_s * 1000;
    files_set_size(&store->files, file, found->size_bytes);
    files_set_state(&store->files, file, FILE_UNKNOWN);
    files_lru_touch(&store->files, file);
    files_make_oldest(&store->files, file);
}
