//! Heap bytes for each cached object, with all history, and the peak under ever-new keys.

use playhead_cache::{Key, PlayheadCache, Policy, Request};
use reelcache_contract::count_allocations;
use reelcache_simulator::{Balance, Balancer};
use reelcache_workload::{Naming, Workload};

const OBJECTS: [u64; 5] = [20_000, 30_000, 60_000, 120_000, 240_000];

/// The objects cached in the end, and the heap bytes then.
fn heap(objects: u64, requests: u64, keys: impl Iterator<Item = Key>) -> (u64, i64) {
    let (mut cache, mut victims) = (None, Vec::with_capacity(1));
    let heap = count_allocations(|| {
        let cache = cache.insert(PlayheadCache::new(objects));
        for request in keys
            .take(requests as usize)
            .map(|key| Request::new(0.0, key, 1))
        {
            cache.request(&request);
            let _ = cache.admit(&request, &mut victims);
            victims.clear();
        }
    });
    (
        cache.map_or(0, |cache| cache.stats().objects),
        heap.bytes_current,
    )
}

/// Every title is new, and is played for three segments, with numbers from all over the range.
fn ever_new() -> impl Iterator<Item = Key> {
    (0u64..).map(|turn| {
        Key::new(
            turn / 3,
            0,
            (turn / 3).wrapping_mul(0x9e37_79b9_7f4a_7c15) / 2 + turn % 3,
        )
    })
}

fn main() {
    let node = |workload: Workload, nodes: usize| -> Vec<Key> {
        let mut balancer = Balancer::new(nodes, Balance::Url).expect("the nodes are few");
        let requests = workload.requests().expect("the presets are valid");
        let keys = requests.map(|request| request.key);
        keys.filter(|&key| balancer.node(key) == 0)
            .take(1_500_000)
            .collect()
    };
    let preset = |workload| node(workload, 1);
    let mut offsets = Workload::players();
    offsets.naming = Naming::Offsets;
    println!("Bytes an object, with room for {OBJECTS:?} objects:");
    for (name, keys) in [
        ("films", preset(Workload::films())),
        ("players", preset(Workload::players())),
        ("clips", preset(Workload::clips())),
        ("live", preset(Workload::live())),
        ("random", preset(Workload::random())),
        ("4 nodes", node(Workload::films(), 4)),
        ("offsets", preset(offsets)),
        ("ever new", ever_new().take(1_500_000).collect()),
    ] {
        let figures = OBJECTS.map(|room| {
            let (objects, bytes) = heap(room, 500_000 + 4 * room, keys.iter().copied());
            format!("{:5.0}", bytes as f64 / objects as f64)
        });
        println!("  {name:8} {}", figures.concat());
    }
    for (room, requests) in [
        (0, 0),
        (100, 1_000_000),
        (20_000, 1_000_000),
        (20_000, 10_000_000),
    ] {
        let kilobytes = heap(room, requests, ever_new()).1 / 1000;
        println!(
            "Room for {room} objects, after {requests} requests for ever-new titles: {kilobytes} kB"
        );
    }
}
