use cache_core::{Policy, Version};
use layered_cache::LayeredCache;
use reelcache_contract::Objects;
use reelcache_workload::Workload;
use transcode_cache::{Budget, Graph, TranscodeCache};

type New = fn(u64) -> Box<dyn Policy>;

/// The default policies, for the ladder of [`Workload::films`].
pub const DEFAULTS: [(New, Objects); 2] = [
    (transcode, Objects::Independent),
    (layered, Objects::Layers),
];

fn transcode(capacity_bytes: u64) -> Box<dyn Policy> {
    let versions: Vec<_> = Workload::films()
        .ladder_bps
        .into_iter()
        .map(Version::new)
        .collect();
    let cost = |_, target: u8| Some(versions[usize::from(target)].rate_bps / 4e6);
    let graph = Graph::from_costs(&versions, cost).unwrap();
    Box::new(TranscodeCache::new(
        capacity_bytes,
        graph,
        Budget::unlimited(),
    ))
}

fn layered(capacity_bytes: u64) -> Box<dyn Policy> {
    Box::new(LayeredCache::new(capacity_bytes))
}
