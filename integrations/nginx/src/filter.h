/* The workers' part: a header filter that notes each reply of a managed cache in its ring. */
#ifndef FILTER_H
#define FILTER_H

/* It is a filter because slices are subrequests, which skip the log phase. */
void filter_install(void);

#endif
