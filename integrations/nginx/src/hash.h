/* Hashes for titles and renditions. State files hold their results, so they must not change. */
#ifndef HASH_H
#define HASH_H

#include "common.h"

/* With the constants of SplitMix64's finalizer. */
static inline uint64_t hash_number(uint64_t hash, uint64_t number) {
    hash = (hash ^ (hash >> 30)) * 0xbf58476d1ce4e5b9 + number;
    hash = (hash ^ (hash >> 27)) * 0x94d049bb133111eb;
    return hash ^ (hash >> 31);
}

/* FNV-1a, from any start. */
static inline uint64_t hash_text(uint64_t hash, const void *text, size_t length) {
    for (size_t index = 0; index < length; index++)
        hash = (hash ^ ((const u_char *)text)[index]) * 0x100000001b3;
    return hash_number(hash, length);
}

#endif
