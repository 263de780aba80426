# Tests and benchmarks against real Varnish and nginx, for the top Makefile to include.
# On Debian they need: varnish libvarnishapi-dev nginx nginx-dev ffmpeg pkg-config python3 wrk

PROXIES := $(CARGO_TARGET_DIR)/proxies
VMOD_MAKE = $(MAKE) -C integrations/varnish CFLAGS='-O2 -g -pedantic -Werror' \
    REELCACHE_INCLUDE=../../include REELCACHE_LIB=$(call from_module,$(DIST)/libreelcache.a)
from_module = $(if $(filter /%,$(1)),,../../)$(1)
PROXIES_PYTHON = REELCACHE=$(DIST)/reelcache REELCACHE_VMODS=$(PROXIES) \
    REELCACHE_NGINX_MODULES=$(NGINX_BUILDS) python3 -B

.PHONY: proxies-module test-varnish-7.7 test-proxies bench-proxies

proxies-module: $(DIST)/libreelcache.a
	$(VMOD_MAKE) BUILD=$(call from_module,$(PROXIES)/plain)

# Debian 13's Varnish does not run here, so this only compiles.
test-varnish-7.7: $(DIST)/libreelcache.a
	root=$$(tests/proxies/debian13 libvarnishapi-dev) && \
	PKG_CONFIG_LIBDIR=$$(echo "$$root"/usr/lib/*/pkgconfig) $(VMOD_MAKE) \
	    PKG_CONFIG="pkg-config --define-variable=prefix=$$root/usr" BUILD=$(call from_module,$(PROXIES)/7.7)

# The second build of the module has a library that fails on demand.
test-proxies: proxies-module nginx-test-modules $(PROXIES)/faults.o
	$(VMOD_MAKE) BUILD=$(call from_module,$(PROXIES)/faulty) \
	    LDFLAGS='$(call from_module,$(PROXIES)/faults.o) -Wl,--wrap=reel_cache_request,--wrap=reel_cache_admit'
	$(PROXIES_PYTHON) -m unittest discover -v -s tests/proxies

$(PROXIES)/faults.o: tests/proxies/faults.c include/reelcache.h
	mkdir -p $(PROXIES)
	rm -f $(PROXIES)/faulty/libvmod_reelcache.so
	$(CC) -std=c11 -Wall -Wextra -pedantic -Werror -fPIC -Iinclude -c -o $@ $<

bench-proxies: proxies-module nginx-module
	$(PROXIES_PYTHON) tests/proxies/bench.py $(BENCH_OPTIONS)
