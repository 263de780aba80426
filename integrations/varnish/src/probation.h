/*
 * Copies that the policy has refused or evicted, but that Varnish should hold a little longer.
 *
 * Varnish merges concurrent misses, answers ranges and bounds its memory only for what it stores.
 * So every reply is stored as usual, and an unwanted one goes once no viewer seems to need it.
 */
#ifndef PROBATION_H
#define PROBATION_H

#include "copies.h"

/* Notes that a viewer has asked for a part of the copy, and so will probably ask for more. */
void probation_note_range(struct copy *copy, double now_s);

/* For a copy that the policy has just refused. */
void probation_start(struct copies *copies, struct copy *copy, double now_s);

/* For a copy that the policy has evicted. It goes at once, unless a viewer is reading it. */
void probation_start_if_needed(struct copies *copies, struct copy *copy, double now_s);

/* Removes up to `most` copies whose probation is over. */
void probation_end_due(struct copies *copies, uint64_t capacity_bytes, double now_s, unsigned most);

/* Has Varnish drop a copy, and deletes it. Viewers who are reading it still get all of it. */
void expire_copy(struct copies *copies, struct copy *copy);

#endif
