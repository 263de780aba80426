/*
 * Shares a zone's space between the states of its files, and deletes what does not fit.
 *
 * It keeps the total below nginx's own limit. Otherwise nginx's LRU would evict the segments that
 * the policy has kept longest, the policy would fill the gaps with anything, and the gain would go.
 */
#ifndef SPACE_H
#define SPACE_H

#include "store.h"

/* Sets the policy's capacity, and marks as evicted the files that have no place any more. */
void space_share(struct store *store);

/* Deletes evicted files until `deadline_us`. Returns false if it ran out of time. */
bool space_delete_evicted(struct store *store, int64_t deadline_us);

#endif
