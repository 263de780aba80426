#![allow(dead_code, reason = "each test and bench uses a part")]

use fgs_cache::{Client, Problem, Section, Title};

pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

pub const UNIFORM: [f64; 5] = [0.2; 5];
pub const NARROW: [f64; 5] = [0.5, 0.2, 0.15, 0.1, 0.05];
pub const WIDE: [f64; 5] = [0.05, 0.1, 0.15, 0.2, 0.5];

/// The paper's setting with Zipf popularity; cache and budget are shares of V and B.
pub fn paper(titles: usize, shares: [f64; 5], cache: f64, budget: Option<f64>) -> Problem {
    let title = |rank: usize| {
        let clients = (0..5)
            .map(|i| Client::new(128e3 * f64::from(1 << i), shares[i]))
            .collect();
        let sections = vec![Section::new(1200.0, 1.0), Section::new(4800.0, 0.7)];
        Title::new(
            format!("t{rank}"),
            (rank as f64).powf(-0.8) / 60.0,
            128e3,
            sections,
            clients,
        )
    };
    let volume_bytes = titles as f64 * 6000.0 * 2048e3 / 8.0;
    let mut problem = Problem::new(
        (1..=titles).map(title).collect(),
        (cache * volume_bytes) as u64,
    );
    let uncached_bps = fgs_cache::plan(&problem).unwrap().uncached_origin_bps;
    problem.origin_bps = budget.map(|share| share * uncached_bps);
    problem
}
