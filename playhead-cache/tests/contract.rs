//! The cache keeps the live caches' contract.

use playhead_cache::PlayheadCache;
use reelcache_contract::{Objects, contract_tests};

contract_tests!(
    playhead,
    PlayheadCache::new,
    Objects::Independent,
    "playhead-1.snapshot"
);
