//! Hit ratios on synthetic audiences, against LRU and against the same requests in another form.

mod common;

use std::collections::VecDeque;

use cache_core::parts::Random;
use playhead_cache::{Answer, Key, PlayheadCache, Policy, Refusal, Request};
use reelcache_simulator::{Lru, S3Fifo};
use reelcache_workload::Workload;

const CAPACITY_BYTES: u64 = 4_000_000_000;
const REQUESTS: usize = 200_000;

fn trace(workload: Workload) -> Vec<Request> {
    workload.requests().unwrap().take(REQUESTS).collect()
}

fn byte_hit_ratio(trace: &[Request], mut is_hit: impl FnMut(&Request) -> bool) -> f64 {
    let size = |request: &Request| request.size_bytes as f64;
    trace
        .iter()
        .filter(|request| is_hit(request))
        .map(size)
        .sum::<f64>()
        / trace.iter().map(size).sum::<f64>()
}

fn replay(cache: &mut PlayheadCache, trace: &[Request]) -> f64 {
    reelcache_simulator::replay(cache, trace).byte_hit_ratio()
}

fn playhead(trace: &[Request]) -> f64 {
    replay(&mut PlayheadCache::new(CAPACITY_BYTES), trace)
}

fn lru(trace: &[Request]) -> f64 {
    reelcache_simulator::replay(&mut Lru::new(CAPACITY_BYTES), trace).byte_hit_ratio()
}

fn sized(title: u64, segment: u64) -> Request {
    Request::new(0.0, Key::new(title, 0, segment), 1_000_000)
}

#[test]
fn every_audience_does_far_better_than_with_lru() {
    let presets = [
        ("films", Workload::films()),
        ("players", Workload::players()),
        ("clips", Workload::clips()),
        ("live", Workload::live()),
    ];
    let others = common::AUDIENCES.map(|name| {
        (
            name,
            common::audience(name).unwrap().take(REQUESTS).collect(),
        )
    });
    for (name, trace) in presets
        .map(|(name, workload)| (name, trace(workload)))
        .into_iter()
        .chain(others)
    {
        let (playhead, lru) = (playhead(&trace), lru(&trace));
        assert!(playhead > lru + 0.05, "{name}: {playhead} against {lru}");
    }
}

#[test]
fn lasting_popularity_without_order_nears_the_best_fixed_choice() {
    // 4,000 objects fit, and as many get half of the requests.
    let mut random = Random::new(1);
    let mut draw = |turn: usize| {
        random.below(if turn.is_multiple_of(2) {
            4000
        } else {
            1 << 30
        }) as u64
    };
    let objects: Vec<_> = (0..2 * REQUESTS).map(&mut draw).collect();
    for per_title in [1, 100, u64::MAX] {
        let trace: Vec<_> = objects
            .iter()
            .map(|object| sized(object / per_title, object % per_title))
            .collect();
        let ratio = playhead(&trace);
        assert!(ratio > 0.44, "{per_title} objects a title: {ratio}");
    }
}

#[test]
fn passing_popularity_without_order_does_as_well_as_lru() {
    let (mut random, mut trace) = (Random::new(2), Vec::new());
    for turn in 0..REQUESTS {
        let back = 10f64.powf(1.0 + 4.0 * random.unit()) as usize;
        let repeat = turn.checked_sub(back).filter(|_| random.unit() < 0.6);
        trace.push(repeat.map_or_else(
            || sized(random.bits() % 9000, random.bits() % 500),
            |turn| trace[turn],
        ));
    }
    let (playhead, lru) = (playhead(&trace), lru(&trace));
    assert!(playhead > lru - 0.01, "{playhead} against {lru}");
}

#[test]
fn neither_the_clock_nor_the_numbering_matters() {
    let trace = trace(Workload::players());
    let changed = |change: fn(&mut Request)| {
        let mut trace = trace.clone();
        trace.iter_mut().for_each(change);
        playhead(&trace)
    };
    let ratio = playhead(&trace);
    assert_eq!(changed(|request| request.time_s = 0.0), ratio);
    let renumbered = changed(|request| {
        let Key {
            title,
            rendition,
            segment,
            ..
        } = request.key;
        request.key = Key::new(
            !title,
            [96, 0, 240, 16, 32][usize::from(rendition)],
            segment + (77 << 40) + 1,
        );
    });
    assert!(
        (renumbered - ratio).abs() < 0.003,
        "{renumbered} for {ratio}"
    );
}

#[test]
fn a_host_may_offer_late_and_correct_the_size_later() {
    let trace = trace(Workload::players());
    let (mut cache, mut fetching) = (PlayheadCache::new(CAPACITY_BYTES), VecDeque::new());
    let ratio = byte_hit_ratio(&trace, |request| {
        let is_hit = cache.request(&Request::new(0.0, request.key, 0)) == Answer::Hit;
        fetching.extend((!is_hit).then_some(*request));
        if let Some(fetched) = (fetching.len() > 8).then(|| fetching.pop_front()).flatten()
            && cache
                .admit(&Request::new(0.0, fetched.key, 1_000_000), &mut Vec::new())
                .is_ok()
        {
            cache
                .set_size(fetched.key, fetched.size_bytes, &mut Vec::new())
                .unwrap();
        }
        is_hit
    });
    assert!(ratio > playhead(&trace) - 0.01, "{ratio}");
}

#[test]
fn a_cache_that_starts_among_many_viewers_finds_them() {
    // 3,000 titles have six viewers each, in pairs two segments apart. The pairs are far apart.
    let viewers = (0..3000).flat_map(|title| [2, 0, 502, 500, 902, 900].map(|at| (title, at)));
    let round = |round: u64| -> Vec<_> {
        viewers
            .clone()
            .map(|(title, at)| sized(title, at + round))
            .collect()
    };
    let mut cache = PlayheadCache::new(20_000_000_000);
    (0..30).for_each(|turn| _ = replay(&mut cache, &round(turn)));
    let ratio = replay(&mut cache, &round(30));
    assert!(ratio > 0.35, "{ratio}");
}

#[test]
fn a_live_stream_outlasts_a_flood_of_cold_titles() {
    // Its second viewer is 300 segments behind, which is 15,000 other objects ago.
    let mut cache = PlayheadCache::new(1_000_000_000);
    let round = |turn: u64| {
        let cold = (0..50)
            .map(move |viewer| sized(1 + (turn + viewer) / 3 * 50 + viewer, (turn + viewer) % 3));
        cold.chain([
            sized(0, 1_700_000_300 + turn),
            sized(0, 1_700_000_000 + turn),
        ])
    };
    replay(&mut cache, &(0..1000).flat_map(round).collect::<Vec<_>>());
    let hits = 52.0
        * replay(
            &mut cache,
            &(1000..2000).flat_map(round).collect::<Vec<_>>(),
        );
    assert!(hits > 0.98, "{hits} hits a round");
}

#[test]
fn repeated_offers_change_no_estimate() {
    let trace = trace(Workload::players());
    let (mut cache, mut refused) = (PlayheadCache::new(CAPACITY_BYTES), VecDeque::new());
    let ratio = byte_hit_ratio(&trace, |request| {
        let is_hit = cache.request(request) == Answer::Hit;
        // This host offers what it has stored already, and each refused object three times more.
        match cache.admit(request, &mut Vec::new()) {
            Err(Refusal::NotWorthIt) => refused.extend([*request; 3]),
            outcome => assert_eq!(outcome == Err(Refusal::AlreadyCached), is_hit),
        }
        for object in refused.drain(..refused.len().saturating_sub(3000)) {
            let _ = cache.admit(&object, &mut Vec::new());
        }
        is_hit
    });
    assert!(ratio > playhead(&trace) - 0.002, "{ratio}");
}

/// Plays the first `segments` of a title, with nobody else about.
fn viewing(title: u64, segments: u64) -> impl Iterator<Item = Request> {
    (0..segments).map(move |segment| sized(title, segment))
}

#[test]
fn a_quiet_site_follows_popularity_that_moves() {
    // One viewer at a time. Most watch the newest two lessons, and many stop halfway.
    let mut random = Random::new(3);
    let trace: Vec<_> = (0..1500)
        .flat_map(|turn| {
            let back = if random.unit() < 0.7 { 2 } else { 20 };
            let title = 20 + turn / 25 - random.below(back) as u64;
            viewing(title, (10 + random.below(180) as u64).min(100))
        })
        .collect();
    for capacity_bytes in [100_000_000, 300_000_000] {
        let playhead = replay(&mut PlayheadCache::new(capacity_bytes), &trace);
        let peers = [
            reelcache_simulator::replay(&mut Lru::new(capacity_bytes), &trace),
            reelcache_simulator::replay(&mut S3Fifo::new(capacity_bytes), &trace),
        ];
        for peer in peers.map(|tally| tally.byte_hit_ratio()) {
            assert!(
                playhead > peer - 0.01,
                "{capacity_bytes}: {playhead} against {peer}"
            );
        }
    }
}

#[test]
fn titles_that_are_watched_twice_and_never_again_make_way() {
    let trace: Vec<_> = (0..600).flat_map(|turn| viewing(turn / 2, 30)).collect();
    let ratio = replay(&mut PlayheadCache::new(400_000_000), &trace);
    assert!(ratio > 0.48, "{ratio} of a possible 0.5");
}
