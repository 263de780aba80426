/* Varnish's headers, which have no include guards. Object events are outside its stable API. */
#ifndef VARNISH_H
#define VARNISH_H

#include <cache/cache_varnishd.h>

#include <cache/cache_filter.h>
#include <vcl.h>
#include <vrt_obj.h>
#include <vtim.h>

/* Exported, but declared in a header that Varnish does not install. */
extern struct stevedore *stv_transient;

/* Before Varnish 7.3, a transaction's id was a plain number. */
#ifndef NO_VXID
#define NO_VXID 0
#endif

#endif
