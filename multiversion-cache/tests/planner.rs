//! The planner against the paper's table, and its plans against the paper's formula.

mod support;

use multiversion_cache::{Plan, Problem, Scheme, Title, Version, plan};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::{groups, paper, table, traffic};

fn problems() -> impl Strategy<Value = Problem> {
    let rate =
        prop_oneof![1 => Just(0.0), 2 => Just(0.01), 5 => (-4.5..0.5).prop_map(|e| 10f64.powf(e))];
    let versions = prop::collection::vec((1..25u32, rate), 1..5);
    let titles = prop::collection::vec((30..900u32, versions, 1..4usize), 1..6);
    let cache = prop_oneof![1 => Just(0), 9 => 0..150u64];
    (titles, cache, 1..60u64, any::<[bool; 2]>()).prop_map(
        |(titles, grains, grain, [patch, transcode])| {
            let titles = titles.into_iter().flat_map(|(duration, versions, copies)| {
                let versions = versions
                    .iter()
                    .map(|&(bps, rate)| Version::new(f64::from(bps) * 1e5, rate));
                vec![Title::new("", f64::from(duration), versions.collect()); copies]
            });
            let scheme = if patch { Scheme::Patch } else { Scheme::Batch };
            let mut problem = Problem::new(
                scheme,
                titles.collect(),
                grains * grain * 500_000 + 17,
                grain * 500_000,
            );
            problem.transcode = transcode;
            problem
        },
    )
}

fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.max(1.0)
}

/// Checks that the plan fits and costs what it says.
fn audit(problem: &Problem, plan: &Plan) {
    let (mut grains, mut total_bps) = (0, 0.0);
    for (title, planned) in problem.titles.iter().zip(&plan.titles) {
        for (index, group) in groups(problem, title).iter().enumerate() {
            let prefix = planned
                .prefixes
                .iter()
                .find(|prefix| problem.transcode || prefix.version == index);
            let Some(prefix) = prefix else {
                total_bps += traffic(group, title.duration_s, 0.0, 0.0, None);
                continue;
            };
            let bps = title.versions[prefix.version].bps;
            assert!(prefix.cached_s + prefix.patch_threshold_s <= title.duration_s * (1.0 + 1e-12));
            assert!(problem.scheme == Scheme::Patch || prefix.patch_threshold_s == 0.0);
            assert!((prefix.cached_s * bps / 8.0 - prefix.cached_bytes as f64).abs() < 1.0);
            grains += prefix.cached_bytes.div_ceil(problem.grain_bytes);
            total_bps += traffic(
                group,
                title.duration_s,
                bps,
                prefix.cached_s,
                Some(prefix.patch_threshold_s),
            );
        }
    }
    assert!(grains <= problem.cache_bytes / problem.grain_bytes);
    assert!(
        close(total_bps, plan.origin_bps),
        "{total_bps} against {}",
        plan.origin_bps
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn plans_match_the_table(problem in problems()) {
        let plan = plan(&problem).unwrap();
        audit(&problem, &plan);
        let best = table(&problem);
        assert!(close(plan.origin_bps, best), "{} against {best}", plan.origin_bps);
        assert_eq!(plan.optimality_gap, 0.0);
    }

    #[test]
    fn the_threshold_beats_its_neighbours(mut problem in problems(), other in 0.0..1.0) {
        (problem.scheme, problem.transcode) = (Scheme::Patch, true);
        for (title, planned) in problem.titles.iter().zip(plan(&problem).unwrap().titles) {
            for prefix in planned.prefixes {
                let (bps, threshold) = (title.versions[prefix.version].bps, other * (title.duration_s - prefix.cached_s));
                let cost = traffic(&title.versions, title.duration_s, bps, prefix.cached_s, Some(threshold));
                assert!(planned.origin_bps <= cost * (1.0 + 1e-9));
            }
        }
    }
}

#[test]
fn the_papers_figures() {
    for (cache, rate, batch, patch) in [
        (0.2, 100.0, 65.27, 19.36),
        (0.1, 100.0, 77.16, 20.09),
        (0.9, 100.0, 33.12, 15.50),
        (0.2, 10.0, 90.41, 58.98),
    ] {
        for (scheme, percent) in [(Scheme::Batch, batch), (Scheme::Patch, patch)] {
            let plan = plan(&paper(scheme, 100, cache, rate)).unwrap();
            let share = 100.0 * plan.origin_bps / plan.uncached_origin_bps;
            assert!(
                (share - percent).abs() <= 0.005,
                "{share} against {percent}"
            );
        }
    }
}

#[test]
fn a_cache_that_holds_everything_leaves_only_the_client_link() {
    let mut problem = paper(Scheme::Patch, 5, 0.0, 100.0);
    (
        problem.cache_bytes,
        problem.origin_cost_per_bit,
        problem.client_cost_per_bit,
    ) = (u64::MAX, 3.0, 0.5);
    let full = plan(&problem).unwrap();
    assert_eq!(
        (full.origin_bps, full.cached_bytes),
        (0.0, 5 * 7200 * 512_000 / 8)
    );
    assert_eq!(full.cost_per_s, 0.5 * full.uncached_origin_bps);
    problem.cache_bytes = 0;
    let empty = plan(&problem).unwrap();
    assert_eq!(empty.cost_per_s, full.cost_per_s + 3.0 * empty.origin_bps);
}

#[test]
fn grains_too_fine_for_the_table_leave_an_honest_gap() {
    let mut gaps = 0;
    for cache in [0.05, 0.2, 0.5] {
        let mut problem = paper(Scheme::Batch, 4, cache, 100.0);
        problem.grain_bytes = 2_400;
        let best = table(&problem);
        problem.grain_bytes = 1;
        let fine = plan(&problem).unwrap();
        audit(&problem, &fine);
        assert!(fine.origin_bps * (1.0 - fine.optimality_gap) <= best * (1.0 + 1e-12));
        assert!(fine.origin_bps <= best * 1.01);
        gaps += usize::from(fine.optimality_gap > 0.0);
    }
    assert!(gaps > 0, "no case used up the work");
}

#[test]
fn errors_name_the_field_and_index() {
    type Damage = fn(&mut Problem);
    let damages: [(Damage, &str); 7] = [
        (|p| p.titles.clear(), "titles:"),
        (|p| p.grain_bytes = 0, "grain_bytes:"),
        (|p| p.client_cost_per_bit = -1.0, "client_cost_per_bit:"),
        (
            |p| p.titles[1].duration_s = f64::INFINITY,
            "titles[1].duration_s:",
        ),
        (|p| p.titles[1].versions.clear(), "titles[1].versions:"),
        (
            |p| p.titles[0].versions[3].bps = 1e300,
            "titles[0].versions[3].bps:",
        ),
        (
            |p| p.titles[1].versions[2].requests_per_s = f64::NAN,
            "titles[1].versions[2].requests_per_s:",
        ),
    ];
    for (damage, place) in damages {
        let mut problem = paper(Scheme::Patch, 2, 0.2, 100.0);
        damage(&mut problem);
        let error = plan(&problem).unwrap_err();
        assert!(error.to_string().starts_with(place), "{error}");
    }
}

#[test]
fn an_accepted_gap_bounds_the_distance_from_the_optimum() {
    let mut stopped_early = 0;
    // Pricing leaves a gap only at the few sizes where a title's next version just fails to fit.
    for step in 1..400 {
        let mut problem = support::paper(Scheme::Batch, 20, 0.01 * f64::from(step), 100.0);
        let best_bps = plan(&problem).unwrap().origin_bps;
        problem.accepted_gap = 0.01;
        let quick = plan(&problem).unwrap();
        assert!(quick.optimality_gap <= 0.01);
        assert!(quick.origin_bps * (1.0 - quick.optimality_gap) <= best_bps * (1.0 + 1e-9));
        stopped_early += usize::from(quick.optimality_gap > 0.0);
    }
    assert!(stopped_early > 0);
}
