//! Shards, with a real policy in each.

use cache_core::{Answer, Error, InFlight, Key, Policy, Request, Shared, SnapshotError};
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

type Tracked = Shared<InFlight<LayeredCache>>;

/// Each of 20 titles has a finished base layer, and a job for the layer above.
fn with_jobs() -> Tracked {
    let new = |bytes| Box::new(InFlight::new(LayeredCache::new(bytes)));
    let cache = Shared::new(1000, 2, new).unwrap();
    for title in 0..20 {
        let (mut shard, mut victims) = (cache.lock(title), Vec::new());
        let [base, upper] = [0, 1].map(|layer| Request::new(0.0, Key::new(title, layer, 0), 10));
        shard.admit(&base, &mut victims).unwrap();
        shard.reserve(&upper, Answer::Origin, &mut victims).unwrap();
    }
    cache
}

#[test]
fn jobs_are_summed_over_the_shards_and_outlast_a_snapshot() {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/samples/in-flight-1.snapshot"
    );
    if std::env::var_os("WRITE_SAMPLES").is_some() && !std::path::Path::new(path).exists() {
        std::fs::write(path, with_jobs().save()).unwrap();
    }
    for snapshot in [with_jobs().save(), std::fs::read(path).unwrap()] {
        let cache = Tracked::load(&snapshot, |shard| InFlight::load(shard).map(Box::new)).unwrap();
        let stats = cache.stats();
        assert_eq!(
            (stats.jobs, stats.reserved_bytes, stats.stored_bytes),
            (20, 200, 200)
        );
        assert_eq!(cache.resize(399, &mut Vec::new()), Err(Error::Pinned));
        for title in 0..20 {
            let (mut shard, upper) = (
                cache.lock(title),
                Request::new(0.0, Key::new(title, 1, 0), 7),
            );
            assert_eq!(shard.request(&upper), Answer::Join);
            assert_eq!(shard.commit(&upper, &mut Vec::new()), Ok(Ok(())));
        }
        let stats = cache.stats();
        assert_eq!((stats.jobs, stats.joins, stats.stored_bytes), (0, 20, 340));
    }
}
