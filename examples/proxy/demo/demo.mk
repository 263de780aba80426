# `make demo` and `make demo-asan`, for the top Makefile to include. Besides what the proxy's own
# Makefile names, on Debian they need: ffmpeg sip-tester python3

DEMO := $(abspath $(CARGO_TARGET_DIR))/demo
DEMO_ENV = PKG_CONFIG_PATH='$(DEMO)/prefix/lib/pkgconfig' LD_LIBRARY_PATH='$(DEMO)/prefix/lib'
DEMO_MAKE = $(DEMO_ENV) $(MAKE) -s -C examples/proxy
DEMO_RUN = $(DEMO_ENV) PYTHONPATH=examples/proxy python3 -B -m demo --media '$(DEMO)/media' \
    --reelcache '$(DEMO)/prefix/bin/reelcache' --encode-svc '$(DEMO)/plain/encode-svc' $(SCHEMES)

.PHONY: demo demo-asan demo-encoder

# The proxy sees only what is installed, as anyone else's program would.
$(DEMO)/installed: $(DIST)/libreelcache.a $(DIST)/$(SHARED) include/reelcache.h include/reelcache.hpp
	$(MAKE) -s install DESTDIR= PREFIX='$(DEMO)/prefix' BINDIR='$(DEMO)/prefix/bin' \
	    LIBDIR='$(DEMO)/prefix/lib' INCLUDEDIR='$(DEMO)/prefix/include'
	touch $@

demo-encoder: $(DEMO)/installed
	+$(DEMO_MAKE) BUILD='$(DEMO)/plain' '$(DEMO)/plain/encode-svc'

demo: demo-encoder
	+$(DEMO_MAKE) BUILD='$(DEMO)/plain'
	$(DEMO_RUN) --proxy '$(DEMO)/plain/reelcache-proxy'

# On kernels that randomise addresses widely, a position-independent program can land in the
# sanitizer's own memory and crash at its start.
demo-asan: demo-encoder
	+$(DEMO_MAKE) BUILD='$(DEMO)/asan' LDFLAGS=-no-pie \
	    CXXFLAGS='-O0 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all'
	$(DEMO_RUN) --proxy '$(DEMO)/asan/reelcache-proxy'
