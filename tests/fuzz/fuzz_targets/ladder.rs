//! HLS and DASH manifests.
#![no_main]

use reelcache_ingest::{Input, Ladder};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(ladder) = Input::from_bytes("fuzz", bytes).and_then(Ladder::read) {
        assert!(ladder.rates_bps[0] > 0.0);
        assert!(ladder.rates_bps.is_sorted_by(|a, b| a < b));
    }
});
