//! The paper's setting, its cost formula and its table, written plainly.
#![allow(dead_code, reason = "each test and bench uses a part")]

use multiversion_cache::{Problem, Scheme, Title, Version};

/// `cache` is a share of all lowest versions. The request rate is per 100 titles.
pub fn paper(scheme: Scheme, titles: usize, cache: f64, requests_per_minute: f64) -> Problem {
    let popularity = |rank: usize| (rank as f64).powf(-0.271);
    let bell = |version: i32| (-f64::from(version - 2).powi(2) / (2.0 * 1.4 * 1.4)).exp();
    let total = (1..=titles).map(popularity).sum::<f64>() * (0..5).map(bell).sum::<f64>();
    let scale = requests_per_minute / 60.0 * titles as f64 / 100.0 / total;
    let title = |rank| {
        let version = |v| Version::new(32e3 * 2f64.powi(v), scale * popularity(rank) * bell(v));
        Title::new(format!("t{rank}"), 7200.0, (0..5).map(version).collect())
    };
    let cache_bytes = (cache * titles as f64 * 28.8e6).round() as u64;
    Problem::new(
        scheme,
        (1..=titles).map(title).collect(),
        cache_bytes,
        720_000,
    )
}

/// The groups that share a prefix: whole titles, or single versions without a transcoder.
pub fn groups(problem: &Problem, title: &Title) -> Vec<Vec<Version>> {
    let size = if problem.transcode {
        title.versions.len()
    } else {
        1
    };
    title.versions.chunks(size).map(<[_]>::to_vec).collect()
}

/// A group's traffic with `prefix_s` cached at `bps`, at the given or else the best threshold.
pub fn traffic(
    group: &[Version],
    duration_s: f64,
    bps: f64,
    prefix_s: f64,
    threshold_s: Option<f64>,
) -> f64 {
    let served = || group.iter().filter(|version| version.bps <= bps);
    let arrivals: f64 = served().map(|version| version.requests_per_s).sum();
    let flow: f64 = served()
        .map(|version| version.requests_per_s * version.bps)
        .sum();
    let others = group.iter().filter(|version| version.bps > bps);
    let unshared: f64 = others
        .map(|version| version.requests_per_s * version.bps * duration_s)
        .sum();
    if arrivals == 0.0 {
        return unshared;
    }
    let (suffix_bits, batch) = ((duration_s - prefix_s) * bps, 1.0 + arrivals * prefix_s);
    let best = ((batch * batch + 2.0 * arrivals * arrivals * suffix_bits / flow).sqrt() - batch)
        / arrivals;
    let window = threshold_s.unwrap_or(best.min(duration_s - prefix_s));
    unshared + arrivals * (flow * window * window / 2.0 + suffix_bits) / (batch + arrivals * window)
}

/// The least traffic, by the table over titles and grains.
pub fn table(problem: &Problem) -> f64 {
    let capacity = (problem.cache_bytes / problem.grain_bytes) as usize;
    let grain_bits = problem.grain_bytes as f64 * 8.0;
    let threshold = (problem.scheme == Scheme::Batch).then_some(0.0);
    let mut best = vec![0.0; capacity + 1];
    for title in &problem.titles {
        for group in groups(problem, title) {
            let mut row = vec![f64::INFINITY; capacity + 1];
            for grains in 0..=capacity {
                let bits = grains as f64 * grain_bits;
                let fitting = group
                    .iter()
                    .filter(|version| bits - grain_bits < version.bps * title.duration_s);
                let cost = |version: &Version| {
                    let prefix_s = (bits / version.bps).min(title.duration_s);
                    traffic(&group, title.duration_s, version.bps, prefix_s, threshold)
                };
                let Some(cost) = fitting.map(cost).reduce(f64::min) else {
                    break;
                };
                for (cell, before) in row[grains..].iter_mut().zip(&best) {
                    *cell = cell.min(before + cost);
                }
            }
            best = row;
        }
    }
    best[capacity]
}
