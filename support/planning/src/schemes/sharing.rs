//! Plans for batch and patch.
//!
//! Their planner counts in grains and has every viewer play to the end, so its plan can lose to
//! that of a simpler scheme. Each is therefore tried, at its true cost.

use multiversion_cache as planner;
use rayon::prelude::*;

use super::leaving::{Shared, Traffic};
use super::saved::{SavedPlan, SavedTitle, Scheme, Stretch};
use super::schemes::{Setup, saved};
use super::service::{Service, Title};
use crate::failure::Result;

/// The best of the planner's plan and what `simpler` stores, and the gap if one is proved.
pub fn plan(
    setup: Setup,
    service: &Service,
    cache_bytes: u64,
    grain_bytes: u64,
    simpler: Option<&SavedPlan>,
) -> Result<(Vec<SavedTitle>, Option<f64>)> {
    let scheme = match setup.scheme {
        Scheme::Batch => planner::Scheme::Batch,
        _ => planner::Scheme::Patch,
    };
    let titles = service.titles.iter().map(|title| demand(service, title));
    let mut problem = planner::Problem::new(scheme, titles.collect(), cache_bytes, grain_bytes);
    problem.transcode = setup.transcode;
    let plan = planner::plan(&problem)?;
    drop(problem);
    let leaves_early = service.retention.is_some();

    let titles = service.titles.par_iter();
    let own = titles.clone().zip(plan.titles).map(|(title, planned)| {
        let shared: Vec<_> = planned.prefixes.iter().map(Shared::from).collect();
        let (origin_bps, shared) = match leaves_early {
            true => refit(setup, service, title, &shared),
            false => (planned.origin_bps, shared),
        };
        saved(
            title,
            origin_bps,
            planned.cached_bytes,
            stretches(service, title, &shared),
        )
    });
    let mut best: Vec<_> = own.collect();
    let total_bps = |titles: &[SavedTitle]| titles.iter().map(|t| t.origin_bps).sum::<f64>();

    if let Some(simpler) = simpler.filter(|s| leaves_early || s.origin_bps < total_bps(&best)) {
        let borrowed = titles.zip(&simpler.titles).map(|(title, theirs)| {
            let (origin_bps, shared) = refit(setup, service, title, &prefixes(&theirs.stored));
            saved(
                title,
                origin_bps,
                theirs.cached_bytes,
                stretches(service, title, &shared),
            )
        });
        let borrowed: Vec<_> = borrowed.collect();
        if total_bps(&borrowed) < total_bps(&best) {
            best = borrowed;
        }
    }
    Ok((best, (!leaves_early).then_some(plan.optimality_gap)))
}

fn demand(service: &Service, title: &Title) -> planner::Title {
    let versions = (service.ladder_of(title).iter())
        .map(|r| planner::Version::new(r.bps, r.share * title.requests_per_s));
    planner::Title::new("", title.duration_s, versions.collect())
}

/// Keeps what `given` stores of a title, and chooses the rest for the least true traffic.
fn refit(setup: Setup, service: &Service, title: &Title, given: &[Shared]) -> (f64, Vec<Shared>) {
    let traffic = Traffic {
        title: &demand(service, title),
        sections: &service.sections(title),
        transcode: setup.transcode,
    };
    if setup.scheme == Scheme::Batch {
        return (traffic.origin_bps(given), given.to_vec());
    }
    let tuned = |rendition| {
        let known = given.iter().find(|shared| shared.rendition == rendition);
        traffic.with_best_threshold(known.copied().unwrap_or(Shared {
            rendition,
            cached_s: 0.0,
            threshold_s: 0.0,
        }))
    };
    let renditions = 0..service.ladder.len();
    let choices: Vec<Vec<Shared>> = match given {
        _ if !setup.transcode => vec![renditions.map(tuned).collect()],
        // With a transcoder, a title shares one rendition at most.
        [stored] if stored.cached_s > 0.0 => vec![vec![tuned(stored.rendition)]],
        _ => renditions.map(|rendition| vec![tuned(rendition)]).collect(),
    };
    let costed = choices.into_iter().map(|mut shared| {
        shared.retain(|shared| shared.cached_s + shared.threshold_s > 0.0);
        (traffic.origin_bps(&shared), shared)
    });
    costed
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default()
}

/// As much of each rendition as `stored` has, from its start.
fn prefixes(stored: &[Stretch]) -> Vec<Shared> {
    let renditions = stored.chunk_by(|a, b| a.rendition == b.rendition);
    let prefix = |run: &[Stretch]| Shared {
        rendition: run[0].rendition.unwrap_or(0),
        cached_s: run.iter().map(|part| part.to_s - part.from_s).sum(),
        threshold_s: 0.0,
    };
    renditions.map(prefix).collect()
}

fn stretches(service: &Service, title: &Title, shared: &[Shared]) -> Vec<Stretch> {
    let stretch = |shared: &Shared| Stretch {
        rendition: Some(shared.rendition),
        bps: service.ladder_of(title)[shared.rendition].bps,
        from_s: 0.0,
        to_s: shared.cached_s,
        patch_threshold_s: Some(shared.threshold_s),
    };
    shared.iter().map(stretch).collect()
}
