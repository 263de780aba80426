/* Runs each zone's policy inside nginx's cache manager, the one process that sees a whole cache. */
#ifndef MANAGER_H
#define MANAGER_H

#include "zone.h"

/* Has the cache manager call the module. nginx's own eviction goes on after it, as a backstop. */
void manager_install(struct zone *zone);

#endif
