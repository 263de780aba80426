//! A snapshot of format 1 brings its counts of requests along, and not only its objects.

use cache_core::{Key, Policy, Request};
use layered_cache::LayeredCache;
use transcode_cache::TranscodeCache;

fn listing(cache: &dyn Policy) -> Vec<(Key, u64, u16)> {
    let mut objects = Vec::new();
    cache.for_each_object(&mut |key, size_bytes, pins| objects.push((key, size_bytes, pins)));
    objects
}

fn check<P: Policy>(sample: &[u8]) {
    let old = P::load(sample).unwrap();
    let mut new = P::load(&old.save()).unwrap();
    assert_eq!((listing(&new), new.stats()), (listing(&old), old.stats()));

    // Without their counts the objects would be worth nothing, and give way to any newcomer.
    let stored_bytes = new.stats().stored_bytes;
    new.resize(stored_bytes, &mut Vec::new()).unwrap();
    let mut cache = P::load(&new.save()).unwrap();
    let mut victims = Vec::new();
    for title in 1000..1020 {
        let newcomer = Request::new(f64::NAN, Key::new(title, 0, 0), 100);
        cache.request(&newcomer);
        let _ = cache.admit(&newcomer, &mut victims);
    }
    assert!(
        cache.stats().refusals > new.stats().refusals + 10,
        "{victims:?}"
    );
}

#[test]
fn the_default_policies_keep_their_counts() {
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
    let sample = |name| std::fs::read(format!("{root}/{name}/tests/samples/tuned-1.snapshot"));
    check::<TranscodeCache>(&sample("transcode-cache").unwrap());
    check::<LayeredCache>(&sample("layered-cache").unwrap());
}
