/*
 * Compares the table of files with nginx's index, a little at a time and over and over.
 *
 * This one mechanism finds the files that nginx has evicted, those that were there before the
 * module, and whatever a lost request or an old state file has left out.
 */
#ifndef AUDIT_H
#define AUDIT_H

#include "store.h"

/* All zeros is the start. */
struct audit {
    /* First it verifies the table's files, so that lost ones give up their room... */
    size_t bucket;
    /* ...and then it adopts those of the index. */
    bool has_listed;
    struct file_name last_listed;
};

/* Works until `deadline_us`. Returns true at the end of a round, and is then at the start again. */
bool audit_continue(struct audit *audit, struct store *store, int64_t deadline_us);

#endif
