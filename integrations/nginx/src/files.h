/* The manager's table of a zone's cache files, by name, by state and by the policy's key. */
#ifndef FILES_H
#define FILES_H

#include "ring.h"

/* State files hold these numbers. From FILE_KEPT on, the file is on disk. */
enum file_state {
    /* Remembered only because the model of stock nginx's LRU holds it. */
    FILE_ABSENT = 0,
    /* On its way from the origin. */
    FILE_FETCHING = 1,
    /* A segment that the policy holds. */
    FILE_KEPT = 2,
    /* A segment that the policy does not hold, left for a while in case a crowd is arriving. */
    FILE_LINGERING = 3,
    /* The same, and a viewer is reading it range by range. */
    FILE_PARTLY_READ = 4,
    /* To be deleted as soon as no request is using it. */
    FILE_EVICTED = 5,
    /* No segment, so it stays at least as long as it would in stock nginx. */
    FILE_OTHER = 6,
    /* Found on disk, and not requested since. */
    FILE_UNKNOWN = 7,
    FILE_STATES
};

struct file {
    ngx_queue_t in_state, in_lru;
    struct file *next_by_name, *next_by_key;
    struct file_name name;
    /* Valid if `is_segment`. It must not change while the file is kept. */
    reel_key key;
    /* In whole blocks, as nginx counts it. */
    uint64_t size_bytes;
    int64_t used_ms;
    uint8_t state;
    bool is_segment, is_in_lru;
    /* The last request for it stopped short of its end. */
    bool is_partly_read;
    /* The counters still lack the bytes of the request that is fetching it. */
    bool is_uncounted;
};

/* The newest file is at the head. */
struct file_list {
    ngx_queue_t queue;
    uint64_t count, bytes;
};

struct files {
    struct file_list states[FILE_STATES];
    /* The model: what stock nginx's LRU would hold after the same requests. */
    struct file_list lru;
    /* Both tables are sized for all that the zone can hold, so they never have to grow. */
    struct file **by_name, **by_key;
    size_t buckets;
};

static inline bool file_is_stored(const struct file *file) {
    return file->state >= FILE_KEPT;
}

static inline bool file_has_key(const struct file *file, reel_key key) {
    return file->is_segment && file->key.title == key.title && file->key.segment == key.segment &&
           file->key.rendition == key.rendition;
}

bool files_init(struct files *files, size_t most_files);
void files_free(struct files *files);

struct file *files_find(const struct files *files, const struct file_name *name);
/* Has the processor start to load what files_find will need: soon, and a little after that. */
void files_prefetch(const struct files *files, const struct file_name *soon,
                    const struct file_name *later);
/* The new file is absent. Returns NULL if memory has run out. */
struct file *files_add(struct files *files, const struct file_name *name);
/* Frees the file if it is absent and the model does not hold it. */
void files_release(struct files *files, struct file *file);

/* The kept files of one segment: pass NULL for the first. */
struct file *files_next_kept(const struct files *files, reel_key key, const struct file *after);

/* Makes the file the newest of that state. */
void files_set_state(struct files *files, struct file *file, enum file_state state);
void files_set_size(struct files *files, struct file *file, uint64_t size_bytes);
/* NULL if there is none. */
struct file *files_oldest(struct files *files, enum file_state state);

/* Makes the file the newest in the model. */
void files_lru_touch(struct files *files, struct file *file);
void files_lru_remove(struct files *files, struct file *file);
struct file *files_lru_oldest(struct files *files);

/* Makes a file that is in the model the oldest there, and the oldest of its state. */
void files_make_oldest(struct files *files, struct file *file);

#endif
