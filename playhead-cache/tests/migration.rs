//! Snapshots of earlier format versions load whole. Release 0.1.0 wrote version 1.

use playhead_cache::{Answer, Key, PlayheadCache, Policy, Request};
use reelcache_contract::{Objects, exercise};

/// Version 1 kept only the low 32 bits of a viewer's position.
const FIRST: u64 = 77 << 40;

fn key(title: u64, segment: u64) -> Key {
    Key::new(title, 0, FIRST + segment)
}

/// Saved after segments 10 to 299 of [`play`], with room for 12 objects and one of them pinned.
fn follower() -> PlayheadCache {
    PlayheadCache::load(include_bytes!("samples/follower-1.snapshot")).unwrap()
}

/// Titles 1 to 9 have a viewer at `segment`, and title 1 has another ten behind. Returns the hits.
fn play(cache: &mut PlayheadCache, segment: u64) -> usize {
    let viewers = (1..=9)
        .map(|title| key(title, segment))
        .chain([key(1, segment - 10)]);
    let is_hit = |&key: &Key| {
        let request = Request::new(0.0, key, 1_000_000);
        let is_hit = cache.request(&request) == Answer::Hit;
        let _ = cache.admit(&request, &mut Vec::new());
        is_hit
    };
    viewers.filter(is_hit).count()
}

#[test]
fn objects_pins_and_counts_are_kept() {
    let cache = follower();
    let stats = cache.stats();
    assert_eq!(
        (stats.requests(), stats.hits, stats.objects),
        (2900, 266, 12)
    );
    assert_eq!(
        (stats.stored_bytes, stats.pinned_bytes),
        (12_000_000, 1_000_000)
    );
    assert!((290..300).all(|segment| cache.size_of(key(1, segment)) == Some(1_000_000)));
}

#[test]
fn viewers_are_followed_on_without_a_miss() {
    let (mut cache, mut wanted) = (follower(), Vec::new());
    cache.prefetch(key(1, 299), 2, &mut wanted);
    assert_eq!(wanted, [key(1, 300), key(1, 301)]);
    assert!((300..400).all(|segment| play(&mut cache, segment) == 1));
}

#[test]
fn a_migrated_cache_keeps_the_contract_and_saves_in_the_new_format() {
    let samples: [&[u8]; 2] = [
        include_bytes!("samples/playhead-1.snapshot"),
        include_bytes!("samples/playhead-2.snapshot"),
    ];
    for sample in samples {
        let mut cache = PlayheadCache::load(sample).unwrap();
        let mut twin = PlayheadCache::load(&cache.save()).unwrap();
        assert!(cache.stats().objects > 0);
        exercise(&mut cache, Objects::Independent, 1000);
        exercise(&mut twin, Objects::Independent, 1000);
        assert!(cache.save() == twin.save());
    }
}
