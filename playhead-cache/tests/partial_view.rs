//! Viewers are followed behind load balancers, and whatever names their segments have.

use playhead_cache::{PlayheadCache, Request};
use reelcache_simulator::{Balance, Balancer, Belady, S3Fifo, replay};
use reelcache_workload::{Naming, Workload};

/// For all nodes together.
const CAPACITY_BYTES: u64 = 4_000_000_000;

/// Not the seed or the size that any constant was fitted on.
fn films(naming: Naming) -> impl Iterator<Item = Request> {
    seeded_films(naming, 7)
}

fn seeded_films(naming: Naming, seed: u64) -> impl Iterator<Item = Request> {
    let mut workload = Workload::films();
    (workload.titles, workload.viewers_per_s) = (300, 0.2);
    (workload.seed, workload.naming) = (seed, naming);
    workload.requests().unwrap()
}

/// The share of the gap from S3-FIFO to Belady that is closed.
fn gap_closed(trace: &[Request], capacity_bytes: u64) -> f64 {
    let [ours, low, high] = [
        replay(&mut PlayheadCache::new(capacity_bytes), trace),
        replay(&mut S3Fifo::new(capacity_bytes), trace),
        replay(&mut Belady::new(capacity_bytes, trace), trace),
    ]
    .map(|tally| tally.byte_hit_ratio());
    (ours - low) / (high - low)
}

fn on_one_node(requests: impl Iterator<Item = Request>, nodes: usize, balance: Balance) -> f64 {
    let mut balancer = Balancer::new(nodes, balance).unwrap();
    let seen = requests.filter(|request| balancer.node(request.key) == 0);
    gap_closed(
        &seen.take(100_000).collect::<Vec<_>>(),
        CAPACITY_BYTES / nodes as u64,
    )
}

#[test]
fn behind_a_balancer_that_hashes_urls() {
    for (nodes, least) in [(2, 0.75), (3, 0.7), (5, 0.7), (12, 0.55)] {
        let closed = on_one_node(films(Naming::Numbers), nodes, Balance::Url);
        assert!(closed > least, "{nodes} nodes: {closed}");
    }
}

#[test]
fn behind_a_balancer_that_picks_any_node() {
    for (nodes, least) in [(2, 0.5), (4, 0.35)] {
        let closed = on_one_node(films(Naming::Numbers), nodes, Balance::Random);
        assert!(closed > least, "{nodes} nodes: {closed}");
    }
}

/// With these seeds, the first steps that the node sees are all of one segment.
#[test]
fn on_one_of_two_nodes_after_a_misleading_start() {
    for (seed, balance, least) in [(1, Balance::Random, 0.5), (10, Balance::Url, 0.75)] {
        let closed = on_one_node(seeded_films(Naming::Numbers, seed), 2, balance);
        assert!(closed > least, "{balance:?}: {closed}");
    }
}

#[test]
fn after_a_second_node_is_added() {
    let mut requests = films(Naming::Numbers);
    let mut cache = PlayheadCache::new(CAPACITY_BYTES / 2);
    let alone: Vec<_> = requests.by_ref().take(100_000).collect();
    let mut balancer = Balancer::new(2, Balance::Url).unwrap();
    let seen = requests.filter(|request| balancer.node(request.key) == 0);
    let shared: Vec<_> = seen.take(200_000).collect();
    let (learning, settled) = shared.split_at(150_000);

    let mut always_shared = cache.clone();
    replay(&mut cache, &alone);
    let [ours, best] = [&mut cache, &mut always_shared].map(|cache| {
        replay(cache, learning);
        replay(cache, settled).byte_hit_ratio()
    });
    assert!(ours > 0.95 * best, "{ours} against {best}");
}

#[test]
fn with_times_or_byte_offsets_for_names() {
    for naming in [Naming::Times, Naming::Offsets] {
        for (nodes, least) in [(1, 0.8), (3, 0.6)] {
            let closed = on_one_node(films(naming), nodes, Balance::Url);
            assert!(closed > least, "{naming:?} on {nodes} nodes: {closed}");
        }
    }
}

#[test]
fn with_times_that_need_64_bits() {
    let since_1970 = films(Naming::Times).map(|mut request| {
        request.key.segment = request.key.segment * 11_111 + 1_800_000_000_000_000_000;
        request
    });
    let closed = on_one_node(since_1970, 1, Balance::Url);
    assert!(closed > 0.8, "{closed}");
}

#[test]
fn with_every_naming_in_one_cache() {
    for (nodes, seed) in [(1, 7), (3, 7), (3, 1)] {
        let all = seeded_films(Naming::Numbers, seed)
            .zip(seeded_films(Naming::Times, seed))
            .zip(seeded_films(Naming::Offsets, seed));
        let mixed = all
            .map(|((number, time), offset)| [number, time, offset][number.key.title as usize % 3]);
        let closed = on_one_node(mixed, nodes, Balance::Url);
        assert!(closed > 0.8, "{nodes} nodes: {closed}");
    }
}

#[test]
fn with_audio_on_a_time_scale_of_its_own() {
    let tracks = films(Naming::Times).flat_map(|video| {
        let mut audio = Request::new(video.time_s, video.key.with_rendition(9), 280_000);
        audio.key.segment = video.key.segment * 48 / 90;
        [video, audio]
    });
    let closed = on_one_node(tracks, 1, Balance::Url);
    assert!(closed > 0.6, "{closed}");
}
