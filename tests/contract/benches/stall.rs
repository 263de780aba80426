//! The slowest call of every policy, as it grows to 4 million objects and then evicts.

use std::time::Duration;

use cache_core::{Answer, Key, Policy, Request, Version};
use cpu_time::ThreadTime;
use layered_cache::{LayeredCache, Settings};
use playhead_cache::PlayheadCache;
use transcode_cache::{Budget, Graph, TranscodeCache};

const OBJECTS: u64 = 4_000_000;
const OBJECTS_WHEN_FULL: u64 = 20_000;
const SIZE_BYTES: u64 = 1_000_000;
const CAPACITY_BYTES: u64 = OBJECTS * SIZE_BYTES;
const SEGMENTS_PER_TITLE: u64 = 200;
/// Reading the processor time costs more than a call to a growing cache, so this many objects are
/// timed together. The slowest batch is then a bound on the slowest call.
const BATCH: u64 = 8;

/// Two viewers request an object, which passes every policy's threshold.
fn serve(cache: &mut dyn Policy, number: u64, victims: &mut Vec<Key>) {
    let key = Key::new(number / SEGMENTS_PER_TITLE, 0, number % SEGMENTS_PER_TITLE);
    let request = Request::new(number as f64 / 1000.0, key, SIZE_BYTES);
    for _ in 0..2 {
        if cache.request(&request) == Answer::Origin {
            let _ = cache.admit(&request, victims);
        }
    }
    victims.clear();
}

/// The processor time of each batch while the cache grows, and then of each object.
fn batch_times(mut cache: Box<dyn Policy>) -> Vec<Duration> {
    let growing = (0..OBJECTS / BATCH).map(|batch| batch * BATCH..(batch + 1) * BATCH);
    let full = (OBJECTS..OBJECTS + OBJECTS_WHEN_FULL).map(|number| number..number + 1);
    let batches: Vec<_> = growing.chain(full).collect();
    let (mut times, mut victims) = (Vec::with_capacity(batches.len()), Vec::new());
    let mut start = ThreadTime::now();
    for batch in batches {
        batch.for_each(|number| serve(cache.as_mut(), number, &mut victims));
        let end = ThreadTime::now();
        times.push(end.duration_since(start));
        start = end;
    }
    assert_eq!(cache.stats().objects, OBJECTS, "the cache did not fill");
    times
}

fn transcode(new: fn(u64, Graph, Budget) -> TranscodeCache) -> Box<dyn Policy> {
    let graph = Graph::from_costs(&[Version::new(2e6)], |_, _| None).unwrap();
    Box::new(new(CAPACITY_BYTES, graph, Budget::unlimited()))
}

fn main() {
    type New = fn() -> Box<dyn Policy>;
    let policies: [(&str, New); 5] = [
        ("playhead", || Box::new(PlayheadCache::new(CAPACITY_BYTES))),
        ("transcode", || transcode(TranscodeCache::new)),
        ("transcode, published", || {
            transcode(TranscodeCache::published)
        }),
        ("layered", || Box::new(LayeredCache::new(CAPACITY_BYTES))),
        ("layered, published", || {
            let all_base = Settings::default().with_fixed_partition(1.0).unwrap();
            Box::new(LayeredCache::published(CAPACITY_BYTES, all_base))
        }),
    ];
    let only = std::env::args()
        .nth(1)
        .filter(|name| !name.starts_with('-'));
    println!("| Policy | Slowest call while growing | When full |");
    for (name, new) in policies {
        if only.as_ref().is_some_and(|only| !name.contains(only)) {
            continue;
        }
        // Both runs make the same calls. A pause that only one has is the machine's.
        let runs = batch_times(new()).into_iter().zip(batch_times(new()));
        let times: Vec<_> = runs.map(|(first, second)| first.min(second)).collect();
        let (growing, full) = times.split_at((OBJECTS / BATCH) as usize);
        let [growing_ms, full_ms] = [growing, full]
            .map(|times| times.iter().max().map_or(0.0, Duration::as_secs_f64) * 1e3);
        println!("| {name} | {growing_ms:.2} ms | {full_ms:.2} ms |");
    }
}
