//! H.264 streams. Frames must cover the stream, whatever it holds.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(index) = reelcache_svc::Index::parse(bytes) {
        let mut end = 0;
        for frame in &index.frames {
            assert_eq!(frame.offset, end);
            assert!(frame.cuts.is_sorted_by(|a, b| a < b));
            assert_eq!(frame.cuts.last().unwrap_or(&0), &frame.enhancement_bytes);
            end += frame.base_bytes + frame.enhancement_bytes;
        }
        assert_eq!(end, bytes.len() as u64);
        assert!(index.fps.is_none_or(f64::is_normal));
        index.stream_index(25.0).unwrap();
    }
});
