//! Builds the plan, and works out its figures from what it stores.

use crate::{CachedSection, Plan, Problem, Title, TitlePlan};

pub(super) struct Tally {
    plan: Plan,
    cache_bytes: u64,
    has_demand: bool,
    cached_bits: f64,
    utility: f64,
    weight: f64,
}

/// What a title's plan comes to.
pub(super) struct Figures {
    pub(super) origin_bps: f64,
    pub(super) uncached_origin_bps: f64,
    pub(super) cached_bits: f64,
}

impl Tally {
    pub(super) fn new(problem: &Problem) -> Self {
        let plan = Plan {
            mean_utility: 0.0,
            origin_bps: 0.0,
            uncached_origin_bps: 0.0,
            cached_bytes: 0,
            titles: Vec::with_capacity(problem.titles.len()),
        };
        let has_demand = problem
            .titles
            .iter()
            .any(|title| title.requests_per_s > 0.0);
        let cache_bytes = problem.cache_bytes;
        Self {
            plan,
            cache_bytes,
            has_demand,
            cached_bits: 0.0,
            utility: 0.0,
            weight: 0.0,
        }
    }

    /// Adds a title whose rates are constant.
    pub(super) fn add(
        &mut self,
        title: &Title,
        streaming_bps: Vec<f64>,
        sections: Vec<CachedSection>,
    ) {
        let mut bits_per_request = 0.0;
        let streams = sections.chunks(title.sections.len()).cycle();
        for ((client, &bps), stream) in title.clients.iter().zip(&streaming_bps).zip(streams) {
            for (section, stored) in title.sections.iter().zip(stream) {
                let above = stored.cached_s * (bps - stored.cached_bps).max(0.0);
                let after = (section.duration_s - stored.cached_s) * bps;
                bits_per_request += client.share * section.reach * (above + after);
            }
        }
        let figures = Figures {
            origin_bps: title.requests_per_s * bits_per_request,
            uncached_origin_bps: title.uncached_origin_bps(),
            cached_bits: sections.iter().map(|s| s.cached_s * s.cached_bps).sum(),
        };
        self.add_measured(title, streaming_bps, sections, &figures);
    }

    pub(super) fn add_measured(
        &mut self,
        title: &Title,
        streaming_bps: Vec<f64>,
        sections: Vec<CachedSection>,
        figures: &Figures,
    ) {
        let weight = if self.has_demand {
            title.requests_per_s
        } else {
            1.0
        };
        for (client, &bps) in title.clients.iter().zip(&streaming_bps) {
            self.utility += weight * client.share * client.utility_and_slope(bps).0;
            self.weight += weight * client.share;
        }
        let origin_bps = figures.origin_bps;
        // Rounding the running total keeps the titles' sum equal to it, and within the cache.
        self.cached_bits += figures.cached_bits;
        let total_bytes = ((self.cached_bits / 8.0).round() as u64).min(self.cache_bytes);
        let cached_bytes = total_bytes - self.plan.cached_bytes;
        self.plan.cached_bytes = total_bytes;
        self.plan.origin_bps += origin_bps;
        self.plan.uncached_origin_bps += figures.uncached_origin_bps;
        let id = title.id.clone();
        self.plan.titles.push(TitlePlan {
            id,
            origin_bps,
            cached_bytes,
            streaming_bps,
            sections,
        });
    }

    pub(super) fn finish(self) -> Plan {
        Plan {
            mean_utility: self.utility / self.weight.max(f64::MIN_POSITIVE),
            ..self.plan
        }
    }
}
