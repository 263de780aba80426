//! The generator gives the audience that its settings describe.

use std::collections::HashMap;

use cache_core::Request;
use reelcache_workload::Workload;

fn trace(workload: &Workload) -> Vec<Request> {
    workload.requests().unwrap().take(100_000).collect()
}

fn share(trace: &[Request], counts: impl Fn(&Request) -> bool) -> f64 {
    trace.iter().filter(|request| counts(request)).count() as f64 / trace.len() as f64
}

#[test]
fn every_preset_is_ordered_repeatable_and_keeps_an_objects_size() {
    let presets = [
        Workload::films,
        Workload::players,
        Workload::clips,
        Workload::live,
        Workload::random,
    ];
    for mut workload in presets.map(|preset| preset()) {
        let first = trace(&workload);
        assert!(first.is_sorted_by(|a, b| a.time_s <= b.time_s));
        assert_eq!(first, trace(&workload));
        let mut sizes = HashMap::new();
        for request in &first {
            assert_eq!(
                *sizes.entry(request.key).or_insert(request.size_bytes),
                request.size_bytes
            );
        }
        workload.seed += 1;
        assert_ne!(first, trace(&workload));
    }
}

#[test]
fn titles_and_renditions_follow_their_weights() {
    let trace = trace(&Workload::random());
    let total_weight: f64 = (1..=2000).map(|rank| f64::from(rank).powf(-0.8)).sum();
    assert!((share(&trace, |request| request.key.title == 0) - 1.0 / total_weight).abs() < 0.003);
    assert!((share(&trace, |request| request.key.rendition == 2) - 0.3).abs() < 0.005);
}

#[test]
fn live_viewers_stay_near_the_newest_segment() {
    let mut workload = Workload::live();
    workload.live_share = 1.0;
    for request in trace(&workload) {
        let behind_s = 1.7e9 + request.time_s - request.key.segment as f64 * workload.segment_s;
        assert!((0.0..workload.live_delay_s + workload.segment_s).contains(&behind_s));
    }
}

#[test]
fn a_bad_setting_is_named() {
    let mut workload = Workload::films();
    workload.segment_s = f64::NAN;
    assert_eq!(
        workload.requests().unwrap_err().to_string(),
        "the workload's segment_s is out of range"
    );
}
