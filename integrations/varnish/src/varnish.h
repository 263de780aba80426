/* Varnish's headers, which have no include guards. Object events are outside its stable API. */
#ifndef VARNISH_H
#define VARNISH_H

#include <cache/cache_varnishd.h>
#include <vcl.h>
#include <vrt_obj.h>

#endif
