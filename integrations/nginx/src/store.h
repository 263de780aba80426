/*
 * Gives each file of a zone its state, from the requests and the policy's verdicts.
 *
 * nginx stores every reply as usual, and the policy is asked afterwards. So a refusal never costs
 * request coalescing or ranges. The policy holds a segment exactly when some file of it is kept.
 *
 * In shadow mode the states describe the disk as it would be, and not as it is.
 */
#ifndef STORE_H
#define STORE_H

#include "disk.h"
#include "policy.h"

/* A viewer may pause this many times `linger` between two ranges of one file. */
#define STORE_RANGE_PATIENCE 6

struct store {
    const struct zone *zone;
    struct counters *counters;
    struct policy policy;
    struct files files;
    /* The time of the manager's turn. */
    int64_t now_ms;
};

/* Check `policy.has_failed` after any of these calls. It also reports a lack of memory. */
void store_init(struct store *store, const struct zone *zone);
void store_free(struct store *store);

void store_request(struct store *store, const struct request *request);
/* Looks whether some of the files being fetched have arrived. */
void store_check_fetches(struct store *store);
void store_resize(struct store *store, uint64_t capacity_bytes);

/* As disk_delete, but the next manager finishes the job if this one is killed. */
bool store_delete(struct store *store, const struct file_name *name, bool is_forced);

/* Corrects a stored file's size, or forgets it if nginx has lost it. That may free `file`. */
void store_verify(struct store *store, struct file *file);
/* Takes in a file that is on disk, unless it is known, as the oldest of all. */
void store_adopt(struct store *store, const struct disk_file *found);

/* The clock may have been set back, which must not make files stay for ever. */
static inline int64_t store_idle_ms(const struct store *store, const struct file *file) {
    return llabs(store->now_ms - file->used_ms);
}

#endif
