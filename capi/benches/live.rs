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
const ROUNDS: usize = 5;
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

    println!("{REQUESTS} synthetic requests, best of {ROUNDS}");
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
        let (mut rust_s, mut c_s) = (f64::MAX, f64::MAX);
        let mut shared_s = [f64::MAX; SHARINGS.len()];
        for _ in 0..ROUNDS {
            let (mut cache, mut victims) = (new_cache(policy, CAPACITY_BYTES), Vec::new());
            let (objects, start) = (driver::objects(policy), ThreadTime::now());
            trace
                .iter()
                .for_each(|request| serve(cache.as_mut(), objects, request, &mut victims));
            rust_s = rust_s.min(start.elapsed().as_secs_f64());
            let plain = from_c(0, 1);
            assert_eq!(
                plain[2],
                cache.stats().hits as f64,
                "both must do the same work"
            );
            c_s = c_s.min(plain[0]);
            for (best_s, (shards, threads)) in shared_s.iter_mut().zip(SHARINGS) {
                *best_s = best_s.min(from_c(shards, threads)[1]);
            }
        }
        let [rust_ns, c_ns] = [rust_s, c_s].map(|time_s| time_s * 1e9 / REQUESTS as f64);
        println!(
            "{name}: Rust {rust_ns:.0} ns a request, C {c_ns:.0} ns, ratio {:.2}",
            c_s / rust_s
        );
        for (time_s, (shards, threads)) in shared_s.into_iter().zip(SHARINGS) {
            let rate = REQUESTS as f64 / time_s / 1e6;
            println!("  shards {shards:2}, threads {threads}: {rate:.1} million requests a second");
        }
    }
}
