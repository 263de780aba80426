//! The prefetch hint.

use std::collections::HashSet;

use playhead_cache::{Answer, Key, PlayheadCache, Policy, Request};
use reelcache_workload::Workload;

fn serve(cache: &mut PlayheadCache, key: Key) {
    let request = Request::new(0.0, key, 1000);
    if cache.request(&request) == Answer::Origin {
        let _ = cache.admit(&request, &mut Vec::new());
    }
}

fn hint(cache: &PlayheadCache, after: Key, limit: usize) -> Vec<Key> {
    let mut wanted = Vec::new();
    cache.prefetch(after, limit, &mut wanted);
    wanted
}

#[test]
fn a_hint_leaves_out_what_is_here_and_looks_no_further() {
    let (mut cache, key) = (PlayheadCache::new(1 << 20), |segment| {
        Key::new(7, 2, segment)
    });
    (0..10).for_each(|segment| serve(&mut cache, key(segment)));
    cache
        .admit(&Request::new(0.0, key(11), 1000), &mut Vec::new())
        .unwrap();
    assert_eq!(hint(&cache, key(9), 3), [key(10), key(12)]);
    assert_eq!(hint(&cache, key(9), 0), []);
    assert!(hint(&cache, key(9), usize::MAX).len() <= 256);
    assert_eq!(
        hint(&cache, Key::new(8, 0, u64::MAX - 1), 5),
        [Key::new(8, 0, u64::MAX)]
    );
}

#[test]
fn a_hint_stops_at_the_end_of_the_title() {
    // Nothing fits, so nothing is left out for being here.
    let mut cache = PlayheadCache::new(0);
    for title in [1, 2, 1, 3, 1, 4] {
        (0..50).for_each(|segment| serve(&mut cache, Key::new(title, 0, segment)));
    }
    (0..48).for_each(|segment| serve(&mut cache, Key::new(1, 0, segment)));
    assert_eq!(
        hint(&cache, Key::new(1, 0, 47), 5),
        [Key::new(1, 0, 48), Key::new(1, 0, 49)]
    );
}

#[test]
fn a_hint_follows_the_switch_that_players_make_after_starting() {
    let mut cache = PlayheadCache::new(0);
    for title in 0..500 {
        (0..20).for_each(|segment| {
            serve(
                &mut cache,
                Key::new(title, if segment == 0 { 9 } else { 4 }, segment),
            )
        });
    }
    serve(&mut cache, Key::new(500, 9, 0));
    assert_eq!(
        hint(&cache, Key::new(500, 9, 0), 2),
        [Key::new(500, 4, 1), Key::new(500, 4, 2)]
    );
}

/// The number of hints, and the share of them that are then requested.
fn hints_and_precision(workload: Workload) -> (usize, f64) {
    let mut cache = PlayheadCache::new(1_000_000);
    let (mut hinted, mut hints, mut used) = (HashSet::new(), 0, 0);
    for (turn, request) in workload.requests().unwrap().take(150_000).enumerate() {
        used += usize::from(hinted.remove(&request.key));
        serve(&mut cache, request.key);
        if (100_000..140_000).contains(&turn) {
            hints += hint(&cache, request.key, 2)
                .into_iter()
                .filter(|&key| hinted.insert(key))
                .count();
        }
    }
    (hints, used as f64 / hints as f64)
}

#[test]
fn hints_come_true_where_viewers_play_in_order_and_are_rare_elsewhere() {
    let (hints, precision) = hints_and_precision(Workload::players());
    assert!(hints > 25_000 && precision > 0.8, "{hints}, {precision}");
    let (hints, _) = hints_and_precision(Workload::random());
    assert!(hints < 400, "{hints}");
}

#[test]
fn a_full_cache_takes_what_it_hinted() {
    let mut cache = PlayheadCache::new(3_000_000);
    let (mut offers, mut taken) = (0, 0);
    for request in Workload::players().requests().unwrap().take(100_000) {
        serve(&mut cache, request.key);
        for key in hint(&cache, request.key, 1) {
            offers += 1;
            taken += usize::from(
                cache
                    .admit(&Request::new(0.0, key, 1000), &mut Vec::new())
                    .is_ok(),
            );
        }
    }
    let stats = cache.stats();
    assert!(
        taken > offers * 95 / 100 && stats.hits > 85_000,
        "{taken} of {offers}: {stats:?}"
    );
}
