/* nginx's headers, which must come before any others, and the few that every file needs. */
#ifndef COMMON_H
#define COMMON_H

#include <ngx_config.h>
#include <ngx_core.h>
#include <ngx_http.h>

#include <stdbool.h>
#include <stdint.h>

#include <reelcache.h>

#endif
