/* speed POLICY SHARDS CAPACITY THREADS: serves the requests on standard input, and prints the
 * processor seconds, the elapsed seconds and the hits. */
#include "driver.h"

#include <pthread.h>
#include <time.h>

#define MOST_THREADS 16
#define MOST_REQUESTS 4000000

typedef struct {
    double time_s;
    uint64_t title, segment, rendition, size_bytes;
} request;

static request *requests;
static size_t request_count, next_request;
static pthread_mutex_t queue = PTHREAD_MUTEX_INITIALIZER;
static reel_cache *cache;
static int is_layered;

static void serve(const request *r, reel_keys *victims) {
    reel_key key = {r->title, r->segment, (uint32_t)r->rendition, 0};
    const uint64_t size_bytes = is_layered ? r->size_bytes / (r->rendition + 1) : r->size_bytes;
    reel_cache_answer answer = {.size = sizeof answer};
    OK(reel_cache_request(cache, r->time_s, &key, r->size_bytes, &answer));
    if (answer.kind == REEL_ANSWER_HIT)
        return;
    if (answer.kind == REEL_ANSWER_TRANSCODE)
        OK(reel_cache_unpin(cache, &answer.source));
    for (key.rendition = is_layered ? answer.cached_layers : key.rendition; key.rendition <= r->rendition; key.rendition++) {
        const reel_key *first;
        uint32_t verdict;
        size_t count;
        OK(reel_cache_admit(cache, r->time_s, &key, size_bytes, victims, &verdict));
        if (verdict != REEL_ADMITTED)
            return;
        OK(reel_keys_view(victims, &first, &count));
    }
}

/* Threads take short runs of the trace in turn, so that it stays nearly in order. */
static void *work(void *unused) {
    const size_t run = 256;
    reel_keys *victims;
    size_t first;
    OK(reel_keys_new(&victims));
    do {
        pthread_mutex_lock(&queue);
        first = next_request;
        next_request += run;
        pthread_mutex_unlock(&queue);
        for (size_t i = first; i < first + run && i < request_count; i++)
            serve(&requests[i], victims);
    } while (first < request_count);
    reel_keys_free(victims);
    return unused;
}

static double seconds(clockid_t clock) {
    struct timespec now;
    require(clock_gettime(clock, &now) == 0);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    reel_cache_summary summary = {.size = sizeof summary};
    pthread_t threads[MOST_THREADS];
    double cpu_s = 0, elapsed_s = 0;
    int policy, thread_count;
    require(argc == 5);
    policy = atoi(argv[1]);
    thread_count = atoi(argv[4]);
    requests = malloc(MOST_REQUESTS * sizeof *requests);
    require(requests && thread_count <= MOST_THREADS);
    request_count = fread(requests, sizeof *requests, MOST_REQUESTS, stdin);
    is_layered = policy == REEL_CACHE_LAYERED;
    /* The first pass warms the heap, as earlier rounds do for Rust. */
    for (int pass = 0; pass < 2; pass++) {
        reel_cache_free(cache);
        next_request = 0;
        cache = new_cache((uint32_t)policy, (uint32_t)atoi(argv[2]), strtoull(argv[3], NULL, 10));
        cpu_s = seconds(CLOCK_PROCESS_CPUTIME_ID);
        elapsed_s = seconds(CLOCK_MONOTONIC);
        for (int i = 0; i < thread_count; i++)
            require(pthread_create(&threads[i], NULL, work, NULL) == 0);
        for (int i = 0; i < thread_count; i++)
            require(pthread_join(threads[i], NULL) == 0);
        cpu_s = seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu_s;
        elapsed_s = seconds(CLOCK_MONOTONIC) - elapsed_s;
    }

    OK(reel_cache_describe(cache, &summary));
    printf("%f %f %" PRIu64 "\n", cpu_s, elapsed_s, summary.hits);
    reel_cache_free(cache);
    free(requests);
    return 0;
}
