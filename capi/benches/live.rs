//! A C program's cost against Rust's for the same requests, and how shards scale with threads.

#[path = "../tests/driver/mod.rs"]
mod driver;

use cpu_time::ThreadTime;
use driver::{Driver, new_cache};
use reelcache::{REEL_CACHE_LAYERED, REEL_CACHE_PLAYHEAD, REEL_CACHE_TRANSCODE};
use reelcache_contract::serve;
use reelcache_workload::Workload;

const REQUESTS: usize = 500_000;
const CAPACITY_BYTES: u64 = 50_000_000_000;
/// Rust and C take turns, so that a change in the machine's speed touches both.
const TURNS: usize = 31;
const SHARED_ROUNDS: usize = 5;
/// Shards and threads.
const SHARINGS: [(u64, u64); 4] = [(1, 1), (1, 2), (16, 1), (16, 2)];

fn main() {
    let trace: Vec<_> = Workload::films()
        .requests()
        .unwrap()
        .take(REQUESTS)
        .collect();
    let words = trace.iter().flat_map(|request| {
        let key = request.key;
        [
            request.time_s.to_bits(),
            key.title,
            key.segment,
            key.rendition.into(),
            request.size_bytes,
        ]
    });
    let input: Vec<u8> = words.flat_map(u64::to_ne_bytes).collect();
    let driver = Driver::build("speed");

    println!(
        "{REQUESTS} synthetic requests; median of {TURNS} turns, and best of {SHARED_ROUNDS} with shards"
    );
    for (name, policy) in [
        ("playhead", REEL_CACHE_PLAYHEAD),
        ("transcode", REEL_CACHE_TRANSCODE),
        ("layered", REEL_CACHE_LAYERED),
    ] {
        let from_c = |shards, threads| -> Vec<f64> {
            let printed = driver.run(&[policy.into(), shards, CAPACITY_BYTES, threads], &input);
            printed
                .split_whitespace()
                .map(|number| number.parse().unwrap())
                .collect()
        };
        let mut turns = Vec::new();
        for _ in 0..TURNS {
            let (mut cache, mut victims) = (new_cache(policy, CAPACITY_BYTES), Vec::new());
            let (objects, start) = (driver::objects(policy), ThreadTime::now());
            trace
                .iter()
                .for_each(|request| serve(cache.as_mut(), objects, request, &mut victims));
            let rust_s = start.elapsed().as_secs_f64();
            let plain = from_c(0, 1);
            assert_eq!(
                plain[2],
                cache.stats().hits as f64,
                "both must do the same work"
            );
            turns.push((plain[0] / rust_s, rust_s, plain[0]));
        }
        turns.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (ratio, rust_s, c_s) = turns[TURNS / 2];
        let [rust_ns, c_ns] = [rust_s, c_s].map(|time_s| time_s * 1e9 / REQUESTS as f64);
        println!("{name}: Rust {rust_ns:.0} ns a request, C {c_ns:.0} ns, ratio {ratio:.2}");
        for (shards, threads) in SHARINGS {
            let rounds = (0..SHARED_ROUNDS).map(|_| from_c(shards, threads)[1]);
            let time_s = rounds.fold(f64::MAX, f64::min);
            let rate = REQUESTS as f64 / time_s / 1e6;
            println!("  shards {shards:2}, threads {threads}: {rate:.1} million requests a second");
        }
    }
}
