//! Shards, with a real policy in each.

use cache_core::{Error, Key, Policy, Request, Shared, SnapshotError};
use layered_cache::LayeredCache;

fn filled() -> Shared<LayeredCache> {
    let cache = Shared::new(1003, 4, |bytes| Box::new(LayeredCache::new(bytes))).unwrap();
    for (title, layer) in (0..20).flat_map(|title| [(title, 0), (title, 1)]) {
        let object = Request::new(0.0, Key::new(title, layer, 0), 10);
        cache.lock(title).admit(&object, &mut Vec::new()).unwrap();
    }
    cache
}

fn load(snapshot: &[u8]) -> Result<Shared<LayeredCache>, SnapshotError> {
    Shared::load(snapshot, |shard| LayeredCache::load(shard).map(Box::new))
}

#[test]
fn titles_and_capacity_are_spread_over_the_shards() {
    let cache = filled();
    assert_eq!(
        (cache.stats().capacity_bytes, cache.stats().stored_bytes),
        (1003, 400)
    );
    assert!(cache.lock_each().all(|shard| shard.stats().objects > 0));
    assert!(Shared::new(1, 0, |bytes| Box::new(LayeredCache::new(bytes))).is_err());
}

#[test]
fn a_resize_that_one_shard_refuses_changes_none() {
    for title in 0..20 {
        let (cache, mut victims) = (filled(), Vec::new());
        cache.lock(title).pin(Key::new(title, 1, 0)).unwrap();
        let before = cache.stats();
        assert_eq!(cache.resize(4 * 19, &mut victims), Err(Error::Pinned));
        assert_eq!((cache.stats(), victims.len()), (before, 0));
        assert_eq!(cache.resize(4 * 20, &mut victims), Ok(()));
        assert_eq!(cache.stats().objects, 40 - victims.len() as u64);
    }
}

#[test]
fn a_committed_snapshot_keeps_each_title_in_its_shard() {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/samples/shared-1.snapshot"
    );
    if std::env::var_os("WRITE_SAMPLES").is_some() && !std::path::Path::new(path).exists() {
        std::fs::write(path, filled().save()).unwrap();
    }
    for snapshot in [filled().save(), std::fs::read(path).unwrap()] {
        let cache = load(&snapshot).unwrap();
        assert!((0..20).all(|title| cache.lock(title).cached_layers(title, 0) == 2));
    }
}
