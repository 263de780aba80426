//! The planner against an exhaustive search, and its plans against a replay.

use frame_cache::{
    Error, Link, Plan, Policy, Video, byte_ranges, least_bandwidth, least_buffer, plan,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const POLICIES: [Policy; 3] = [Policy::Cc, Policy::Oc, Policy::Osc];

#[derive(Debug)]
struct Case {
    sizes: Vec<u64>,
    keys: Vec<usize>,
    link: Link,
}

fn cases() -> impl Strategy<Value = Case> {
    let frames = prop::collection::vec((0..12u64, prop::bool::weighted(0.3)), 1..25);
    (frames, 0..9u64, 0..4u64, 0..14u64).prop_map(|(frames, rate, startup, spare)| {
        let sizes: Vec<_> = frames.iter().map(|frame| frame.0).collect();
        let keys = (0..frames.len()).filter(|&i| frames[i].1).collect();
        let link = Link::new(rate, startup, sizes.iter().max().unwrap() + spare);
        Case { sizes, keys, link }
    })
}

fn capacity(link: Link, frame: usize) -> u64 {
    link.bytes_per_frame_time * if frame == 0 { link.startup_frames } else { 1 }
}

/// Tries every amount sent and cached at every buffer level: the least (total, non-key) bytes.
fn exhaustive(Case { sizes, keys, link }: &Case) -> (u64, u64) {
    let mut best = std::collections::BTreeMap::from([(0, (0, 0))]);
    for (frame, &size) in sizes.iter().enumerate() {
        for (carried, (total, other)) in std::mem::take(&mut best) {
            for sent in 0..=capacity(*link, frame) {
                for cached in 0..=size {
                    let level = carried + sent + cached;
                    if (size..=link.buffer_bytes).contains(&level) {
                        let cost = (
                            total + cached,
                            other + cached * u64::from(!keys.contains(&frame)),
                        );
                        let known = best.entry(level - size).or_insert(cost);
                        *known = cost.min(*known);
                    }
                }
            }
        }
    }
    best.into_values().min().unwrap()
}

fn replay(case: &Case, video: &Video, plan: &Plan) {
    let (mut sent, mut consumed, mut levels) = (0, 0, Vec::new());
    for (frame, &size) in case.sizes.iter().enumerate() {
        assert!(plan.sent_per_frame[frame] <= capacity(case.link, frame));
        sent += plan.sent_per_frame[frame];
        consumed += size
            .checked_sub(plan.cached_per_frame[frame])
            .expect("cached past the frame");
        let level = sent.checked_sub(consumed).expect("stall") + size;
        assert!(level <= case.link.buffer_bytes);
        levels.push(level);
    }
    assert_eq!(sent, consumed);
    assert_eq!(plan.buffer_levels(video).collect::<Vec<_>>(), levels);
    assert_eq!(plan.total_bytes, sent + plan.cached_bytes);
    let key: u64 = case
        .keys
        .iter()
        .map(|&frame| plan.cached_per_frame[frame])
        .sum();
    assert_eq!(plan.keyframe_cached_bytes, key);
    assert!((plan.keyframe_share * plan.cached_bytes as f64 - key as f64).abs() < 1e-9);
    let offered: u64 = (0..case.sizes.len())
        .map(|frame| capacity(case.link, frame))
        .sum();
    assert!((plan.link_utilisation * offered as f64 - sent as f64).abs() < 1e-9);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn plans_are_optimal_and_play(case in cases()) {
        let video = Video::new(&case.sizes, &case.keys).unwrap();
        let [cc, oc, osc] = POLICIES.map(|policy| plan(&video, case.link, policy).unwrap());
        let (total, other) = exhaustive(&case);
        assert_eq!((oc.cached_bytes, osc.cached_bytes), (total, total));
        assert_eq!(osc.keyframe_cached_bytes, total - other);
        for (&size, &cached) in case.sizes.iter().zip(&cc.cached_per_frame).skip(1) {
            assert_eq!(cached, size.saturating_sub(case.link.bytes_per_frame_time));
        }
        for plan in [cc, oc, osc] {
            replay(&case, &video, &plan);
        }
    }

    #[test]
    fn inverse_answers_match_a_scan(case in cases(), cache in 0..60u64) {
        let video = Video::new(&case.sizes, &case.keys).unwrap();
        let Link { bytes_per_frame_time: rate, startup_frames: startup, buffer_bytes: buffer, .. } = case.link;
        for policy in POLICIES {
            let fits = |link| plan(&video, link, policy).is_ok_and(|plan| plan.cached_bytes <= cache);
            let scanned = (0..40).find(|&rate| fits(Link::new(rate, startup, buffer)));
            assert_eq!(least_bandwidth(&video, case.link, policy, cache).ok(), scanned);
            let scanned = (0..320).find(|&buffer| fits(Link::new(rate, startup, buffer)));
            assert_eq!(least_buffer(&video, case.link, policy, cache).ok(), scanned);
        }
    }

    #[test]
    fn ranges_cover_each_frame_byte_once(case in cases(), gap in 0..2u64, backwards: bool) {
        let video = Video::new(&case.sizes, &case.keys).unwrap();
        let cached = plan(&video, case.link, Policy::Osc).unwrap().cached_per_frame;
        let (mut offsets, mut store, mut fetch, mut end) = (vec![0; cached.len()], vec![], vec![], 7);
        for i in 0..cached.len() {
            let frame = if backwards { cached.len() - 1 - i } else { i };
            offsets[frame] = end;
            store.extend(end..end + cached[frame]);
            fetch.extend(end + cached[frame]..end + case.sizes[frame]);
            end += case.sizes[frame] + gap;
        }
        let ranges = byte_ranges(&video, &cached, &offsets).unwrap();
        for (list, bytes) in [(ranges.store, store), (ranges.fetch, fetch)] {
            assert!(list.windows(2).all(|pair| pair[0].end < pair[1].start));
            assert_eq!(list.into_iter().flatten().collect::<Vec<_>>(), bytes);
        }
    }
}

#[test]
fn errors_name_the_field_and_index() {
    let video = Video::new(&[5, 9, 2], &[]).unwrap();
    let link = |rate, startup, buffer| plan(&video, Link::new(rate, startup, buffer), Policy::Oc);
    let errors: [(Error, &str, bool); 10] = [
        (Video::new(&[], &[]).unwrap_err(), "frame_bytes:", false),
        (
            Video::new(&[1, u64::MAX], &[]).unwrap_err(),
            "frame_bytes[1]:",
            false,
        ),
        (
            Video::new(&[1], &[0, 1]).unwrap_err(),
            "keyframes[1]:",
            false,
        ),
        (
            link(u64::MAX, 0, 9).unwrap_err(),
            "bytes_per_frame_time:",
            false,
        ),
        (link(2, u64::MAX, 9).unwrap_err(), "startup_frames:", false),
        (link(2, 1, 8).unwrap_err(), "frame_bytes[1]:", true),
        (
            byte_ranges(&video, &[0; 3], &[0, 4, 20]).unwrap_err(),
            "frame_offsets[1]:",
            false,
        ),
        (
            byte_ranges(&video, &[0, 0, 3], &[0, 5, 20]).unwrap_err(),
            "cached_per_frame[2]:",
            false,
        ),
        (
            byte_ranges(&video, &[0; 3], &[0]).unwrap_err(),
            "frame_offsets:",
            false,
        ),
        (
            least_bandwidth(&video, Link::new(0, 0, 9), Policy::Oc, 4).unwrap_err(),
            "least 5 bytes",
            true,
        ),
    ];
    for (error, place, infeasible) in errors {
        assert!(error.to_string().contains(place), "{error}");
        assert_eq!(error.is_infeasible(), infeasible, "{error}");
    }
}
