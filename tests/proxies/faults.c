/* Linked into a test build of the Varnish module, to make the library fail on two segments. */
#include <reelcache.h>

enum { FAILS_ON_REQUEST = 666, FAILS_ON_ADMISSION = 667 };

reel_status __real_reel_cache_request(reel_cache *, double, const reel_key *, uint64_t,
                                      reel_cache_answer *);
reel_status __real_reel_cache_admit(reel_cache *, double, const reel_key *, uint64_t, reel_keys *,
                                    uint32_t *);

reel_status __wrap_reel_cache_request(reel_cache *cache, double time_s, const reel_key *key,
                                      uint64_t size_bytes, reel_cache_answer *answer) {
    if (key->segment == FAILS_ON_REQUEST)
        return REEL_ERROR_POISONED;
    return __real_reel_cache_request(cache, time_s, key, size_bytes, answer);
}

reel_status __wrap_reel_cache_admit(reel_cache *cache, double time_s, const reel_key *key,
                                    uint64_t size_bytes, reel_keys *victims, uint32_t *verdict) {
    if (key->segment == FAILS_ON_ADMISSION)
        return REEL_ERROR_PANIC;
    return __real_reel_cache_admit(cache, time_s, key, size_bytes, victims, verdict);
}
