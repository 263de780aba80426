//! Liu, Chu and Xu's experiments, in their setting: traffic and utility against cache size and skew.

use fgs_cache::{Client, Coding, Plan, Problem, Section, Strategy, Title};

use crate::Result;
use crate::chart::{Chart, steps};

const BASE_BPS: f64 = 128e3;
/// A title at its top rate.
const TITLE_BYTES: f64 = 6000.0 * 16.0 * BASE_BPS / 8.0;
const CATALOGUE_TITLES: u32 = 100;
/// The budget of origin traffic, as a share of the uncached traffic.
const BUDGET: f64 = 0.1;
const CACHE: &str = "Cache, % of the title at its top rate";
const SKEW: &str = "Zipf skew of 100 titles, with a cache of 20 %";

#[derive(Clone, Copy)]
struct Setting {
    titles: u32,
    skew: f64,
    cache_percent: f64,
    coding: Coding,
    strategy: Strategy,
}

impl Setting {
    fn problem(self) -> Problem {
        let title = |rank: u32| {
            let clients = (0..5).map(|class| Client::new(BASE_BPS * 2f64.powi(class), 0.2));
            let sections = vec![Section::new(1200.0, 1.0), Section::new(4800.0, 0.7)];
            let requests_per_s = f64::from(rank).powf(-self.skew);
            Title::new(
                rank.to_string(),
                requests_per_s,
                BASE_BPS,
                sections,
                clients.collect(),
            )
        };
        let cache_bytes = self.cache_percent / 100.0 * f64::from(self.titles) * TITLE_BYTES;
        let mut problem = Problem::new((1..=self.titles).map(title).collect(), cache_bytes as u64);
        (problem.coding, problem.strategy) = (self.coding, self.strategy);
        problem
    }

    fn at_full_rates(self) -> Result<Plan> {
        Ok(fgs_cache::plan(&self.problem())?)
    }

    fn traffic_percent(self) -> Result<f64> {
        let plan = self.at_full_rates()?;
        Ok(100.0 * plan.origin_bps / plan.uncached_origin_bps)
    }

    fn utility(self) -> Result<f64> {
        let mut problem = self.problem();
        problem.origin_bps = Some(BUDGET * self.at_full_rates()?.uncached_origin_bps);
        Ok(fgs_cache::plan(&problem)?.mean_utility)
    }
}

pub fn charts() -> Result<Vec<Chart>> {
    let (sizes, skews) = (steps(15.0, 100.0, 18), steps(0.0, 1.0, 11));
    let mut by_size = [
        Chart::new("Origin traffic at full rates, % of uncached", CACHE, &sizes),
        Chart::new("Utility, with 10 % of the uncached traffic", CACHE, &sizes),
    ];
    let mut by_skew = [
        Chart::new("Origin traffic at full rates, % of uncached", SKEW, &skews),
        Chart::new("Utility, with 10 % of the uncached traffic", SKEW, &skews),
    ];
    let (scalable, replicated) = (Coding::Scalable, Coding::Replicated);
    let one = |cache_percent, coding, strategy| Setting {
        titles: 1,
        skew: 0.0,
        cache_percent,
        coding,
        strategy,
    };
    let many = |skew, coding, strategy| Setting {
        titles: CATALOGUE_TITLES,
        skew,
        ..one(20.0, coding, strategy)
    };

    for (name, coding) in [("MU-SV", scalable), ("MU-REP", replicated)] {
        by_size[0].plot(name, |size| {
            one(size, coding, Strategy::Optimal).traffic_percent()
        })?;
        by_size[1].plot(name, |size| one(size, coding, Strategy::Optimal).utility())?;
    }
    for (name, strategy) in [("MaxLen", Strategy::MaxLen), ("MaxRate", Strategy::MaxRate)] {
        by_size[0].plot(name, |size| one(size, scalable, strategy).traffic_percent())?;
    }
    for (name, coding, strategy) in [
        ("MU-MV", scalable, Strategy::Optimal),
        ("MU-REP", replicated, Strategy::Optimal),
        ("even split", scalable, Strategy::EvenSplit),
    ] {
        by_skew[0].plot(name, |skew| many(skew, coding, strategy).traffic_percent())?;
        by_skew[1].plot(name, |skew| many(skew, coding, strategy).utility())?;
    }
    Ok(by_size.into_iter().chain(by_skew).collect())
}
