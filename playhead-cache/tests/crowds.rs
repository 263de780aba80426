//! A premiere and a live stream beside a catalogue, in renditions that the catalogue does not use.

use std::collections::HashSet;

use playhead_cache::{Answer, Key, PlayheadCache, Policy, Request};
use reelcache_workload::Workload;

const TITLE: u64 = u64::MAX;
const RENDITION: u8 = 77;
const WARM_UP: usize = 40_000;
/// The catalogue's requests during one of `TITLE`'s segments.
const PACE: usize = 200;

/// How often a segment of `TITLE` is fetched again. `due` has the catalogue's request count, and the
/// segment that is then requested.
fn repeated_fetches(due: impl Iterator<Item = (usize, u64)>) -> usize {
    let of_title = |segment| Request::new(0.0, Key::new(TITLE, RENDITION, segment), 2_000_000);
    let catalogue = Workload::players().requests().unwrap();
    let mut requests: Vec<_> = catalogue.take(2 * WARM_UP).enumerate().collect();
    requests.extend(due.map(|(at, segment)| (WARM_UP + at, of_title(segment))));
    requests.sort_by_key(|&(at, _)| at);

    let mut cache = PlayheadCache::new(3_000_000_000);
    let (mut fetched, mut repeated) = (HashSet::new(), 0);
    for (_, request) in requests {
        if cache.request(&request) != Answer::Hit {
            _ = cache.admit(&request, &mut Vec::new());
            repeated += usize::from(request.key.title == TITLE && !fetched.insert(request.key));
        }
    }
    repeated
}

#[test]
fn a_premiere_is_stored_from_its_third_viewer_on() {
    let viewer = |nth: usize| (0..30).map(move |at| (nth * 17 + at * PACE, at as u64));
    let repeated = repeated_fetches((0..100).flat_map(viewer));
    assert!(repeated <= 2, "{repeated}");
}

#[test]
fn a_live_segment_waits_for_viewers_who_join_behind_the_others() {
    let viewer = |nth: usize| {
        let (joins, behind) = (nth.saturating_sub(2) * 8, nth * 29);
        (joins..150).map(move |at| (behind + at * PACE, at as u64))
    };
    let repeated = repeated_fetches((0..18).flat_map(viewer));
    assert!(repeated <= 2, "{repeated}");
}
