#include "state.h"

#include <stdio.h>

#define VERSION 1
static const char MAGIC[16] = {'r', 'e', 'e', 'l', 'c', 'a', 'c', 'h',
                               'e', ' ', 'n', 'g', 'i', 'n', 'x', '\n'};
enum { IS_SEGMENT = 1, IS_IN_LRU = 2 };
static const char DAMAGED[] = "it is damaged or cut short";

/* After a failure, reads give zeros and writes do nothing. */
struct stream {
    FILE *file;
    uint32_t crc;
    bool has_failed;
};

static bool stream_open(struct stream *stream, const u_char *path, int flags, const char *mode) {
    *stream = (struct stream){.file = NULL};
    ngx_crc32_init(stream->crc);
    int descriptor = open((const char *)path, flags, NGX_FILE_OWNER_ACCESS);
    if (descriptor != -1 && (stream->file = fdopen(descriptor, mode)) == NULL)
        close(descriptor);
    return stream->file != NULL;
}

static uint32_t checksum(const struct stream *stream) {
    uint32_t crc = stream->crc;
    ngx_crc32_final(crc);
    return crc;
}

static void put_bytes(struct stream *out, const void *bytes, size_t count) {
    ngx_crc32_update(&out->crc, (u_char *)bytes, count);
    out->has_failed = out->has_failed || fwrite(bytes, 1, count, out->file) != count;
}

static void put(struct stream *out, uint64_t number, size_t width) {
    u_char bytes[sizeof number];
    for (size_t index = 0; index < width; index++)
        bytes[index] = (u_char)(number >> 8 * index);
    put_bytes(out, bytes, width);
}

static void get_bytes(struct stream *in, void *bytes, size_t count) {
    in->has_failed = in->has_failed || fread(bytes, 1, count, in->file) != count;
    if (in->has_failed)
        ngx_memzero(bytes, count);
    ngx_crc32_update(&in->crc, bytes, count);
}

static uint64_t get(struct stream *in, size_t width) {
    u_char bytes[sizeof(uint64_t)];
    uint64_t number = 0;
    get_bytes(in, bytes, width);
    while (width-- > 0)
        number = number << 8 | bytes[width];
    return number;
}

static void put_file(struct stream *out, const struct file *file) {
    put_bytes(out, &file->name, sizeof file->name);
    put(out, file->key.title, 8);
    put(out, file->key.segment, 8);
    put(out, file->size_bytes, 8);
    put(out, file->used_ms, 8);
    put(out, file->key.rendition, 1);
    put(out, file->state, 1);
    put(out, file->is_segment * IS_SEGMENT | file->is_in_lru * IS_IN_LRU, 1);
}

static void put_files(struct stream *out, struct files *files) {
    uint64_t count = 0;
    for (int state = 0; state < FILE_STATES; state++)
        count += files->states[state].count;
    put(out, count, 8);
    /* A file that the model has evicted is older than all that it holds. */
    for (int state = 0; state < FILE_STATES; state++) {
        ngx_queue_t *end = &files->states[state].queue;
        for (ngx_queue_t *link = end->prev; link != end; link = link->prev) {
            struct file *file = ngx_queue_data(link, struct file, in_state);
            if (!file->is_in_lru)
                put_file(out, file);
        }
    }
    for (ngx_queue_t *link = files->lru.queue.prev; link != &files->lru.queue; link = link->prev)
        put_file(out, ngx_queue_data(link, struct file, in_lru));
}

static bool write_state(struct store *store, const u_char *path, const reel_snapshot *snapshot) {
    const uint8_t *bytes;
    size_t count;
    struct stream out;
    if (reel_snapshot_view(snapshot, &bytes, &count) != REEL_OK ||
        !stream_open(&out, path, O_WRONLY | O_CREAT | O_EXCL, "wb"))
        return false;
    put_bytes(&out, MAGIC, sizeof MAGIC);
    put(&out, VERSION, 4);
    put(&out, store->policy.rendition_count, 1);
    for (unsigned index = 0; index < store->policy.rendition_count; index++)
        put(&out, store->policy.renditions[index], 8);
    put(&out, count, 8);
    put_bytes(&out, bytes, count);
    put_files(&out, &store->files);
    put(&out, checksum(&out), 4);
    bool is_written = !out.has_failed && fflush(out.file) == 0 && fsync(fileno(out.file)) == 0;
    return fclose(out.file) == 0 && is_written;
}

bool state_save(struct store *store) {
    const struct zone *zone = store->zone;
    reel_snapshot *snapshot;
    if (reel_cache_save(store->policy.cache, &snapshot) != REEL_OK) {
        zone_log(zone, NGX_LOG_ERR, 0, "cannot save the policy: %s", reel_error_message());
        return false;
    }
    u_char draft[NGX_MAX_PATH];
    *ngx_snprintf(draft, sizeof draft - 1, "%V.new", &zone->state_path) = '\0';
    if (zone->has_default_state)
        (void)ngx_create_full_path(draft, ngx_dir_access(NGX_FILE_OWNER_ACCESS));
    (void)ngx_delete_file(draft);
    bool is_saved = write_state(store, draft, snapshot) &&
                    ngx_rename_file(draft, zone->state_path.data) != NGX_FILE_ERROR;
    if (!is_saved) {
        zone_log(zone, NGX_LOG_ERR, ngx_errno, "cannot write \"%V\"", &zone->state_path);
        (void)ngx_delete_file(draft);
    }
    reel_snapshot_free(snapshot);
    return is_saved;
}

/* This and the next two return NULL, or what is wrong. */
static const char *get_policy(struct stream *in, struct policy *policy, uint64_t file_bytes) {
    policy->rendition_count = get(in, 1);
    for (unsigned index = 0; index < policy->rendition_count; index++)
        policy->renditions[index] = get(in, 8);
    uint64_t count = get(in, 8);
    if (count == 0 || count > file_bytes)
        return DAMAGED;
    uint8_t *snapshot = malloc(count);
    if (snapshot == NULL)
        return "memory ran out";
    get_bytes(in, snapshot, count);
    reel_cache *cache;
    reel_status status = reel_cache_load(snapshot, count, &cache);
    free(snapshot);
    if (status != REEL_OK)
        return reel_error_message();
    reel_cache_free(policy->cache);
    policy->cache = cache;
    return NULL;
}

static const char *get_file(struct stream *in, struct files *files) {
    struct file_name name;
    get_bytes(in, &name, sizeof name);
    if (files_find(files, &name) != NULL)
        return DAMAGED;
    struct file *file = files_add(files, &name);
    if (file == NULL)
        return "memory ran out";
    file->key.title = get(in, 8);
    file->key.segment = get(in, 8);
    uint64_t size_bytes = get(in, 8), used_ms = get(in, 8);
    file->key.rendition = get(in, 1);
    uint64_t state = get(in, 1), flags = get(in, 1);
    file->is_segment = flags & IS_SEGMENT;
    if (in->has_failed || size_bytes > INT64_MAX || used_ms > INT64_MAX || state >= FILE_STATES ||
        (state == FILE_KEPT && !file->is_segment))
        return DAMAGED;
    file->used_ms = used_ms;
    files_set_size(files, file, size_bytes);
    files_set_state(files, file, state);
    if (flags & IS_IN_LRU)
        files_lru_touch(files, file);
    return NULL;
}

static const char *read_state(struct stream *in, struct store *store) {
    ngx_file_info_t info;
    char magic[sizeof MAGIC];
    if (ngx_fd_info(fileno(in->file), &info) == NGX_FILE_ERROR || !ngx_is_file(&info))
        return "it is not a file";
    get_bytes(in, magic, sizeof magic);
    if (ngx_memcmp(magic, MAGIC, sizeof magic) != 0)
        return "it is not a state file";
    uint64_t version = get(in, 4);
    if (version != VERSION)
        return version > VERSION ? "it is from a later release" : DAMAGED;

    const char *problem = get_policy(in, &store->policy, ngx_file_size(&info));
    for (uint64_t left = get(in, 8); problem == NULL && left > 0; left--)
        problem = get_file(in, &store->files);
    if (problem != NULL)
        return problem;
    uint32_t expected = checksum(in);
    if (get(in, 4) != expected || in->has_failed || fgetc(in->file) != EOF)
        return DAMAGED;

    reel_cache_summary summary = policy_describe(&store->policy);
    if (summary.policy != REEL_CACHE_PLAYHEAD ||
        summary.stored_bytes != store->files.states[FILE_KEPT].bytes)
        return "its policy and its files disagree";
    return NULL;
}

bool state_load(struct store *store) {
    const struct zone *zone = store->zone;
    struct stream in;
    /* Without O_NONBLOCK, a FIFO there would hang the manager. */
    if (!stream_open(&in, zone->state_path.data, O_RDONLY | O_NONBLOCK, "rb")) {
        if (ngx_errno == NGX_ENOENT)
            return true;
        zone_log(zone, NGX_LOG_ERR, ngx_errno, "cannot open \"%V\"", &zone->state_path);
        return false;
    }
    const char *problem = read_state(&in, store);
    if (problem != NULL) {
        zone_log(zone, NGX_LOG_WARN, 0, "starting without \"%V\": %s", &zone->state_path, problem);
    }
    fclose(in.file);
    return problem == NULL;
}
