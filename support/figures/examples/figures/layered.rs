//! Huang, Yang and Lee's experiment on a synthetic workload: moving against fixed partitions.

use layered_cache::{Answer, LayeredCache, Policy, Request, Settings};
use reelcache_workload::Workload;

use crate::Result;
use crate::chart::{Chart, steps};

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

pub fn charts() -> Result<Vec<Chart>> {
    const ENHANCED: &str = "Viewers who want both layers, %";
    let (shares, titles) = (
        steps(10.0, 90.0, 9),
        [400.0, 1000.0, 2000.0, 4000.0, 8000.0],
    );
    let mut by_share = ["Base hits, %", "Enhancement hits, %", "Byte hits, %"]
        .map(|title| Chart::new(title, ENHANCED, &shares));
    let mut by_titles = Chart::new("Base hits, %, with a quarter enhanced", "Titles", &titles);

    let fixed = Settings::default().with_fixed_partition(0.5)?;
    for (name, settings) in [
        ("moving", Some(Settings::default())),
        ("fixed", Some(fixed)),
        ("default", None),
    ] {
        let percents = |titles: f64, enhanced_share: f64| {
            let mut cache = match settings {
                Some(settings) => LayeredCache::published(CAPACITY_BYTES, settings),
                None => LayeredCache::new(CAPACITY_BYTES),
            };
            replay(&mut cache, &workload(titles as u32, enhanced_share)).map(|ratio| 100.0 * ratio)
        };
        let results = Vec::from_iter(shares.iter().map(|share| percents(2000.0, share / 100.0)));
        for (measure, chart) in by_share.iter_mut().enumerate() {
            chart.add(name, results.iter().map(|result| result[measure]));
        }
        by_titles.add(name, titles.map(|titles| percents(titles, 0.25)[0]));
    }
    Ok(by_share.into_iter().chain([by_titles]).collect())
}
