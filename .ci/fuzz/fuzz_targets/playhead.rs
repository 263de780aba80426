//! Snapshots of playhead-cache. Whatever loads must keep the live caches' promises.
#![no_main]

use playhead_cache::{PlayheadCache, Policy};
use reelcache_contract::{Objects, exercise, reseal};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut snapshot = bytes.to_vec();
    reseal(&mut snapshot);
    if let Ok(mut cache) = PlayheadCache::load(&snapshot) {
        exercise(&mut cache, Objects::Independent, 100);
    }
});
