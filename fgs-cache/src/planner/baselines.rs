//! The paper's yardsticks. Each gives every title an equal part of the cache.

use super::optimum::mu_sv;
use super::tally::Tally;
use crate::{CachedSection, Error, Problem, Strategy, Title};

pub(super) fn even_split(
    problem: &Problem,
    cache_bits: f64,
    tally: &mut Tally,
) -> Result<(), Error> {
    let bits = cache_bits / problem.titles.len() as f64;
    let uncached_bps: f64 = problem.titles.iter().map(Title::uncached_origin_bps).sum();
    let mut least_origin_bps = 0f64;
    for title in &problem.titles {
        let share = title.uncached_origin_bps() / uncached_bps;
        let budget = problem
            .origin_bps
            .filter(|_| share > 0.0)
            .map(|budget| budget * share);
        match mu_sv(title, problem.coding, bits, budget, tally) {
            Err(Error::BudgetTooSmall {
                least_origin_bps: own,
            }) => {
                least_origin_bps = least_origin_bps.max(own / share);
            }
            other => other?,
        }
    }
    if least_origin_bps > 0.0 {
        Err(Error::BudgetTooSmall { least_origin_bps })
    } else {
        Ok(())
    }
}

/// MaxLen and MaxRate: one prefix at one rate.
pub(super) fn prefix(problem: &Problem, cache_bits: f64, tally: &mut Tally) {
    let bits = cache_bits / problem.titles.len() as f64;
    for title in &problem.titles {
        let rates: Vec<f64> = title.clients.iter().map(|client| client.bps).collect();
        let top_bps = rates.iter().copied().fold(0.0, f64::max);
        let duration_s: f64 = title
            .sections
            .iter()
            .map(|section| section.duration_s)
            .sum();
        let bps = match problem.strategy {
            Strategy::MaxLen => (bits / duration_s).clamp(title.base_bps, top_bps),
            _ => top_bps,
        };
        let prefix_s = if bps > 0.0 { bits / bps } else { 0.0 };
        let sections = title.sections.iter().scan(0.0, |start_s, section| {
            let cached_s = (prefix_s - *start_s).clamp(0.0, section.duration_s);
            let stored =
                CachedSection::new(*start_s, cached_s, if cached_s > 0.0 { bps } else { 0.0 });
            *start_s += section.duration_s;
            Some(stored)
        });
        tally.add(title, rates, sections.collect());
    }
}
