#include <stdio.h>
#include <stdlib.h>

#include <reelcache.h>

static void must(reel_status status) {
    if (status != REEL_OK) {
        fprintf(stderr, "reelcache: %s\n", reel_error_message());
        exit(1);
    }
}

int main(void) {
    reel_cache_config config = {.size = sizeof config, .capacity_bytes = 20000000};
    reel_cache *cache;
    reel_keys *victims;
    int hits = 0;
    must(reel_cache_new(&config, &cache));
    must(reel_keys_new(&victims));

    /* Two viewers play title 7, five segments apart. */
    for (int i = 10; i < 210; i++) {
        reel_key key = {.title = 7, .rendition = 0, .segment = (uint64_t)(i / 2 - i % 2 * 5)};
        reel_cache_answer answer = {.size = sizeof answer};
        const reel_key *evicted;
        size_t count;
        uint32_t verdict;
        must(reel_cache_request(cache, 2.0 * i, &key, 1000000, &answer));
        if (answer.kind == REEL_ANSWER_HIT) {
            hits++;
            continue;
        }
        /* Fetch the segment and offer it. Store it if it is admitted, and delete the victims. */
        must(reel_cache_admit(cache, 2.0 * i, &key, 1000000, victims, &verdict));
        must(reel_keys_view(victims, &evicted, &count));
        for (size_t v = 0; v < count; v++)
            printf("delete segment %llu\n", (unsigned long long)evicted[v].segment);
    }
    printf("%d hits\n", hits);
    reel_keys_free(victims);
    reel_cache_free(cache);
    return hits > 0 ? 0 : 1;
}
