#include "audit.h"

#include "clock.h"

/* Workers wait for the index's mutex while so many entries are copied. */
#define ENTRIES_AT_ONCE 64
#define EMPTY_BUCKETS_AT_ONCE 4096

static void verify_next_bucket(struct audit *audit, struct store *store) {
    struct files *files = &store->files;
    size_t end = ngx_min(files->buckets, audit->bucket + EMPTY_BUCKETS_AT_ONCE);
    struct file *file = NULL;
    while (file == NULL && audit->bucket < end)
        file = files->by_name[audit->bucket++];
    while (file != NULL) {
        struct file *next = file->next_by_name;
        if (file_is_stored(file))
            store_verify(store, file);
        file = next;
    }
}

/* Returns false at the end of the index. */
static bool adopt_next_entries(struct audit *audit, struct store *store) {
    struct disk_file found[ENTRIES_AT_ONCE];
    const struct file_name *after = audit->has_listed ? &audit->last_listed : NULL;
    size_t count = disk_list(store->zone->cache, after, found, ENTRIES_AT_ONCE);
    for (size_t index = 0; index < count; index++) {
        if (found[index].exists)
            store_adopt(store, &found[index]);
        else if (found[index].is_in_use && !store->zone->is_shadow)
            disk_index(store->zone->cache, &found[index].name);
        audit->last_listed = found[index].name;
        audit->has_listed = true;
    }
    return count == ENTRIES_AT_ONCE;
}

bool audit_continue(struct audit *audit, struct store *store, int64_t deadline_us) {
    do {
        /* In shadow mode, the policy keeps files that nginx has evicted. */
        if (audit->bucket < store->files.buckets && !store->zone->is_shadow) {
            verify_next_bucket(audit, store);
        } else if (!adopt_next_entries(audit, store)) {
            *audit = (struct audit){.bucket = 0};
            return true;
        }
    } while (clock_us() < deadline_us);
    return false;
}
