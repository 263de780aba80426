#include "disk.h"

typedef ngx_http_file_cache_node_t entry;

/* The index is a tree, ordered by the first bytes of a name as a number and then by the rest. */
static entry *find_locked(ngx_http_file_cache_t *cache, const struct file_name *name) {
    ngx_rbtree_key_t start;
    ngx_memcpy(&start, name->md5, sizeof start);
    ngx_rbtree_node_t *node = cache->sh->rbtree.root;
    while (node != cache->sh->rbtree.sentinel) {
        entry *found = (entry *)node;
        int order = start != node->key
                        ? (start < node->key ? -1 : 1)
                        : ngx_memcmp(name->md5 + sizeof start, found->key, sizeof found->key);
        if (order == 0)
            return found;
        node = order < 0 ? node->left : node->right;
    }
    return NULL;
}

static struct disk_file describe(const ngx_http_file_cache_t *cache, const entry *found) {
    struct disk_file file = {
        .exists = found->exists && !found->deleting,
        .is_in_use = found->count > 0,
        .is_updating = found->updating,
        .size_bytes = (uint64_t)found->fs_size * cache->bsize,
        .used_s = found->expire - cache->inactive,
    };
    u_char *rest = ngx_cpymem(file.name.md5, &found->node.key, sizeof found->node.key);
    ngx_memcpy(rest, found->key, sizeof found->key);
    return file;
}

struct disk_file disk_find(ngx_http_file_cache_t *cache, const struct file_name *name) {
    ngx_shmtx_lock(&cache->shpool->mutex);
    entry *found = find_locked(cache, name);
    struct disk_file file = found ? describe(cache, found) : (struct disk_file){.name = *name};
    ngx_shmtx_unlock(&cache->shpool->mutex);
    return file;
}

static bool write_path(const ngx_http_file_cache_t *cache, struct file_name name,
                       u_char path[NGX_MAX_PATH]) {
    ngx_path_t *folder = cache->path;
    size_t name_start = folder->name.len + 1 + folder->len;
    size_t length = name_start + 2 * sizeof name.md5;
    if (length >= NGX_MAX_PATH)
        return false;
    ngx_memcpy(path, folder->name.data, folder->name.len);
    *ngx_hex_dump(path + name_start, name.md5, sizeof name.md5) = '\0';
    ngx_create_hashed_filename(folder, path, length);
    return true;
}

bool disk_has_file(ngx_http_file_cache_t *cache, const struct file_name *name) {
    u_char path[NGX_MAX_PATH];
    ngx_file_info_t info;
    return write_path(cache, *name, path) && ngx_file_info(path, &info) != NGX_FILE_ERROR;
}

void disk_index(ngx_http_file_cache_t *cache, const struct file_name *name) {
    u_char path[NGX_MAX_PATH];
    ngx_file_info_t info;
    if (!write_path(cache, *name, path) || ngx_file_info(path, &info) == NGX_FILE_ERROR)
        return;
    ngx_shmtx_lock(&cache->shpool->mutex);
    entry *found = find_locked(cache, name);
    if (found && found->count > 0 && !found->exists && !found->deleting) {
        off_t blocks = (ngx_file_fs_size(&info) + cache->bsize - 1) / cache->bsize;
        cache->sh->size += blocks - found->fs_size;
        found->fs_size = blocks;
        found->exists = 1;
    }
    ngx_shmtx_unlock(&cache->shpool->mutex);
}

size_t disk_list(ngx_http_file_cache_t *cache, const struct file_name *after,
                 struct disk_file *found, size_t room) {
    size_t count = 0;
    ngx_queue_t *end = &cache->sh->queue;
    ngx_shmtx_lock(&cache->shpool->mutex);
    entry *last = after ? find_locked(cache, after) : NULL;
    ngx_queue_t *link = last ? last->queue.next : end->next;
    for (; link != end && count < room; link = link->next)
        found[count++] = describe(cache, ngx_queue_data(link, entry, queue));
    ngx_shmtx_unlock(&cache->shpool->mutex);
    return count;
}

/* An entry that is in use stays, as that of a file yet to be fetched. */
static void remove_locked(ngx_http_file_cache_t *cache, entry *found) {
    if (found->exists)
        cache->sh->size -= found->fs_size;
    found->exists = 0;
    found->fs_size = 0;
    found->body_start = 0;
    found->uniq = 0;
    if (found->count == 0) {
        ngx_queue_remove(&found->queue);
        ngx_rbtree_delete(&cache->sh->rbtree, &found->node);
        ngx_slab_free_locked(cache->shpool, found);
        cache->sh->count--;
    }
}

/*
 * Expiring the entry for nginx to delete would not do: nginx never deletes one that a killed worker
 * left in use, nor a file that its loader has yet to find.
 */
bool disk_delete(ngx_http_file_cache_t *cache, const struct file_name *name, bool is_forced) {
    ngx_shmtx_lock(&cache->shpool->mutex);
    entry *found = find_locked(cache, name);
    bool must_wait = found && (found->deleting || (found->count > 0 && !is_forced));
    if (found && !must_wait)
        remove_locked(cache, found);
    ngx_shmtx_unlock(&cache->shpool->mutex);
    if (must_wait)
        return false;

    u_char path[NGX_MAX_PATH];
    if (write_path(cache, *name, path) && ngx_delete_file(path) == NGX_FILE_ERROR &&
        ngx_errno != NGX_ENOENT) {
        ngx_log_error(NGX_LOG_CRIT, ngx_cycle->log, ngx_errno, "reelcache: cannot delete \"%s\"",
                      path);
    }
    return true;
}

uint64_t disk_bytes(const ngx_http_file_cache_t *cache) {
    off_t blocks = cache->sh->size;
    return blocks > 0 ? (uint64_t)blocks * cache->bsize : 0;
}

uint64_t disk_limit_bytes(const ngx_http_file_cache_t *cache) {
    uint64_t limit = (uint64_t)cache->max_size * cache->bsize, size = disk_bytes(cache);
    /* The other two are reckoned from the size, which is too low until the loader has run. */
    if (cache->sh->cold)
        return limit;
    if (cache->min_free > 0) {
        uint64_t all = size + ngx_fs_available(cache->path->name.data);
        limit = ngx_min(limit, all - ngx_min(all, (uint64_t)cache->min_free));
    }
    ngx_uint_t count = cache->sh->count, most = cache->sh->watermark;
    if (most != (ngx_uint_t)-1 && count > 0)
        limit = ngx_min(limit, size / count * most);
    return limit;
}

size_t disk_limit_files(const ngx_http_file_cache_t *cache) {
    return cache->shm_zone->shm.size / sizeof(entry);
}
