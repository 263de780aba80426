//! Seeded Poisson arrivals, served as the scheduler says, against the planner's prediction.

mod support;

use std::collections::HashMap;

use multiversion_cache::{Leg, Scheduler, Scheme, Source, plan};
use support::paper;

fn uniform(state: &mut u64) -> f64 {
    *state = state
        .wrapping_mul(6_364_136_223_846_793_005)
        .wrapping_add(1_442_695_040_888_963_407);
    ((*state >> 11) as f64 + 0.5) / (1u64 << 53) as f64
}

#[test]
fn arrivals_use_the_predicted_traffic_and_never_wait() {
    for (scheme, transcode, cache) in [
        (Scheme::Batch, true, 0.9),
        (Scheme::Patch, true, 0.2),
        (Scheme::Patch, true, 0.0),
        (Scheme::Batch, false, 0.9),
        (Scheme::Patch, false, 9.0),
    ] {
        let mut problem = paper(scheme, 10, cache, 100.0);
        problem.transcode = transcode;
        let plan = plan(&problem).unwrap();
        let mut scheduler = Scheduler::new(&problem, &plan).unwrap();
        let rates: Vec<f64> = problem
            .titles
            .iter()
            .flat_map(|t| &t.versions)
            .map(|v| v.requests_per_s)
            .collect();
        let total: f64 = rates.iter().sum();
        let (mut seed, mut now, mut bits) = (1, 0.0, 0.0);
        let mut suffixes: HashMap<u64, (usize, Leg)> = HashMap::new();
        for _ in 0..300_000 {
            now -= uniform(&mut seed).ln() / total;
            let mut left = uniform(&mut seed) * total;
            let drawn = rates
                .iter()
                .position(|rate| {
                    left -= rate;
                    left <= 0.0
                })
                .unwrap_or(0);
            let (title, version) = (drawn / 5, drawn % 5);
            let mut played_s = 0.0;
            for leg in scheduler.arrive(now, title, version).unwrap().legs() {
                assert_eq!((leg.from_s, leg.due_at_s), (played_s, now + played_s));
                assert!(now - 1e-6 <= leg.arrives_at_s && leg.arrives_at_s <= leg.due_at_s);
                assert!(leg.version == version || (transcode && leg.version > version));
                assert_eq!(leg.transcode, leg.version != version);
                played_s = leg.to_s;
                match leg.source {
                    Source::Cache => {
                        let mut stored = plan.titles[title].prefixes.iter();
                        assert!(
                            stored.any(|prefix| prefix.version == leg.version
                                && leg.to_s <= prefix.cached_s)
                        );
                    }
                    Source::RunningSuffix => {
                        let (owner, suffix) = suffixes[&leg.stream];
                        assert!(
                            owner == title
                                && suffix.version == leg.version
                                && suffix.from_s <= leg.from_s
                        );
                        assert!(
                            (suffix.arrives_at_s + leg.from_s - suffix.from_s - leg.arrives_at_s)
                                .abs()
                                < 1e-6
                        );
                    }
                    _ => {
                        bits += (leg.to_s - leg.from_s)
                            * problem.titles[title].versions[leg.version].bps
                    }
                }
                if leg.source == Source::NewSuffix {
                    assert!(suffixes.insert(leg.stream, (title, *leg)).is_none());
                }
            }
            assert_eq!(played_s, 7200.0);
        }
        let ratio = bits / now / plan.origin_bps;
        println!(
            "{scheme:?}, transcode {transcode}, cache {cache}: measured / predicted = {ratio:.4}"
        );
        assert!((ratio - 1.0).abs() < 0.02);
    }
}

#[test]
fn nobody_joins_a_cancelled_or_future_suffix() {
    let problem = paper(Scheme::Patch, 1, 0.5, 100.0);
    let mut scheduler = Scheduler::new(&problem, &plan(&problem).unwrap()).unwrap();
    let last = |scheduler: &mut Scheduler, time_s| {
        *scheduler
            .arrive(time_s, 0, 0)
            .unwrap()
            .legs()
            .last()
            .unwrap()
    };
    let first = last(&mut scheduler, 100.0);
    assert_eq!(last(&mut scheduler, 100.0).source, Source::RunningSuffix);
    scheduler.cancel(0, first.stream).unwrap();
    assert_eq!(last(&mut scheduler, 101.0).source, Source::NewSuffix);
    assert_eq!(last(&mut scheduler, 99.0).source, Source::NewSuffix);
}

#[test]
fn errors_name_the_field() {
    let problem = paper(Scheme::Patch, 2, 0.5, 100.0);
    let mut plan = plan(&problem).unwrap();
    let mut scheduler = Scheduler::new(&problem, &plan).unwrap();
    plan.titles[1].prefixes[0].cached_s = f64::NAN;
    for (error, place) in [
        (scheduler.arrive(f64::NAN, 0, 0).unwrap_err(), "time_s:"),
        (scheduler.arrive(0.0, 2, 0).unwrap_err(), "title:"),
        (scheduler.arrive(0.0, 1, 5).unwrap_err(), "version:"),
        (
            Scheduler::new(&problem, &plan).unwrap_err(),
            "plan.titles[1].prefixes[0].cached_s:",
        ),
        (
            Scheduler::new(&paper(Scheme::Patch, 3, 0.5, 100.0), &plan).unwrap_err(),
            "plan.titles:",
        ),
    ] {
        assert!(error.to_string().starts_with(place), "{error}");
    }
}
