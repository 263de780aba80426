# Builds and installs libvmod_reelcache.so for the Varnish that pkg-config finds.
#
#   make                   against an installed Reelcache (reelcache.pc)
#   make REELCACHE_INCLUDE=../../include REELCACHE_LIB=../../target/release/libreelcache.a

PKG_CONFIG ?= pkg-config
PYTHON ?= python3
BUILD ?= build
CFLAGS ?= -O2 -g
REELCACHE_INCLUDE ?= $(shell $(PKG_CONFIG) --variable=includedir reelcache)
REELCACHE_LIB ?= $(shell $(PKG_CONFIG) --variable=libdir reelcache)/libreelcache.a
VMODDIR ?= $(call varnish,vmoddir)

varnish = $(shell $(PKG_CONFIG) --variable=$(1) varnishapi)

ifneq ($(filter-out clean uninstall,$(or $(MAKECMDGOALS),all)),)
ifeq ($(call varnish,vmodtool),)
$(error pkg-config cannot find varnishapi; on Debian, install libvarnishapi-dev)
endif
ifeq ($(shell test -f "$(REELCACHE_LIB)" -a -f "$(REELCACHE_INCLUDE)/reelcache.h" && echo found),)
$(error cannot find Reelcache; install it, or set REELCACHE_INCLUDE and REELCACHE_LIB)
endif
endif

MODULE := $(BUILD)/libvmod_reelcache.so
OWN := $(patsubst src/%.c,$(BUILD)/%.o,$(wildcard src/*.c))
GENERATED := $(BUILD)/vcc_if.o $(BUILD)/VSC_reelcache.o
# The trees of vtree.h keep bits in their pointers, and are miscompiled under strict aliasing.
COMPILE = $(CC) -std=gnu11 -fno-strict-aliasing -fPIC -pthread -I$(BUILD) \
    -I"$(REELCACHE_INCLUDE)" -isystem $(call varnish,pkgincludedir) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<
space := $(subst ,, )
prerequisite = $(subst $(space),\ ,$(1))

.PHONY: all install uninstall clean
.DELETE_ON_ERROR:

all: $(MODULE)

# Varnish calls only what the glue hands it, so every other symbol stays inside.
$(MODULE): $(OWN) $(GENERATED) $(call prerequisite,$(REELCACHE_LIB)) src/exports.map
	$(CC) -shared -pthread -o $@ $(OWN) $(GENERATED) $(LDFLAGS) "$(REELCACHE_LIB)" -lm -ldl \
	    -Wl,--version-script=src/exports.map,--exclude-libs,ALL,--gc-sections

$(OWN): $(BUILD)/%.o: src/%.c $(wildcard src/*.h) $(GENERATED) $(call prerequisite,$(REELCACHE_INCLUDE)/reelcache.h)
	$(COMPILE) -Wall -Wextra

$(GENERATED): %.o: %.c $(BUILD)/config.h
	$(COMPILE)

$(BUILD)/vcc_if.c: src/vmod_reelcache.vcc $(BUILD)/config.h
	cd $(BUILD) && $(PYTHON) $(call varnish,vmodtool) --strict "$(CURDIR)/$<"

$(BUILD)/VSC_reelcache.c: src/VSC_reelcache.vsc $(BUILD)/config.h
	cd $(BUILD) && $(PYTHON) $(call varnish,vsctool) -ch "$(CURDIR)/$<"

# The generated code includes it. Through it, an upgrade of Varnish rebuilds everything.
$(BUILD)/config.h: $(call varnish,pkgincludedir)/vmod_abi.h Makefile
	mkdir -p $(BUILD)
	touch $@

install: $(MODULE)
	install -d "$(DESTDIR)$(VMODDIR)"
	install -m 644 $(MODULE) "$(DESTDIR)$(VMODDIR)"

uninstall:
	rm -f "$(DESTDIR)$(VMODDIR)/libvmod_reelcache.so"

clean:
	rm -rf $(BUILD)
