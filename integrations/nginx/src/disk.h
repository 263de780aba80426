/* nginx's own index of a cache, and the files. Each call holds the index's mutex only briefly. */
#ifndef DISK_H
#define DISK_H

#include "ring.h"

struct disk_file {
    struct file_name name;
    bool exists, is_in_use, is_updating;
    uint64_t size_bytes;
    time_t used_s;
};

struct disk_file disk_find(ngx_http_file_cache_t *cache, const struct file_name *name);

/* Asks the file system, and not the index. */
bool disk_has_file(ngx_http_file_cache_t *cache, const struct file_name *name);

/*
 * Completes an entry that is in use, if its file is there. A worker moves a file into place before
 * it tells the index, and may be killed in between. If it lives, it only writes the same again.
 */
void disk_index(ngx_http_file_cache_t *cache, const struct file_name *name);

/*
 * Lists up to `room` entries, from the most recently used to the least. It begins after `after`,
 * or at the start if that is NULL or gone. Fewer than `room` means that the list has ended.
 */
size_t disk_list(ngx_http_file_cache_t *cache, const struct file_name *after,
                 struct disk_file *found, size_t room);

/* Returns false for a file that is in use, unless forced. Whoever has it open can still read it. */
bool disk_delete(ngx_http_file_cache_t *cache, const struct file_name *name, bool is_forced);

uint64_t disk_bytes(const ngx_http_file_cache_t *cache);

/* The size at which nginx starts to evict: for max_size, for min_free, or for a full keys_zone. */
uint64_t disk_limit_bytes(const ngx_http_file_cache_t *cache);

/* How many files the keys_zone has room for. */
size_t disk_limit_files(const ngx_http_file_cache_t *cache);

#endif
