/* replay POLICY SHARDS CAPACITY: makes the calls that standard input lists, one a line as
 * "verb time title rendition segment number", and prints each one's status, reply and keys. */
#include "driver.h"

static void print_key(const reel_key *key) {
    printf(" %" PRIu64 "/%" PRIu32 "/%" PRIu64, key->title, key->rendition, key->segment);
}

static reel_cache *reloaded(reel_cache *cache) {
    reel_snapshot *snapshot;
    const uint8_t *bytes;
    size_t count;
    OK(reel_cache_save(cache, &snapshot));
    reel_cache_free(cache);
    OK(reel_snapshot_view(snapshot, &bytes, &count));
    OK(reel_cache_load(bytes, count, &cache));
    reel_snapshot_free(snapshot);
    return cache;
}

int main(int argc, char **argv) {
    reel_key key = {0, 0, 0, 0};
    reel_cache *cache;
    reel_keys *keys;
    uint64_t number;
    double time_s;
    char verb;
    require(argc == 4);
    cache = new_cache((uint32_t)atoi(argv[1]), (uint32_t)atoi(argv[2]), strtoull(argv[3], NULL, 10));
    OK(reel_keys_new(&keys));
    for (int line = 1; scanf(" %c %lf %" SCNu64 " %" SCNu32 " %" SCNu64 " %" SCNu64, &verb, &time_s, &key.title, &key.rendition, &key.segment, &number) == 6; line++) {
        reel_cache_answer answer = {.size = sizeof answer};
        const reel_key *first = &answer.source;
        reel_status status = REEL_ERROR_INVALID;
        uint32_t reply = 0;
        size_t count = 0;
        switch (verb) {
        case 'r': status = reel_cache_request(cache, time_s, &key, number, &answer); break;
        case 'a': status = reel_cache_admit(cache, time_s, &key, number, keys, &reply); break;
        case 'd': status = reel_cache_remove(cache, &key, keys, &reply); break;
        case 's': status = reel_cache_set_size(cache, &key, number, keys); break;
        case 'p': status = reel_cache_pin(cache, &key); break;
        case 'u': status = reel_cache_unpin(cache, &key); break;
        case 'c': status = reel_cache_resize(cache, number, keys); break;
        case 'h': status = reel_cache_prefetch(cache, &key, (size_t)number, keys); break;
        }
        if (verb == 'r') {
            reply = answer.kind + 10 * answer.cached_layers;
            count = answer.kind == REEL_ANSWER_TRANSCODE;
        } else if (status == REEL_OK && verb != 'p' && verb != 'u') {
            OK(reel_keys_view(keys, &first, &count));
        }
        printf("%" PRId32 " %" PRIu32, status, reply);
        for (size_t i = 0; i < count; i++)
            print_key(&first[i]);
        putchar('\n');
        if (line % 1000 == 0)
            cache = reloaded(cache);
    }
    reel_keys_free(keys);
    reel_cache_free(cache);
    return 0;
}
