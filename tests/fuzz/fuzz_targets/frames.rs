//! Frame traces, ffprobe's listings and MP4 files. `support/ingest/tests/media` has more seeds.
#![no_main]

use reelcache_ingest::{FrameOptions, FrameTrace, Input};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = FrameOptions::default();
    options.sheet.skip_bad_rows = bytes.len() % 2 == 1;
    let read = Input::from_bytes("fuzz", bytes).and_then(|input| FrameTrace::read(input, &options));
    if let Ok(trace) = read {
        let count = trace.sizes_bytes.len();
        assert!(count > 0 && trace.keyframes.len() == count);
        assert!(trace.offsets.is_none_or(|offsets| offsets.len() == count));
        assert!(trace.fps.is_finite() && trace.fps > 0.0);
    }
});
