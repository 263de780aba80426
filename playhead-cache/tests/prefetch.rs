//! The prefetch hint.

use std::collections::HashSet;

use playhead_cache::{Answer, Key, PlayheadCache, Policy, Request};
use reelcache_simulator::{Balance, Balancer};
use reelcache_workload::{Naming, Workload};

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
    (u64::MAX - 3..u64::MAX).for_each(|segment| serve(&mut cache, Key::new(8, 0, segment)));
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
    serve(&mut cache, Key::new(499, 9, 0));
    assert_eq!(
        hint(&cache, Key::new(499, 9, 0), 2),
        [Key::new(499, 4, 1), Key::new(499, 4, 2)]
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

#[test]
fn no_hint_names_a_time_or_an_offset_even_among_numbered_titles() {
    let named = |naming| {
        let mut workload = Workload::players();
        workload.naming = naming;
        workload.requests().unwrap().take(100_000)
    };
    let (mut cache, mut hints) = (PlayheadCache::new(1_000_000), [0; 4]);
    let all = named(Naming::Numbers)
        .zip(named(Naming::Times))
        .zip(named(Naming::Offsets));
    for (turn, ((number, time), offset)) in all.enumerate() {
        let in_seconds = Key::new(
            number.key.title,
            number.key.rendition,
            2 * number.key.segment,
        );
        // Only numbered titles at first, so that the others come as a surprise.
        let kind = number.key.title as usize % 4;
        if kind == 0 || turn > 30_000 {
            let key = [number.key, time.key, offset.key, in_seconds][kind];
            serve(&mut cache, key);
            hints[kind] += hint(&cache, key, 2).len();
        }
    }
    assert!(hints[0] > 10_000 && hints[1..] == [0; 3], "{hints:?}");
}

#[test]
fn a_node_that_sees_some_segments_gives_next_to_no_hints() {
    let (mut cache, mut hints) = (PlayheadCache::new(1_000_000), 0);
    let mut balancer = Balancer::new(3, Balance::Url).unwrap();
    let keys = Workload::players()
        .requests()
        .unwrap()
        .map(|request| request.key);
    for key in keys.filter(|&key| balancer.node(key) == 0).take(50_000) {
        serve(&mut cache, key);
        hints += hint(&cache, key, 1).len();
    }
    assert!(hints < 500, "{hints}");
}
