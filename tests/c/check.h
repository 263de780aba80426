/* Checks for the C tests, and a main() that runs each test on a thread with an 80 KB stack.
 * Include this first, and define `static void run(void)`. */
#ifndef CHECK_H
#define CHECK_H

#ifndef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#endif
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <reelcache.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
/* The pointer, count and stride of an array of structs. */
#define LIST(array) (array), COUNT(array), sizeof *(array)

static inline void check(int holds, const char *what, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: %s\n  last message: %s\n", file, line, what, reel_error_message());
        exit(1);
    }
}

#define CHECK(condition) check((condition) != 0, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == REEL_OK)
#define NEAR(value, expected) CHECK(fabs((value) - (expected)) <= 1e-6 * fabs((double)(expected)))
/* The call gives `status`, with a message that contains `text`. */
#define FAILS(call, status, text) CHECK((call) == (status) && strstr(reel_error_message(), text))
#define INVALID(call, text) FAILS(call, REEL_ERROR_INVALID, text)

/* With `place` set to `value` for the moment, the call gives `status` and its message has `text`. */
#define FAILS_WITH(place, value, call, status, text) \
    do { \
        unsigned char saved_[sizeof(place)]; \
        memcpy(saved_, &(place), sizeof saved_); \
        (place) = (value); \
        FAILS(call, status, text); \
        memcpy(&(place), saved_, sizeof saved_); \
    } while (0)
#define INVALID_WITH(place, value, call, text) FAILS_WITH(place, value, call, REEL_ERROR_INVALID, text)
#define UNSUPPORTED_WITH(place, value, call, text) FAILS_WITH(place, value, call, REEL_ERROR_UNSUPPORTED, text)

static void run(void);

static void *run_on_thread(void *unused) {
    run();
    return unused;
}

int main(void) {
    const size_t stack_bytes = 80 * 1024;
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0);
    /* Some processors allow no stack this small. */
    CHECK(pthread_attr_setstacksize(
              &attributes, stack_bytes < PTHREAD_STACK_MIN ? PTHREAD_STACK_MIN : stack_bytes) == 0);
    CHECK(pthread_create(&thread, &attributes, run_on_thread, NULL) == 0);
    CHECK(pthread_join(thread, NULL) == 0);
    CHECK(pthread_attr_destroy(&attributes) == 0);
    return 0;
}

#endif
