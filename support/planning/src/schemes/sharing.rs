//! Plans for `batch` and `patch`.
//!
//! Their planner counts in grains and has every viewer play to the end, so its plan can lose to
//! that of a simpler scheme. Each is therefore tried, at its true cost.

use multiversion_cache::{self as planner, Plan, Prefix, Problem, TitlePlan};
use rayon::prelude::*;
use reelcache_saved_plan::Scheme;

use super::outcome::Outcome;
use crate::error::Result;
use crate::service::{Service, Title};
use crate::setup::Setup;

/// How finely the planner works.
#[derive(Clone, Copy)]
pub(crate) struct Precision {
    pub grain_bytes: u64,
    pub accepted_gap: f64,
}

/// The planner's own plan, for viewers who all play to the end.
pub(crate) fn draft(
    setup: Setup,
    service: &Service,
    cache_bytes: u64,
    precision: Precision,
) -> Result<Plan> {
    let mut problem = problem(setup, cache_bytes, precision.grain_bytes);
    problem.accepted_gap = precision.accepted_gap;
    problem.titles = service
        .titles
        .iter()
        .map(|title| demand(service, title))
        .collect();
    Ok(planner::plan(&problem)?)
}

/// The better of `draft` and what `simpler` stores.
pub(crate) fn finish(
    setup: Setup,
    service: &Service,
    draft: Plan,
    simpler: Option<&Outcome>,
) -> Result<Outcome> {
    let mut problem = problem(setup, 0, 1);
    problem.retention.clone_from(&service.retention);
    let tune = |title: &Title, prefixes: &[Prefix]| {
        planner::tune(&problem, &demand(service, title), prefixes)
    };
    let leaves_early = service.retention.is_some();

    let mut best = draft.titles;
    if leaves_early {
        (best.par_iter_mut().zip(&service.titles)).try_for_each(|(planned, title)| {
            tune(title, &planned.prefixes).map(|tuned| *planned = tuned)
        })?;
    }
    let total_bps = |titles: &[TitlePlan]| titles.iter().map(|t| t.origin_bps).sum::<f64>();
    let may_win =
        |simpler: &&Outcome| leaves_early || simpler.figures.origin_bps < total_bps(&best);
    if let Some(simpler) = simpler.filter(may_win) {
        let borrowed = service.titles.par_iter().enumerate().map(|(index, title)| {
            let (prefixes, cached_bytes) = simpler.as_prefixes(index, title.duration_s);
            let mut tuned = tune(title, &prefixes)?;
            tuned.cached_bytes = cached_bytes;
            Ok(tuned)
        });
        let borrowed = borrowed.collect::<Result<Vec<_>>>()?;
        if total_bps(&borrowed) < total_bps(&best) {
            best = borrowed;
        }
    }
    let gap = (!leaves_early).then_some(draft.optimality_gap);
    Ok(Outcome::of_prefixes(setup, best, gap))
}

fn problem(setup: Setup, cache_bytes: u64, grain_bytes: u64) -> Problem {
    let scheme = match setup.scheme {
        Scheme::Batch => planner::Scheme::Batch,
        _ => planner::Scheme::Patch,
    };
    let mut problem = Problem::new(scheme, Vec::new(), cache_bytes, grain_bytes);
    problem.transcode = setup.transcode;
    problem
}

fn demand(service: &Service, title: &Title) -> planner::Title {
    let versions = (service.ladder_of(title).iter())
        .map(|rung| planner::Version::new(rung.bps, rung.share * title.requests_per_s));
    planner::Title::new("", title.duration_s, versions.collect())
}
