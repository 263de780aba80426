//! The shared-curve planners against fgs-cache, which lists every section, and merged titles
//! against the titles themselves.

use multiversion_cache::Retention;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reelcache_planning::{Comparison, Rendition, Service, Setup, Sweep, Title};
use reelcache_saved_plan::{SavedPlan, Scheme, json};

/// Few distinct values, so that ties are common. The curves fall, rise and step.
fn services() -> impl Strategy<Value = Service> {
    let titles = prop::collection::vec((1..40u8, 0..4u8), 1..8);
    let ladder = prop::collection::vec(0..3u8, 0..4);
    let moves = prop::option::of(prop::collection::vec((0..4u8, 0..=4u8), 1..12));
    (titles, ladder, moves, any::<bool>()).prop_map(|(titles, mut weights, moves, in_seconds)| {
        weights.push(1);
        let total = f64::from(weights.iter().sum::<u8>());
        let rung = |(weight, step): (&u8, u8)| {
            Rendition::new(8e3 * f64::from(step), f64::from(*weight) / total)
        };
        let title = |&(length, demand): &(u8, u8)| {
            Title::new("", 8.0 * f64::from(length), f64::from(demand) / 64.0)
        };
        let mut service = Service::new(
            titles.iter().map(title).collect(),
            weights.iter().zip(1..).map(rung).collect(),
        );
        service.retention = moves.map(|moves| {
            let unit = if in_seconds { 16.0 } else { 1.0 / 32.0 };
            let points = moves.iter().scan(0, |position, &(step, reach)| {
                let point = (f64::from(*position) * unit, f64::from(reach) / 4.0);
                *position = u8::min(*position + step, 32);
                Some(point)
            });
            match in_seconds {
                true => Retention::over_seconds(points.collect()).unwrap(),
                false => Retention::over_shares(points.collect()).unwrap(),
            }
        });
        service
    })
}

fn listed(service: &Service, cache_bytes: u64, coding: fgs_cache::Coding) -> fgs_cache::Plan {
    let curve = service.retention.clone().unwrap_or_default();
    let title = |title: &Title| {
        let sections = (curve.sections(title.duration_s))
            .map(|s| fgs_cache::Section::new(s.to_s - s.from_s, s.reach));
        let clients = service
            .ladder
            .iter()
            .map(|rung| fgs_cache::Client::new(rung.bps, rung.share));
        fgs_cache::Title::new(
            "",
            title.requests_per_s,
            8e3,
            sections.collect(),
            clients.collect(),
        )
    };
    let mut problem =
        fgs_cache::Problem::new(service.titles.iter().map(title).collect(), cache_bytes);
    problem.coding = coding;
    fgs_cache::plan(&problem).unwrap()
}

fn plan(service: &Service, cache_bytes: u64, setup: Setup) -> SavedPlan {
    Comparison::new(service, cache_bytes, 1000, || {})
        .unwrap()
        .into_plan(setup)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 300,
        ..ProptestConfig::default()
    })]

    #[test]
    fn http_and_scalable_store_what_fgs_cache_does(service in services(), share in 0.0..1.1) {
        let cache_bytes = (share * share * service.total_bytes()) as u64;
        for (scheme, coding) in [(Scheme::Http, fgs_cache::Coding::Replicated), (Scheme::Scalable, fgs_cache::Coding::Scalable)] {
            let fast = plan(&service, cache_bytes, Setup::new(scheme, false).unwrap());
            let plain = listed(&service, cache_bytes, coding);
            prop_assert!((fast.uncached_origin_bps - plain.uncached_origin_bps).abs() < 1e-6);
            for (fast, plain) in fast.titles.iter().zip(&plain.titles) {
                prop_assert!((fast.origin_bps - plain.origin_bps).abs() < 1e-6);
                prop_assert_eq!(fast.cached_bytes, plain.cached_bytes);
                for section in plain.sections.iter().filter(|section| section.cached_s > 1e-6) {
                    let covered = fast.stored.iter().any(|stretch| {
                        stretch.rendition == section.client.map(|client| client as usize)
                            && (stretch.bps - section.cached_bps).abs() < 1e-6
                            && stretch.from_s <= section.start_s
                            && stretch.to_s + 1e-9 >= section.start_s + section.cached_s
                    });
                    prop_assert!(covered, "{section:?} in {fast:?}");
                }
            }
        }
    }

    #[test]
    fn every_plan_opens_again_and_serves(service in services(), share in 0.0..1.1, setup in 0..6usize) {
        let plan = plan(&service, (share * share * service.total_bytes()) as u64, Setup::ALL[setup]);
        let mut text = Vec::new();
        json::write(&mut text, &plan).unwrap();
        let opened = SavedPlan::from_json(str::from_utf8(&text).unwrap()).unwrap();
        prop_assert!(plan.cached_bytes <= plan.cache_bytes);
        prop_assert_eq!(opened.scheduler().is_ok(), matches!(plan.scheme, Scheme::Batch | Scheme::Patch));
        prop_assert_eq!(opened, plan);
    }
}

/// Titles of 3 to 93 minutes with Zipf popularity.
fn zipf(titles: u32) -> Service {
    let title = |rank: u32| {
        Title::new(
            "",
            f64::from(180 + rank * 7919 % 5400),
            0.2 * f64::from(rank).powf(-0.8),
        )
    };
    let ladder = vec![Rendition::new(8e5, 0.3), Rendition::new(3e6, 0.7)];
    Service::new((1..=titles).map(title).collect(), ladder)
}

#[test]
fn merged_titles_give_nearly_the_same_traffic() {
    let mut service = zipf(4000);
    service.retention = Retention::over_shares(vec![(0.0, 1.0), (0.1, 0.6), (1.0, 0.2)]).ok();
    let sizes = [0.002, 0.2].map(|share| (share * service.total_bytes()) as u64);
    let sweep = Sweep::new(&service, &sizes, 1_000_000, || {}).unwrap();
    assert!(sweep.merged_titles.unwrap() <= 2000);
    for point in sweep.points {
        let exact = Comparison::new(&service, point.cache_bytes, 1_000_000, || {}).unwrap();
        assert_eq!(point.whole_titles_bps, exact.whole_titles().origin_bps);
        for (&setup, merged_bps) in Setup::ALL.iter().zip(point.origin_bps) {
            let error = merged_bps / exact.figures(setup).origin_bps - 1.0;
            println!(
                "{setup:?} at {} bytes: {:+.3} %",
                point.cache_bytes,
                100.0 * error
            );
            assert!(error.abs() < 0.005, "{setup:?}: {error}");
        }
    }
}

#[test]
fn progress_comes_in_the_promised_steps_and_bad_services_are_named() {
    let steps = std::sync::Mutex::new(0);
    Comparison::new(&zipf(3), 1000, 1000, || *steps.lock().unwrap() += 1).unwrap();
    assert_eq!(steps.into_inner().unwrap(), Comparison::steps());

    let refusal = |titles, change: fn(&mut Service)| {
        let mut service = zipf(titles);
        change(&mut service);
        Comparison::new(&service, 1000, 1000, || {})
            .err()
            .unwrap()
            .to_string()
    };
    assert!(refusal(0, |_| {}).starts_with("titles: "));
    assert!(refusal(3, |s| s.ladder.clear()).starts_with("ladder: "));
    assert!(
        refusal(3, |s| s.titles[2].duration_s = f64::NAN).starts_with("titles[2].duration_s: ")
    );
    let too_fine = refusal(11_000, |service| {
        let points = (0..=5000).map(|step| (f64::from(step) / 5000.0, 1.0));
        service.retention = Retention::over_shares(points.collect()).ok();
    });
    assert!(too_fine.contains("retention curve"), "{too_fine}");
}
