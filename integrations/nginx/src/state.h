/*
 * The state file: the policy's snapshot, and which cache file is which segment.
 *
 * Version 1, with all numbers little-endian:
 *
 *   16 bytes  "reelcache nginx\n"
 *   4         the version
 *   1         the number of renditions, and then 8 bytes for the hash of each
 *   8         the length of the snapshot from reel_cache_save, and then the snapshot
 *   8         the number of files, and then for each, least recently used first:
 *               16 name, 8 title, 8 segment, 8 size in bytes, 8 last use in Unix milliseconds,
 *               1 rendition, 1 enum file_state, 1 flags (1: a segment, 2: in the LRU model)
 *   4         the CRC-32 of all before
 */
#ifndef STATE_H
#define STATE_H

#include "store.h"

/* Replaces the file in one step, or logs why it could not and leaves the old one. */
bool state_save(struct store *store);

/* Fills a new store. A missing file is no error. After an error, the store can only be freed. */
bool state_load(struct store *store);

#endif
