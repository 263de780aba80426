//! The planner against a general LP solver, and its plans against the model.

mod support;

use fgs_cache::{
    Client, Coding, Error, Plan, Problem, Section, Strategy as Split, Title, UtilityPoint, plan,
};
use microlp::{ComparisonOp::Le, OptimizationDirection::Minimize};
use proptest::prelude::*;
use support::{NARROW, UNIFORM, WIDE, paper, seeded};

/// Small whole numbers, so that ties are everywhere.
fn titles() -> impl Strategy<Value = Title> {
    let sections = prop::collection::vec((1..5u32, 0..5u32), 1..4);
    let slopes = prop::option::weighted(0.25, prop::collection::vec((1..5u32, 0..4u32), 0..4));
    let clients = prop::collection::vec((0..8u32, 0..4u32, slopes), 1..5);
    (0..4u32, 0..3u32, sections, clients).prop_map(|(rate, base, sections, mut clients)| {
        clients[0].1 += 1;
        let weight: u32 = clients.iter().map(|client| client.1).sum();
        let clients = clients.into_iter().map(|(extra, share, slopes)| {
            let client = Client::new(
                f64::from((base + extra).max(1)),
                f64::from(share) / f64::from(weight),
            );
            let Some(mut slopes) = slopes else {
                return client;
            };
            slopes.sort_by_key(|step| std::cmp::Reverse(step.1));
            let mut points = vec![UtilityPoint::new(0.0, 0.25)];
            for (width, slope) in slopes {
                let last = points[points.len() - 1];
                points.push(UtilityPoint::new(
                    last.bps + f64::from(width),
                    last.utility + f64::from(width * slope) / 8.0,
                ));
            }
            client.with_utility(points)
        });
        let sections = sections
            .iter()
            .map(|&(s, reach)| Section::new(f64::from(s * 8), f64::from(reach) / 4.0));
        Title::new(
            "",
            f64::from(rate),
            f64::from(base),
            sections.collect(),
            clients.collect(),
        )
    })
}

fn problems() -> impl Strategy<Value = Problem> {
    let cache = prop_oneof![1 => Just(0), 8 => 0..120u64, 1 => Just(1 << 40)];
    let catalogue = prop::collection::vec((titles(), 1..3usize), 1..6);
    (
        catalogue,
        cache,
        any::<bool>(),
        prop::option::weighted(0.85, -1..11),
    )
        .prop_map(|(catalogue, cache, replicated, tenths)| {
            let titles = catalogue
                .into_iter()
                .flat_map(|(title, copies)| vec![title; copies]);
            let mut problem = Problem::new(titles.collect(), cache);
            problem.coding = if replicated {
                Coding::Replicated
            } else {
                Coding::Scalable
            };
            let full = plan(&problem).unwrap().origin_bps;
            problem.origin_bps = Some(0.0);
            let least = match plan(&problem) {
                Err(Error::BudgetTooSmall {
                    least_origin_bps, ..
                }) => least_origin_bps,
                _ => 0.0,
            };
            problem.origin_bps = tenths.map(|t| {
                if t < 0 {
                    least * 0.9
                } else {
                    least + (full - least).max(0.0) * f64::from(t) / 10.0
                }
            });
            problem
        })
}

/// The lines (value at 0, slope) whose minimum is the class's utility.
fn lines(client: &Client) -> Vec<(f64, f64)> {
    let Some(last) = client.utility.last() else {
        return vec![(0.0, 1.0 / client.bps)];
    };
    let sloped = client.utility.windows(2).map(|pair| {
        let slope = (pair[1].utility - pair[0].utility) / (pair[1].bps - pair[0].bps);
        (pair[0].utility - slope * pair[0].bps, slope)
    });
    sloped.chain([(last.utility, 0.0)]).collect()
}

/// Least traffic, or most total utility under a budget; `None` if infeasible.
fn linear_program(problem: &Problem) -> Option<f64> {
    let mut lp = microlp::Problem::new(Minimize);
    let (mut space, mut traffic, budgeted) = (vec![], vec![], problem.origin_bps.is_some());
    for title in &problem.titles {
        let mut clients: Vec<_> = title.clients.iter().collect();
        clients.sort_by(|a, b| a.bps.total_cmp(&b.bps));
        let (mut stored, mut slower) = (vec![], None);
        for client in clients {
            let arrivals = title.requests_per_s * client.share;
            let rate = lp.add_var(
                0.0,
                (
                    if budgeted { title.base_bps } else { client.bps },
                    client.bps,
                ),
            );
            let utility = lp.add_var(if budgeted { -arrivals } else { 0.0 }, (0.0, 100.0));
            for (at_zero, slope) in lines(client) {
                lp.add_constraint([(utility, 1.0), (rate, -slope)], Le, at_zero);
            }
            if let Some(slower) = slower.replace(rate) {
                lp.add_constraint([(slower, 1.0), (rate, -1.0)], Le, 0.0);
            }
            if stored.is_empty() || problem.coding == Coding::Replicated {
                stored = title
                    .sections
                    .iter()
                    .map(|_| lp.add_var(0.0, (0.0, 100.0)))
                    .collect();
                space.extend(
                    stored
                        .iter()
                        .zip(&title.sections)
                        .map(|(&kept, s)| (kept, s.duration_s)),
                );
            }
            for (&kept, section) in stored.iter().zip(&title.sections) {
                let weight = arrivals * section.reach * section.duration_s;
                let fetched = lp.add_var(if budgeted { 0.0 } else { weight }, (0.0, 100.0));
                lp.add_constraint([(rate, 1.0), (kept, -1.0), (fetched, -1.0)], Le, 0.0);
                traffic.push((fetched, weight));
            }
        }
    }
    lp.add_constraint(space, Le, (problem.cache_bytes as f64 * 8.0).min(1e6));
    if let Some(budget) = problem.origin_bps {
        lp.add_constraint(traffic, Le, budget + 1e-9);
    }
    lp.solve().ok().map(|solution| solution.objective().abs())
}

fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-7 * a.abs().max(1.0)
}

/// Checks that the plan is valid, fits and costs what it says. Returns its total utility.
fn audit(problem: &Problem, plan: &Plan) -> f64 {
    let (mut bits, mut traffic, mut utility) = (0.0, 0.0, 0.0);
    for (title, planned) in problem.titles.iter().zip(&plan.titles) {
        bits += planned
            .sections
            .iter()
            .map(|s| s.cached_s * s.cached_bps)
            .sum::<f64>();
        for (class, (client, &bps)) in title.clients.iter().zip(&planned.streaming_bps).enumerate()
        {
            assert!((title.base_bps..=client.bps).contains(&bps));
            assert!(
                title
                    .clients
                    .iter()
                    .zip(&planned.streaming_bps)
                    .all(|(other, &rate)| other.bps >= client.bps || rate <= bps)
            );
            let arrivals = title.requests_per_s * client.share;
            utility += arrivals
                * lines(client)
                    .iter()
                    .map(|line| line.0 + line.1 * bps)
                    .fold(f64::MAX, f64::min);
            let own: Vec<_> = planned
                .sections
                .iter()
                .filter(|s| s.client.is_none_or(|c| c as usize == class))
                .collect();
            assert_eq!(own.len(), title.sections.len());
            for (section, stored) in title.sections.iter().zip(own) {
                assert!((0.0..=section.duration_s).contains(&stored.cached_s));
                assert!(stored.cached_s == 0.0 || stored.cached_bps >= title.base_bps);
                let saved = stored.cached_s * stored.cached_bps.min(bps);
                traffic += arrivals * section.reach * (section.duration_s * bps - saved);
            }
        }
    }
    assert!(bits / 8.0 <= problem.cache_bytes as f64 * (1.0 + 1e-11));
    assert!((bits / 8.0 - plan.cached_bytes as f64).abs() <= 0.51 + bits * 1e-12);
    assert_eq!(
        plan.titles
            .iter()
            .map(|title| title.cached_bytes)
            .sum::<u64>(),
        plan.cached_bytes
    );
    assert!(close(traffic, plan.origin_bps));
    assert!(traffic <= problem.origin_bps.unwrap_or(f64::INFINITY) * (1.0 + 1e-9) + 1e-9);
    let demand: f64 = problem
        .titles
        .iter()
        .map(|title| title.requests_per_s)
        .sum();
    assert!(close(utility, plan.mean_utility * demand));
    utility
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn plans_match_the_linear_program(problem in problems()) {
        match (plan(&problem), linear_program(&problem)) {
            (Ok(plan), Some(best)) => {
                let utility = audit(&problem, &plan);
                let value = if problem.origin_bps.is_some() { utility } else { plan.origin_bps };
                assert!(close(value, best), "{value} against {best}");
            }
            (Err(Error::BudgetTooSmall { .. }), None) => {}
            (plan, best) => panic!("{plan:?} against {best:?}"),
        }
    }

    #[test]
    fn baselines_are_valid_and_no_better(mut problem in problems()) {
        let Ok(best) = plan(&problem) else { return Ok(()) };
        let prefixes = problem.origin_bps.is_none() && problem.coding == Coding::Scalable;
        for split in [Split::EvenSplit, Split::MaxLen, Split::MaxRate].into_iter().take(if prefixes { 3 } else { 1 }) {
            problem.strategy = split;
            match plan(&problem) {
                Ok(baseline) => {
                    audit(&problem, &baseline);
                    assert!(baseline.mean_utility <= best.mean_utility + 1e-9);
                    assert!(problem.origin_bps.is_some() || baseline.origin_bps >= best.origin_bps - 1e-9);
                }
                Err(Error::BudgetTooSmall { least_origin_bps, .. }) => {
                    problem.origin_bps = Some(least_origin_bps);
                    audit(&problem, &plan(&problem).unwrap());
                }
                Err(error) => panic!("{error}"),
            }
        }
    }
}

#[test]
fn copies_of_a_catalogue_scale_its_optimum() {
    // Enough copies to leave sorting for the digit search, with every density tied.
    for coding in [Coding::Scalable, Coding::Replicated] {
        for budget in [None, Some(0.15)] {
            let mut small = paper(7, NARROW, 0.2, budget);
            small.coding = coding;
            let mut large = small.clone();
            large.titles = small
                .titles
                .iter()
                .cycle()
                .take(7 * 5000)
                .cloned()
                .collect();
            large.cache_bytes *= 5000;
            large.origin_bps = small.origin_bps.map(|bps| bps * 5000.0);
            let (one, many) = (plan(&small).unwrap(), plan(&large).unwrap());
            audit(&large, &many);
            assert!(close(one.mean_utility, many.mean_utility));
            assert!(close(one.origin_bps * 5000.0, many.origin_bps));
        }
    }
}

#[test]
fn the_papers_figures() {
    let utility = |shares, cache, budget| {
        plan(&paper(1, shares, cache, Some(budget)))
            .unwrap()
            .mean_utility
    };
    for (value, expected, digits) in [
        (utility(UNIFORM, 0.2, 0.1), 0.7667, 1e-4),
        (utility(NARROW, 0.2, 0.1), 0.9218, 1e-4),
        (utility(WIDE, 0.2, 0.1), 0.5600, 1e-4),
        (utility(UNIFORM, 0.3, 0.15), 0.875, 1e-3),
        (utility(NARROW, 0.1, 0.05), 0.797, 1e-3),
        (utility(UNIFORM, 0.5, 0.25), 0.997, 1e-3),
    ] {
        assert!(
            (value - expected).abs() <= digits / 2.0,
            "{value} against {expected}"
        );
    }
    let full = plan(&paper(1, UNIFORM, 0.3, None)).unwrap();
    assert!((full.origin_bps / full.uncached_origin_bps - 0.448).abs() < 5e-4);
}

#[test]
fn prefix_baselines_take_the_papers_shapes() {
    let stored = |strategy, cache| {
        let mut problem = paper(1, UNIFORM, cache, None);
        problem.strategy = strategy;
        let sections = plan(&problem).unwrap().titles.remove(0).sections;
        sections
            .iter()
            .map(|s| (s.cached_s, s.cached_bps))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        stored(Split::MaxLen, 0.25),
        [(1200.0, 512e3), (4800.0, 512e3)]
    );
    assert_eq!(
        stored(Split::MaxLen, 1.0 / 32.0),
        [(1200.0, 128e3), (1800.0, 128e3)]
    );
    assert_eq!(stored(Split::MaxRate, 0.125), [(750.0, 2048e3), (0.0, 0.0)]);
}

#[test]
fn errors_name_the_field_and_index() {
    fn curve(problem: &mut Problem, points: &[(f64, f64)]) {
        problem.titles[1].clients[2].utility =
            points.iter().map(|p| UtilityPoint::new(p.0, p.1)).collect();
    }
    type Damage = fn(&mut Problem);
    let damages: [(Damage, &str); 14] = [
        (|p| p.titles.clear(), "titles:"),
        (|p| p.origin_bps = Some(f64::NAN), "origin_bps:"),
        (|p| p.strategy = Split::MaxLen, "strategy:"),
        (
            |p| p.titles[1].requests_per_s = -1.0,
            "titles[1].requests_per_s:",
        ),
        (
            |p| p.titles[1].base_bps = f64::INFINITY,
            "titles[1].base_bps:",
        ),
        (
            |p| p.titles[1].base_bps = 200e3,
            "titles[1].clients[0].bps:",
        ),
        (|p| p.titles[1].sections.clear(), "titles[1].sections:"),
        (
            |p| p.titles[0].sections[1].reach = 1.5,
            "titles[0].sections[1].reach:",
        ),
        (
            |p| p.titles[0].sections[1].duration_s = 1e308,
            "titles[0].sections[1].duration_s:",
        ),
        (
            |p| p.titles[1].clients[3].share = 0.5,
            "titles[1].clients: the shares",
        ),
        (
            |p| curve(p, &[(200e3, 1.0)]),
            "titles[1].clients[2].utility[0].bps:",
        ),
        (
            |p| curve(p, &[(0.0, 1.0), (0.0, 2.0)]),
            "titles[1].clients[2].utility[1].bps:",
        ),
        (
            |p| curve(p, &[(0.0, 1.0), (9.0, 0.0)]),
            "titles[1].clients[2].utility[1].utility:",
        ),
        (
            |p| curve(p, &[(0.0, 1.0), (9.0, 2.0), (10.0, 3.0)]),
            "titles[1].clients[2].utility[2].utility:",
        ),
    ];
    for (damage, place) in damages {
        let mut problem = paper(2, UNIFORM, 0.2, Some(0.1));
        damage(&mut problem);
        let error = plan(&problem).unwrap_err();
        assert!(
            error.to_string().starts_with(place) && !error.is_infeasible(),
            "{error}"
        );
    }
}
