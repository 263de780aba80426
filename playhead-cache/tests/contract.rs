//! The cache keeps the live caches' contract.

use playhead_cache::{PlayheadCache, Policy};
use reelcache_contract::{Objects, contract_tests, exercise};

contract_tests!(
    playhead,
    PlayheadCache::new,
    Objects::Independent,
    "playhead-3.snapshot"
);

/// A forged snapshot whose counts are so large that using them could take them out of range.
#[test]
fn huge_counts_stay_loadable() {
    let mut forged = include_bytes!("forged/huge-counts.snapshot").to_vec();
    reelcache_contract::reseal(&mut forged);
    let mut cache = PlayheadCache::load(&forged).unwrap();
    exercise(&mut cache, Objects::Independent, 80);
    assert_eq!(
        PlayheadCache::load(&cache.save()).unwrap().stats(),
        cache.stats()
    );
}
