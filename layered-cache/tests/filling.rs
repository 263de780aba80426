//! The published policy's threshold must not keep a cache empty.

use layered_cache::{Answer, Key, LayeredCache, Policy, Request, Settings};

#[test]
fn an_empty_cache_fills_though_second_requests_are_far_apart() {
    const TITLES: u64 = 300;
    const SEGMENTS: u64 = 50;
    let mut cache = LayeredCache::published(100_000_000_000_000, Settings::default());
    for viewer in 0..3 * TITLES {
        for segment in 0..SEGMENTS {
            let key = Key::new(viewer % TITLES, 0, segment);
            let request = Request::new(30.0 * viewer as f64, key, 1_000_000);
            if cache.request(&request) == Answer::Origin {
                let _ = cache.admit(&request, &mut Vec::new());
            }
        }
    }
    // A title's first viewer is counted, its second stores it, and its third finds it.
    assert_eq!(cache.stats().hits, TITLES * SEGMENTS);
}
