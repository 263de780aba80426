#include "files.h"

#include "hash.h"

static struct file **name_bucket(const struct files *files, const struct file_name *name) {
    uint64_t hash;
    ngx_memcpy(&hash, name->md5, sizeof hash);
    return &files->by_name[hash & (files->buckets - 1)];
}

static struct file **key_bucket(const struct files *files, reel_key key) {
    uint64_t hash = hash_number(hash_number(key.title, key.segment), key.rendition);
    return &files->by_key[hash & (files->buckets - 1)];
}

static void list_add(struct file_list *list, ngx_queue_t *link, uint64_t size_bytes) {
    ngx_queue_insert_head(&list->queue, link);
    list->count++;
    list->bytes += size_bytes;
}

static void list_remove(struct file_list *list, ngx_queue_t *link, uint64_t size_bytes) {
    ngx_queue_remove(link);
    list->count--;
    list->bytes -= size_bytes;
}

bool files_init(struct files *files, size_t most_files) {
    *files = (struct files){.buckets = 1};
    for (int state = 0; state < FILE_STATES; state++) {
        ngx_queue_init(&files->states[state].queue);
    }
    ngx_queue_init(&files->lru.queue);
    while (files->buckets < most_files)
        files->buckets *= 2;
    files->by_name = calloc(files->buckets, sizeof(struct file *));
    files->by_key = calloc(files->buckets, sizeof(struct file *));
    return files->by_name != NULL && files->by_key != NULL;
}

void files_free(struct files *files) {
    for (int state = 0; state < FILE_STATES; state++) {
        struct file *file;
        while ((file = files_oldest(files, state)) != NULL) {
            list_remove(&files->states[state], &file->in_state, file->size_bytes);
            free(file);
        }
    }
    free(files->by_name);
    free(files->by_key);
}

struct file *files_find(const struct files *files, const struct file_name *name) {
    struct file *file = *name_bucket(files, name);
    while (file != NULL && ngx_memcmp(&file->name, name, sizeof *name) != 0)
        file = file->next_by_name;
    return file;
}

void files_prefetch(const struct files *files, const struct file_name *soon,
                    const struct file_name *later) {
    const struct file *file = *name_bucket(files, soon);
    if (file != NULL) {
        __builtin_prefetch(file);
        __builtin_prefetch(&file->key);
    }
    __builtin_prefetch(name_bucket(files, later));
}

struct file *files_add(struct files *files, const struct file_name *name) {
    struct file *file = malloc(sizeof *file), **bucket = name_bucket(files, name);
    if (file != NULL) {
        *file = (struct file){.name = *name, .state = FILE_ABSENT, .next_by_name = *bucket};
        *bucket = file;
        list_add(&files->states[FILE_ABSENT], &file->in_state, 0);
    }
    return file;
}

void files_release(struct files *files, struct file *file) {
    if (file->state != FILE_ABSENT || file->is_in_lru)
        return;
    struct file **link = name_bucket(files, &file->name);
    while (*link != file)
        link = &(*link)->next_by_name;
    *link = file->next_by_name;
    list_remove(&files->states[FILE_ABSENT], &file->in_state, file->size_bytes);
    free(file);
}

struct file *files_next_kept(const struct files *files, reel_key key, const struct file *after) {
    struct file *file = after != NULL ? after->next_by_key : *key_bucket(files, key);
    while (file != NULL && !file_has_key(file, key))
        file = file->next_by_key;
    return file;
}

void files_set_state(struct files *files, struct file *file, enum file_state state) {
    if (file->state == FILE_KEPT) {
        struct file **link = key_bucket(files, file->key);
        while (*link != file)
            link = &(*link)->next_by_key;
        *link = file->next_by_key;
    }
    list_remove(&files->states[file->state], &file->in_state, file->size_bytes);
    file->state = state;
    list_add(&files->states[state], &file->in_state, file->size_bytes);
    if (state == FILE_KEPT) {
        struct file **bucket = key_bucket(files, file->key);
        file->next_by_key = *bucket;
        *bucket = file;
    }
}

void files_set_size(struct files *files, struct file *file, uint64_t size_bytes) {
    files->states[file->state].bytes += size_bytes - file->size_bytes;
    if (file->is_in_lru)
        files->lru.bytes += size_bytes - file->size_bytes;
    file->size_bytes = size_bytes;
}

struct file *files_oldest(struct files *files, enum file_state state) {
    struct file_list *list = &files->states[state];
    return list->count ? ngx_queue_data(ngx_queue_last(&list->queue), struct file, in_state) : NULL;
}

void files_lru_touch(struct files *files, struct file *file) {
    if (file->is_in_lru)
        files_lru_remove(files, file);
    list_add(&files->lru, &file->in_lru, file->size_bytes);
    file->is_in_lru = true;
}

void files_lru_remove(struct files *files, struct file *file) {
    list_remove(&files->lru, &file->in_lru, file->size_bytes);
    file->is_in_lru = false;
}

struct file *files_lru_oldest(struct files *files) {
    struct file_list *list = &files->lru;
    return list->count ? ngx_queue_data(ngx_queue_last(&list->queue), struct file, in_lru) : NULL;
}

void files_make_oldest(struct files *files, struct file *file) {
    ngx_queue_remove(&file->in_state);
    ngx_queue_insert_tail(&files->states[file->state].queue, &file->in_state);
    ngx_queue_remove(&file->in_lru);
    ngx_queue_insert_tail(&files->lru.queue, &file->in_lru);
}
