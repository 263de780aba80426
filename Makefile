.PHONY: header
header:
	REELCACHE_WRITE_HEADER=1 cargo test -p reelcache-capi --test header
