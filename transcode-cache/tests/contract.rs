//! Both replacements keep the live caches' contract.

mod common;

use reelcache_contract::{Objects, contract_tests};
use transcode_cache::{Budget, TranscodeCache};

fn new(capacity_bytes: u64) -> TranscodeCache {
    TranscodeCache::new(capacity_bytes, common::graph(), Budget::unlimited())
}

fn paper(capacity_bytes: u64) -> TranscodeCache {
    TranscodeCache::published(capacity_bytes, common::graph(), Budget::unlimited())
}

contract_tests!(
    tuned,
    new,
    Objects::Independent,
    "tuned-1.snapshot",
    "tuned-2.snapshot"
);
contract_tests!(
    published,
    paper,
    Objects::Independent,
    "published-1.snapshot",
    "published-2.snapshot"
);

#[test]
fn promises_hold_under_a_tight_budget() {
    let new =
        |capacity_bytes| TranscodeCache::new(capacity_bytes, common::graph(), common::budget());
    reelcache_contract::promises_hold(new, Objects::Independent);
    reelcache_contract::jobs_keep_their_promises(new, Objects::Independent);
}
