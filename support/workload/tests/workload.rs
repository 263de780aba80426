//! The generator gives the audience that its settings describe.

use std::collections::{BTreeMap, HashMap};

use cache_core::{Key, Request};
use reelcache_workload::{Naming, Workload};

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
        Workload::steady,
        Workload::talks,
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
fn times_and_offsets_rename_the_same_viewers_segments() {
    let numbered = trace(&Workload::live());
    for naming in [Naming::Times, Naming::Offsets] {
        let mut workload = Workload::live();
        workload.naming = naming;
        let mut objects = BTreeMap::new();
        for (plain, named) in numbered.iter().zip(trace(&workload)) {
            assert_eq!(
                (plain.time_s, plain.key.title),
                (named.time_s, named.key.title)
            );
            assert!(naming == Naming::Offsets || plain.size_bytes == named.size_bytes);
            let object = (named.key.segment, named.size_bytes);
            assert_eq!(*objects.entry(plain.key).or_insert(object), object);
        }
        assert!(objects.values().any(|object| object.0 > u32::MAX.into()));
        for (key, &(name, size_bytes)) in &objects {
            let next = Key::new(key.title, key.rendition, key.segment + 1);
            match (naming, objects.get(&next)) {
                (_, None) => {}
                (Naming::Offsets, Some(next)) => assert_eq!(next.0 - name, size_bytes),
                (_, Some(next)) => assert!((342_000..=378_000).contains(&(next.0 - name))),
            }
        }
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
