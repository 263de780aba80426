//! Kao and Lee's experiments, in their setting: VBatch and VPatch against cache size and spread.

use multiversion_cache::{Problem, Scheme, Title, Version};

use crate::Result;
use crate::chart::{Chart, steps};

const TITLES: u32 = 100;
const TITLE_S: f64 = 7200.0;
const LOWEST_BPS: f64 = 32e3;
const GRAIN_BYTES: u64 = 720_000;
const REQUESTS_PER_S: f64 = 100.0 / 60.0;

/// Requests fall on five versions in a bell curve, whose standard deviation is `spread` versions.
fn traffic_percent(scheme: Scheme, cache_percent: f64, spread: f64) -> Result<f64> {
    let popularity = |rank: u32| f64::from(rank).powf(-0.271);
    let bell = |version: i32| (-0.5 * (f64::from(version - 2) / spread).powi(2)).exp();
    let weights = (1..=TITLES).map(popularity).sum::<f64>() * (0..5).map(bell).sum::<f64>();
    let title = |rank: u32| {
        let versions = (0..5).map(|version| {
            let share = popularity(rank) * bell(version) / weights;
            Version::new(LOWEST_BPS * 2f64.powi(version), REQUESTS_PER_S * share)
        });
        Title::new(rank.to_string(), TITLE_S, versions.collect())
    };
    let cache_bytes = cache_percent / 100.0 * f64::from(TITLES) * TITLE_S * LOWEST_BPS / 8.0;
    let titles = (1..=TITLES).map(title).collect();
    let problem = Problem::new(scheme, titles, cache_bytes.round() as u64, GRAIN_BYTES);
    let plan = multiversion_cache::plan(&problem)?;
    Ok(100.0 * plan.origin_bps / plan.uncached_origin_bps)
}

pub fn charts() -> Result<Vec<Chart>> {
    const TRAFFIC: &str = "Origin traffic, % of uncached";
    let sizes = steps(10.0, 100.0, 10);
    let mut by_size = Chart::new(TRAFFIC, "Cache, % of all lowest versions", &sizes);
    let spreads = steps(0.2, 2.0, 10);
    let mut by_spread = Chart::new(TRAFFIC, "Spread σ of the requests over versions", &spreads);
    for (name, scheme) in [("VBatch", Scheme::Batch), ("VPatch", Scheme::Patch)] {
        by_size.plot(name, |size| traffic_percent(scheme, size, 1.4))?;
        by_spread.plot(name, |spread| traffic_percent(scheme, 20.0, spread))?;
    }
    Ok(vec![by_size, by_spread])
}
