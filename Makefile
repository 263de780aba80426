# Builds and installs libreelcache and the reelcache command.
# Needs Rust, make and a C compiler with its binutils.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
DATADIR ?= $(PREFIX)/share
INCLUDEDIR ?= $(PREFIX)/include
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
OBJCOPY ?= objcopy

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
ABI_MAJOR := $(shell sed -n 's/^.define REEL_ABI_MAJOR //p' include/reelcache.h)
ABI_MINOR := $(shell sed -n 's/^.define REEL_ABI_MINOR //p' include/reelcache.h)
SONAME := libreelcache.so.$(ABI_MAJOR)
SHARED := $(SONAME).$(ABI_MINOR)
# What Rust's standard library needs of the system.
SYSTEM_LIBS := -lpthread -lm -ldl

RELEASE := $(CARGO_TARGET_DIR)/release
DIST := $(CARGO_TARGET_DIR)/dist
CRATES := $(wildcard *-cache capi cli support/*)
SOURCES := Cargo.lock Cargo.toml $(CRATES:=/Cargo.toml) $(shell find $(wildcard $(CRATES:=/src)) -type f)

.PHONY: all install uninstall header test-install test-abi abi-baseline bench-solve bench-plan deb test-deb figures
.DELETE_ON_ERROR:

all: $(DIST)/libreelcache.a $(DIST)/$(SHARED)

# Cargo runs only if a source is newer, so `sudo make install` after `make` needs no Rust.
$(DIST)/reelcache.o: $(SOURCES) Makefile
	$(CARGO) build --release --locked --target-dir $(CARGO_TARGET_DIR) -p reelcache -p reelcache-capi
	mkdir -p $(DIST)
	install $(RELEASE)/reelcache $(DIST)/reelcache
	$(DIST)/reelcache man-pages $(DIST)/man
	for shell in bash fish zsh; do $(DIST)/reelcache completions $$shell >$(DIST)/completions.$$shell || exit; done
# One object in which only reel_* is global, so that its Rust runtime cannot clash with another.
	$(LD) -r --gc-sections --force-group-allocation -o $@ \
	    $$(sed -n 's/^[a-z].*[ *]\(reel_[a-z0-9_]*\)(.*/-u \1/p' include/reelcache.h) \
	    $(RELEASE)/libreelcache.a
	$(OBJCOPY) --wildcard --keep-global-symbol='reel_*' --strip-unneeded \
	    --remove-section=.llvmbc --remove-section=.llvmcmd $@

$(DIST)/libreelcache.a: $(DIST)/reelcache.o
	rm -f $@
	$(AR) rcs $@ $<

$(DIST)/$(SHARED): $(DIST)/reelcache.o packaging/exports.map
	$(CC) -shared $(LDFLAGS) -o $@ $< -Wl,-soname,$(SONAME) -Wl,--version-script=packaging/exports.map \
	    -Wl,--no-undefined -Wl,-z,relro,-z,now,-z,noexecstack $(SYSTEM_LIBS)

# Keeps a path literal in sed's replacement.
literal = $(subst |,\|,$(subst &,\&,$(1)))
FILL = sed -e 's|@PREFIX@|$(call literal,$(PREFIX))|g' -e 's|@LIBDIR@|$(call literal,$(LIBDIR))|g' \
    -e 's|@INCLUDEDIR@|$(call literal,$(INCLUDEDIR))|g' -e 's|@VERSION@|$(VERSION)|g' \
    -e 's|@SHARED@|$(SHARED)|g' -e 's|@SONAME@|$(SONAME)|g' -e 's|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|g'
TO_LIB = $(DESTDIR)$(LIBDIR)
TO_DATA = $(DESTDIR)$(DATADIR)
COMPLETIONS_bash := bash-completion/completions/reelcache
COMPLETIONS_fish := fish/vendor_completions.d/reelcache.fish
COMPLETIONS_zsh := zsh/vendor-completions/_reelcache

install: all
	@case "$(PREFIX)" in /*) ;; *) echo "PREFIX must be an absolute path" >&2; exit 2 ;; esac
	install -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(INCLUDEDIR)" "$(TO_LIB)/pkgconfig" "$(TO_LIB)/cmake/reelcache"
	install -m 755 $(DIST)/reelcache "$(DESTDIR)$(BINDIR)"
	install -D -m 644 -t "$(TO_DATA)/man/man1" $(DIST)/man/*.1
	$(foreach sh,bash fish zsh,install -D -m 644 $(DIST)/completions.$(sh) "$(TO_DATA)/$(COMPLETIONS_$(sh))" &&) true
	install -m 644 include/reelcache.h include/reelcache.hpp "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(DIST)/libreelcache.a "$(TO_LIB)"
	install -m 755 $(DIST)/$(SHARED) "$(TO_LIB)"
	ln -sf $(SHARED) "$(TO_LIB)/$(SONAME)"
	ln -sf $(SONAME) "$(TO_LIB)/libreelcache.so"
	umask 022; $(FILL) packaging/reelcache.pc.in > "$(TO_LIB)/pkgconfig/reelcache.pc"
	umask 022; for file in reelcache-config reelcache-config-version; do \
	    $(FILL) packaging/$$file.cmake.in > "$(TO_LIB)/cmake/reelcache/$$file.cmake" || exit; done

uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/reelcache" "$(TO_LIB)/pkgconfig/reelcache.pc" \
	    $(foreach file,reelcache.h reelcache.hpp,"$(DESTDIR)$(INCLUDEDIR)/$(file)") \
	    $(foreach file,libreelcache.a libreelcache.so $(SONAME) $(SHARED),"$(TO_LIB)/$(file)")
	rm -f "$(TO_DATA)"/man/man1/reelcache*.1 $(foreach sh,bash fish zsh,"$(TO_DATA)/$(COMPLETIONS_$(sh))")
	rm -rf "$(TO_LIB)/cmake/reelcache"

# It needs debhelper and what both modules need; packaging/debian/control has the list.
deb: all proxies-module nginx-module
	packaging/debian/build $(VERSION) $(DIST) $(PROXIES)/plain/libvmod_reelcache.so

# The rest is for working on the project; see docs/development.md.

header:
	REELCACHE_WRITE_HEADER=1 $(CARGO) test -p reelcache-capi --test header

figures:
	$(CARGO) run --release --locked -q -p reelcache-figures --example figures -- docs/figures

test-install: all
	tests/install/run

test-deb: deb
	tests/install/debian $(DIST)

test-abi: all
	python3 tests/abi/check.py $(DIST)/$(SHARED)

abi-baseline: all
	python3 tests/abi/check.py $(DIST)/$(SHARED) --extend

bench-solve: all
	python3 tests/bench/solve.py $(DIST)/reelcache

bench-plan: all
	python3 tests/bench/plan.py $(DIST)/reelcache

-include examples/proxy/demo/demo.mk
-include integrations/nginx/nginx.mk
-include tests/proxies/proxies.mk
