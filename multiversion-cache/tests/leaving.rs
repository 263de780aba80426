//! Viewers who leave early, against plain sums and against viewers played through the scheduler.

mod support;

use multiversion_cache::{
    Plan, Prefix, Problem, Retention, Scheduler, Scheme, Source, Title, Version, plan, tune,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Most viewers of a 600 s title leave after 100 or 300 s.
fn steps() -> Retention {
    let points = [
        (0.0, 1.0),
        (100.0, 1.0),
        (100.0, 0.4),
        (300.0, 0.4),
        (300.0, 0.1),
    ];
    Retention::over_seconds(points.to_vec()).unwrap()
}

fn problem(scheme: Scheme, title: Title, retention: Option<Retention>) -> Problem {
    let mut problem = Problem::new(scheme, vec![title], 10_000_000, 1_000_000);
    problem.retention = retention;
    problem
}

/// The traffic of a title with one version, summed section by section.
fn plain_bps(retention: &Retention, title: &Title, prefix_s: f64, threshold_s: f64) -> f64 {
    let (version, window_s) = (title.versions[0], prefix_s + threshold_s);
    let joiners = version.requests_per_s * window_s;
    let mut seconds = threshold_s;
    for section in retention.sections(title.duration_s) {
        let needed = 1.0 - (1.0 - section.reach) * (-joiners * section.reach).exp();
        seconds += needed * (section.to_s - section.from_s.max(window_s)).max(0.0);
        let (from_s, to_s) = (section.from_s.max(prefix_s), section.to_s.min(window_s));
        let patches = version.requests_per_s * section.reach * (window_s - from_s.midpoint(to_s));
        seconds += patches * (to_s - from_s).max(0.0);
    }
    version.requests_per_s / (1.0 + joiners) * version.bps * seconds
}

/// Curves that fall, rise and step, in either unit.
fn curves() -> impl Strategy<Value = Retention> {
    let points = prop::collection::vec((0..4u8, 0..=10u8), 1..40);
    (points, any::<bool>()).prop_map(|(moves, in_seconds)| {
        let unit = if in_seconds { 20.0 } else { 1.0 / 64.0 };
        let points = moves
            .iter()
            .scan(0.0, |position: &mut f64, &(step, reach)| {
                let point = (position.min(64.0) * unit, f64::from(reach) / 10.0);
                *position += f64::from(step);
                Some(point)
            });
        match in_seconds {
            true => Retention::over_seconds(points.collect()).unwrap(),
            false => Retention::over_shares(points.collect()).unwrap(),
        }
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 500,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_running_sums_match_plain_ones(
        curve in curves(),
        duration_s in 10.0..1500.0,
        stored in 0.0..1.0,
        exponent in -5.0..5.0,
        enough in 0.0..1.0,
    ) {
        let title = Title::new("", duration_s, vec![Version::new(1e6, 10f64.powf(exponent))]);
        let prefix_s = stored * stored * duration_s;
        for scheme in [Scheme::Batch, Scheme::Patch] {
            let problem = problem(scheme, title.clone(), Some(curve.clone()));
            let tuned = tune(&problem, &title, &[Prefix::new(0, prefix_s, 0, 0.0)]).unwrap();
            let plain = plain_bps(&curve, &title, prefix_s, tuned.prefixes[0].patch_threshold_s);
            prop_assert!((tuned.origin_bps - plain).abs() <= 1e-8 * plain + 1e-6, "{tuned:?} {plain}");
        }
        let sum = |weight: &dyn Fn(f64) -> f64| -> f64 {
            curve.sections(duration_s).map(|s| (s.to_s - s.from_s) * weight(s.reach)).sum()
        };
        prop_assert!((sum(&|_| 1.0) - duration_s).abs() < 1e-9);
        prop_assert!((sum(&|reach| reach) - curve.played_s(duration_s)).abs() < 1e-9);
        let found_s = curve.seconds_where(duration_s, |reach| reach > enough);
        prop_assert!((sum(&|reach| f64::from(reach > enough)) - found_s).abs() < 1e-9);
    }
}

#[test]
fn a_title_that_ends_between_two_points_has_the_mean_reach_up_to_its_end() {
    let curve = Retention::over_seconds(vec![(0.0, 1.0), (100.0, 0.0)]).unwrap();
    assert_eq!(
        [50.0, 100.0, 200.0].map(|s| curve.played_s(s)),
        [37.5, 50.0, 50.0]
    );
}

#[test]
fn a_title_that_is_stored_whole_has_no_traffic_at_all() {
    let curve = Retention::over_shares(vec![(0.0, 1.0), (1.0, 0.5)]).ok();
    for duration_s in (1..100).map(f64::from) {
        let title = Title::new("", duration_s, vec![Version::new(1e3, 1.0)]);
        let plan = plan(&problem(Scheme::Patch, title, curve.clone())).unwrap();
        assert_eq!((plan.origin_bps, plan.relay_buffer_bytes), (0.0, 0));
    }
}

#[test]
fn the_search_is_as_good_as_trying_each_second() {
    for (requests_per_s, prefix_s) in [(0.001, 0.0), (0.02, 50.0), (0.1, 200.0), (5.0, 0.0)] {
        let title = Title::new("", 600.0, vec![Version::new(1e6, requests_per_s)]);
        let least_bps = (0..=600 - prefix_s as u32)
            .map(|threshold_s| plain_bps(&steps(), &title, prefix_s, threshold_s.into()))
            .fold(f64::INFINITY, f64::min);
        let problem = problem(Scheme::Patch, title.clone(), Some(steps()));
        let found = tune(&problem, &title, &[Prefix::new(0, prefix_s, 0, 0.0)]).unwrap();
        assert!(
            found.origin_bps < 1.001 * least_bps,
            "{found:?} for {least_bps}"
        );
    }
}

/// An origin stream, and each joiner's lag behind it and place of leaving.
struct Stream {
    bps: f64,
    from_s: f64,
    to_s: f64,
    joiners: Vec<(f64, f64)>,
}

impl Stream {
    /// Byte-seconds in the relay buffer. A byte stays until each joiner has played it or left.
    fn held(&self) -> f64 {
        let held_s = |at_s: f64| {
            let waits = self.joiners.iter().filter(|(lag_s, _)| *lag_s <= at_s);
            waits.fold(0.0, |most, (lag_s, stop_s)| {
                f64::max(most, lag_s - (at_s - stop_s).max(0.0))
            })
        };
        let step_s = (self.to_s - self.from_s) / 40.0;
        let places = (0..40).map(|step| self.from_s + (f64::from(step) + 0.5) * step_s);
        places.map(held_s).sum::<f64>() * step_s * self.bps / 8.0
    }
}

/// The mean origin traffic, relay buffer and transcodes of seeded arrivals.
fn simulate(problem: &Problem, plan: &Plan) -> [f64; 3] {
    let (mut choices, mut all_per_s) = (Vec::new(), 0.0);
    for (index, title) in problem.titles.iter().enumerate() {
        for (version, demand) in title.versions.iter().enumerate() {
            all_per_s += demand.requests_per_s;
            choices.push((all_per_s, index, version));
        }
    }
    let curve = problem.retention.clone().unwrap_or_default();
    let mut seed = 1u64;
    let mut uniform = || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((seed >> 11) as f64 + 0.5) / (1u64 << 53) as f64
    };
    let mut scheduler = Scheduler::new(problem, plan).unwrap();
    let (mut streams, mut now, mut transcoded_s) = (Vec::<Stream>::new(), 0.0, 0.0);
    for _ in 0..100_000 {
        now -= uniform().ln() / all_per_s;
        let (drawn, patience) = (uniform() * all_per_s, uniform());
        let (_, index, version) = choices[choices.partition_point(|choice| choice.0 < drawn)];
        let (title, prefixes) = (&problem.titles[index], &plan.titles[index].prefixes);
        let stop_s = curve.seconds_where(title.duration_s, |reach| reach > patience);
        for leg in scheduler.arrive(now, index, version).unwrap().legs() {
            if leg.transcode {
                transcoded_s += (stop_s.min(leg.to_s) - leg.from_s).max(0.0);
            }
            if leg.stream as usize > streams.len() {
                let joinable = (prefixes.iter())
                    .find(|p| leg.source == Source::NewSuffix && p.version == leg.version);
                streams.push(Stream {
                    bps: title.versions[leg.version].bps,
                    from_s: leg.from_s,
                    to_s: leg.from_s + joinable.map_or(0.0, |prefix| prefix.patch_threshold_s),
                    joiners: Vec::new(),
                });
            }
            if let Some(index) = leg.stream.checked_sub(1) {
                let stream = &mut streams[index as usize];
                stream.to_s = stop_s.min(leg.to_s).max(stream.to_s);
                stream
                    .joiners
                    .push((leg.due_at_s - leg.arrives_at_s, stop_s));
            }
        }
    }
    let bits = streams.iter().map(|s| s.bps * (s.to_s - s.from_s)).sum();
    [bits, streams.iter().map(Stream::held).sum(), transcoded_s].map(|total: f64| total / now)
}

#[test]
fn traffic_buffer_and_transcodes_match_a_simulation() {
    let versions =
        [(1e6, 0.02), (2e6, 0.02), (9e6, 0.002)].map(|(bps, rate)| Version::new(bps, rate));
    for retention in [None, Some(steps())] {
        for (scheme, transcode) in [
            (Scheme::Batch, true),
            (Scheme::Patch, true),
            (Scheme::Patch, false),
        ] {
            let title = Title::new("", 600.0, versions.to_vec());
            let mut problem = problem(scheme, title, retention.clone());
            problem.transcode = transcode;
            let plan = plan(&problem).unwrap();
            let planned = [
                plan.origin_bps,
                plan.relay_buffer_bytes as f64,
                plan.transcodes,
            ];
            let simulated = simulate(&problem, &plan);
            println!(
                "{scheme:?}, transcode {transcode}: {planned:.2?} planned, {simulated:.2?} seen"
            );
            let buffer_error = if retention.is_some() { 0.1 } else { 0.02 };
            for ((planned, seen), error) in
                planned
                    .iter()
                    .zip(simulated)
                    .zip([0.02, buffer_error, 0.02])
            {
                assert!(
                    (planned - seen).abs() <= error * seen,
                    "{planned} for {seen}"
                );
            }
        }
    }
}

#[test]
fn the_papers_patch_plan_needs_far_more_buffer_than_cache() {
    let problem = support::paper(Scheme::Patch, 100, 0.2, 100.0);
    let plan = plan(&problem).unwrap();
    let [_, buffer_bytes, transcodes] = simulate(&problem, &plan);
    println!(
        "{} bytes and {:.0} transcodes planned",
        plan.relay_buffer_bytes, plan.transcodes
    );
    println!("{buffer_bytes:.0} bytes and {transcodes:.0} transcodes seen");
    assert!(plan.relay_buffer_bytes > 50 * plan.cached_bytes);
    assert!((plan.relay_buffer_bytes as f64 / buffer_bytes - 1.0).abs() < 0.02);
    assert!((plan.transcodes / transcodes - 1.0).abs() < 0.02);
}

#[test]
fn bad_curves_and_prefixes_are_named() {
    let title = Title::new("", 600.0, vec![Version::new(1e6, 1.0)]);
    let problem = problem(Scheme::Patch, title.clone(), None);
    let shares = |points: &[(f64, f64)]| Retention::over_shares(points.to_vec()).unwrap_err();
    for (error, place) in [
        (shares(&[]), "retention: "),
        (shares(&[(0.1, 1.0)]), "retention[0].position: "),
        (
            shares(&[(0.0, 1.0), (0.5, 1.0), (0.4, 1.0)]),
            "retention[2].position: ",
        ),
        (shares(&[(0.0, 1.0), (2.0, 1.0)]), "retention[1].position: "),
        (shares(&[(0.0, f64::NAN)]), "retention[0].reach: "),
        (
            tune(&problem, &title, &[Prefix::new(1, 0.0, 0, 0.0)]).unwrap_err(),
            "prefixes[0].version: ",
        ),
    ] {
        assert!(error.to_string().starts_with(place), "{error}");
    }
}
