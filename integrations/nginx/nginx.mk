# The nginx module, for the top Makefile to include.
# On Debian it needs: nginx-dev libpcre2-dev libssl-dev zlib1g-dev

NGINX_SRC ?= /usr/share/nginx/src
NGINX_REELCACHE ?= $(DIST)/libreelcache.a
NGINX_BUILDS := $(CARGO_TARGET_DIR)/nginx
NGINX_MODULE := ngx_http_reelcache_module.so
NGINX_INPUTS := $(wildcard integrations/nginx/src/*) integrations/nginx/config \
    integrations/nginx/build include/reelcache.h $(NGINX_REELCACHE)
NGINX_BUILD = REELCACHE_LIB=$(abspath $(NGINX_REELCACHE)) integrations/nginx/build

.PHONY: nginx-module nginx-test-modules test-nginx-1.26 bench-nginx

nginx-module: $(DIST)/$(NGINX_MODULE)

$(DIST)/$(NGINX_MODULE): $(NGINX_BUILDS)/plain/$(NGINX_MODULE)
	install -D -m 644 $< $@

$(NGINX_BUILDS)/plain/$(NGINX_MODULE): $(NGINX_INPUTS) $(wildcard $(NGINX_SRC)/src/core/nginx.h)
	$(NGINX_BUILD) $(NGINX_SRC) $(@D)

# The second build has a library that fails on demand.
nginx-test-modules: $(NGINX_BUILDS)/plain/$(NGINX_MODULE) $(NGINX_BUILDS)/faulty/$(NGINX_MODULE)

$(NGINX_BUILDS)/faulty/$(NGINX_MODULE): $(NGINX_INPUTS) tests/proxies/faults.c
	LDFLAGS='-fPIC -I$(abspath include) $(abspath tests/proxies/faults.c) -Wl,--wrap=reel_cache_request,--wrap=reel_cache_admit' \
	    $(NGINX_BUILD) $(NGINX_SRC) $(@D)

test-nginx-1.26: $(NGINX_INPUTS)
	source=$$(tests/proxies/debian13 nginx-dev)/usr/share/nginx/src && \
	    grep -q 'NGINX_VERSION *"1\.26\.' "$$source/src/core/nginx.h" && \
	    $(NGINX_BUILD) "$$source" $(NGINX_BUILDS)/1.26

bench-nginx: nginx-module
	$(PROXIES_PYTHON) tests/proxies/bench_nginx_fleet.py
	$(PROXIES_PYTHON) tests/proxies/bench.py --host nginx --rounds 45
