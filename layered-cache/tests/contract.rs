//! Every replacement keeps the live caches' contract.

use layered_cache::{LayeredCache, Settings};
use reelcache_contract::{Objects, contract_tests};

fn paper(capacity_bytes: u64) -> LayeredCache {
    LayeredCache::published(
        capacity_bytes,
        Settings::default().with_moving_partition(10).unwrap(),
    )
}

contract_tests!(
    tuned,
    LayeredCache::new,
    Objects::Layers,
    "tuned-1.snapshot",
    "tuned-2.snapshot"
);
contract_tests!(
    published,
    paper,
    Objects::Layers,
    "published-1.snapshot",
    "published-2.snapshot"
);
