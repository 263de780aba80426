//! With one rendition, the default transcode and layered policies keep up with the better of LRU
//! and S3-FIFO, whichever a synthetic workload favours and however it numbers its segments.

use cache_core::parts::{Random, hash_pair};
use cache_core::{Key, Policy, Request, Version};
use layered_cache::LayeredCache;
use reelcache_simulator::{Lru, S3Fifo, replay};
use reelcache_workload::Workload;
use transcode_cache::{Budget, Graph, TranscodeCache};

const REQUESTS: usize = 100_000;
const SIZE_BYTES: u64 = 1_000_000;

fn check(name: &str, objects: u64, keys: impl Iterator<Item = (u64, u64)>) {
    let request = |(title, segment)| Request::new(0.0, Key::new(title, 0, segment), SIZE_BYTES);
    let trace: Vec<_> = keys.take(REQUESTS).map(request).collect();
    let capacity_bytes = objects * SIZE_BYTES;
    let lru = replay(&mut Lru::new(capacity_bytes), &trace).byte_hit_ratio();
    let s3fifo = replay(&mut S3Fifo::new(capacity_bytes), &trace).byte_hit_ratio();
    let graph = Graph::from_costs(&[Version::new(2e6)], |_, _| None).unwrap();
    let caches: [&mut dyn Policy; 2] = [
        &mut TranscodeCache::new(capacity_bytes, graph, Budget::unlimited()),
        &mut LayeredCache::new(capacity_bytes),
    ];
    for cache in caches {
        let ratio = replay(cache, &trace).byte_hit_ratio();
        assert!(
            ratio >= lru.max(s3fifo) - 0.01,
            "{name}: {} has {ratio}, LRU {lru} and S3-FIFO {s3fifo}",
            cache.name()
        );
    }
}

fn exponential(random: &mut Random, mean: f64) -> u64 {
    (-mean * (1.0 - random.unit()).ln()) as u64
}

#[test]
fn viewers_with_numbers_times_or_offsets_for_segments() {
    let names: [fn(u64) -> u64; 3] = [
        |segment| segment,
        |segment| (1 << 62) + 540_000 * segment + hash_pair(segment, 0) % 9000,
        |segment| segment << 20,
    ];
    for workload in [Workload::films(), Workload::players(), Workload::live()] {
        for name in names {
            let keys = workload.requests().unwrap().map(|request| request.key);
            check(
                "viewers",
                2000,
                keys.map(|key| (key.title, name(key.segment))),
            );
        }
    }
}

#[test]
fn each_title_is_watched_three_times_and_never_again() {
    let keys = (0..).map(|n: u64| (n / 120, n % 40));
    check("passing", 100, keys);
}

#[test]
fn popularity_drifts() {
    for objects in [500, 2000] {
        let mut random = Random::new(1);
        let titles = (0..).map(|n: u64| (n / 20).wrapping_sub(exponential(&mut random, 800.0)));
        check("drifting", objects, titles.map(|title| (title, 0)));
    }
}

#[test]
fn the_catalogue_is_replaced() {
    for objects in [300, 3000] {
        let mut random = Random::new(2);
        let keys = (0..).map(|n: u64| (n / 20_000, 20_000f64.powf(random.unit()) as u64));
        check("replaced", objects, keys);
    }
}
