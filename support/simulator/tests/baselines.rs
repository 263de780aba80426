//! The baselines give the counts of an independent simulator, and of the textbook.

use cache_core::{Key, Request};
use reelcache_simulator::{Belady, Lru, S3Fifo, replay};
use reelcache_workload::Workload;

/// A capacity, then the misses and their bytes under LRU, S3-FIFO and Belady, as libCacheSim 0.3.5
/// counts them. `peer_counts.py` prints these.
#[rustfmt::skip]
const LIBCACHESIM: [(u64, [(u64, u64); 3]); 3] = [
    (200_000_000, [(98_500, 196_258_429_008), (94_119, 186_572_728_957), (86_352, 170_554_952_953)]),
    (2_000_000_000, [(88_825, 175_815_511_732), (76_920, 150_789_566_133), (69_023, 135_866_656_768)]),
    (20_000_000_000, [(68_836, 135_566_318_837), (66_741, 131_194_880_818), (60_636, 119_391_455_663)]),
];

fn misses(capacity_bytes: u64, requests: &[Request]) -> [(u64, u64); 3] {
    [
        replay(&mut Lru::new(capacity_bytes), requests),
        replay(&mut S3Fifo::new(capacity_bytes), requests),
        replay(&mut Belady::new(capacity_bytes, requests), requests),
    ]
    .map(|tally| (tally.misses, tally.origin_bytes))
}

#[test]
fn every_miss_is_one_of_libcachesims() {
    let requests = Workload::players().requests().unwrap();
    let requests: Vec<_> = requests.take(100_000).collect();
    for (capacity_bytes, expected) in LIBCACHESIM {
        assert_eq!(misses(capacity_bytes, &requests), expected);
    }
}

#[test]
fn what_is_empty_or_larger_than_the_cache_is_never_stored() {
    let request = |title, bytes| Request::new(0.0, Key::new(title, 0, 0), bytes);
    let round = [request(0, 5), request(1, 0), request(2, 101)];
    assert_eq!(misses(100, &round.repeat(2)), [(5, 207); 3]);
}
