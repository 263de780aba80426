//! The paper's experiment on a synthetic workload: the moving partition against the fixed one.

use layered_cache::{Answer, LayeredCache, Policy, Request, Settings};
use reelcache_workload::Workload;

const CAPACITY_BYTES: u64 = 100_000_000_000;
const LAYER_BYTES: [u64; 2] = [10_000_000, 100_000_000];
const REQUESTS: usize = 100_000;

/// Titles of ten segments, a share of whose viewers want the enhancement layer.
fn workload(titles: u32, enhanced_share: f64) -> Workload {
    let mut workload = Workload::films();
    (workload.titles, workload.viewers_per_s) = (titles, 0.5);
    (workload.title_s, workload.segment_s) = (1800.0..=1800.0, 180.0);
    workload.ladder_bps.truncate(2);
    workload.shares = vec![1.0 - enhanced_share, enhanced_share];
    workload
}

/// The hit ratios of the base layer, the enhancement layer and all bytes.
fn replay(cache: &mut LayeredCache, workload: &Workload) -> [f64; 3] {
    let (mut hits, mut needs) = ([0.0; 2], [0.0; 2]);
    for request in workload.requests().unwrap().take(REQUESTS) {
        let cached_layers = match cache.request(&request) {
            Answer::Hit => 2,
            Answer::Partial { cached_layers } => cached_layers,
            _ => 0,
        };
        for layer in 0..=request.key.rendition {
            let size_bytes = LAYER_BYTES[usize::from(layer)];
            needs[usize::from(layer)] += size_bytes as f64;
            if layer < cached_layers {
                hits[usize::from(layer)] += size_bytes as f64;
            } else {
                let object = Request::new(
                    request.time_s,
                    request.key.with_rendition(layer),
                    size_bytes,
                );
                let _ = cache.admit(&object, &mut Vec::new());
            }
        }
    }
    [
        hits[0] / needs[0],
        hits[1] / needs[1],
        (hits[0] + hits[1]) / (needs[0] + needs[1]),
    ]
}

fn main() {
    println!("| Titles | Enhanced | Policy | N | Base hits | Enhancement hits | Byte hits |");
    for (titles, enhanced_share) in [(400, 0.75), (2000, 0.75), (2000, 0.25), (8000, 0.25)] {
        let fixed = Settings::default().with_fixed_partition(0.5).unwrap();
        let caches = [
            ("fixed", LayeredCache::published(CAPACITY_BYTES, fixed)),
            (
                "moving",
                LayeredCache::published(CAPACITY_BYTES, Settings::default()),
            ),
            ("default", LayeredCache::new(CAPACITY_BYTES)),
        ];
        for (name, mut cache) in caches {
            let [base, enhancement, bytes] = replay(&mut cache, &workload(titles, enhanced_share));
            let share = cache
                .base_share()
                .map_or(String::new(), |share| format!("{share:.2}"));
            println!(
                "| {titles} | {enhanced_share} | {name} | {share} | {base:.3} | {enhancement:.3} | {bytes:.3} |"
            );
        }
    }
}
