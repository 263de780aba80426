//! A recorded trace gives each node what a plain filter of the requests would.

use std::collections::{HashMap, HashSet};

use cache_core::Request;
use reelcache_simulator::{
    Balance, Balancer, Belady, Error, Ladder, Lru, MAX_NODES, Recorder, Trace, replay,
};
use reelcache_workload::{Naming, Workload};

const CAPACITY_BYTES: u64 = 300_000_000;

fn requests() -> Vec<Request> {
    let mut workload = Workload::live();
    workload.naming = Naming::Times;
    workload.requests().unwrap().take(30_000).collect()
}

fn record(requests: &[Request], balancer: Balancer) -> Trace {
    let mut recorder = Recorder::new(balancer).unwrap();
    for request in requests {
        let (time_s, key, bytes) = (request.time_s, request.key, request.size_bytes);
        (recorder.push(time_s, key.title, key.rendition.into(), key.segment, bytes)).unwrap();
    }
    recorder
        .finish(Ladder::FromSizes { segment_s: 4.0 })
        .unwrap()
}

#[test]
fn each_node_replays_as_its_own_requests_do_in_memory() {
    // Recording numbers renditions as they appear, so let them appear in order.
    let mut requests = requests();
    let first = requests[0];
    let of_each = (0..5).map(|n| Request::new(0.0, first.key.with_rendition(n), 1));
    requests.splice(..0, of_each);
    for balance in [Balance::Url, Balance::Title, Balance::Random] {
        let mut balancer = Balancer::new(3, balance).unwrap();
        let trace = record(&requests, balancer.clone());
        let mut shares = vec![Vec::new(); 3];
        requests
            .iter()
            .for_each(|it| shares[balancer.node(it.key)].push(*it));
        let mut recorded = Vec::new();
        trace.for_each(|request| recorded.push(*request)).unwrap();
        assert_eq!(recorded, shares.concat());
        for ((node, share), load) in shares.iter().enumerate().zip(trace.loads()) {
            let mut done = 0;
            let lru = trace.replay(node, &mut Lru::new(CAPACITY_BYTES), |more| done += more);
            let expected = replay(&mut Lru::new(CAPACITY_BYTES), share);
            assert_eq!(
                (load.requests, load.bytes),
                (done, expected.requested_bytes())
            );
            assert_eq!(lru.unwrap(), expected);
            assert_eq!(
                trace.replay_belady(node, CAPACITY_BYTES, drop).unwrap(),
                replay(&mut Belady::new(CAPACITY_BYTES, share), share)
            );
        }
    }
}

#[test]
fn a_balancer_keeps_together_only_what_it_hashes() {
    let requests = requests();
    let most_nodes = |balance, group: fn(&Request) -> (u64, u8, u64)| {
        let mut balancer = Balancer::new(4, balance).unwrap();
        let mut nodes: HashMap<_, HashSet<_>> = HashMap::new();
        for request in &requests {
            nodes
                .entry(group(request))
                .or_default()
                .insert(balancer.node(request.key));
        }
        nodes.values().map(HashSet::len).max().unwrap()
    };
    for (balance, expected) in [
        (Balance::Title, (1, 1)),
        (Balance::Url, (4, 1)),
        (Balance::Random, (4, 4)),
    ] {
        let of_title = most_nodes(balance, |it| (it.key.title, 0, 0));
        let of_object = most_nodes(balance, |it| {
            (it.key.title, it.key.rendition, it.key.segment)
        });
        assert_eq!((of_title, of_object), expected, "{balance:?}");
    }
}

#[test]
fn a_node_that_cannot_be_is_an_error() {
    for nodes in [0, MAX_NODES + 1] {
        assert!(matches!(
            Balancer::new(nodes, Balance::Url),
            Err(Error::BadSetting(_))
        ));
    }
    let trace = record(&requests()[..1], Balancer::default());
    let error = trace.replay(1, &mut Lru::new(1), drop).unwrap_err();
    assert_eq!(error.to_string(), "node must be below 1, but is 1");
}
