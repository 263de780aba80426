//! The paper's experiment on a synthetic workload: exact and related hits against LRU.

use std::collections::{BTreeMap, HashMap};

use cache_core::parts::hash_pair;
use reelcache_workload::Workload;
use transcode_cache::{
    Answer, Budget, Graph, Key, Policy, Request, Segmentation, TranscodeCache, Version,
};

const BLOCK_S: f64 = 1.8;
/// A block of the best version.
const BLOCK_BYTES: u64 = 450_000;
const VIEWERS: usize = 100_000;

/// The segment requests of viewers who play a title of 1,000 to 3,000 blocks to its end.
fn trace(workload: &Workload) -> Vec<Request> {
    let mut arrivals = workload.clone();
    arrivals.random_share = 1.0;
    let mut trace = Vec::new();
    for Request { time_s, key, .. } in arrivals.requests().unwrap().take(VIEWERS) {
        let title_blocks = 1000 + hash_pair(key.title, 0) % 2001;
        let block_bytes = (workload.ladder_bps[usize::from(key.rendition)] * BLOCK_S / 8.0) as u64;
        let segments = (0..).map_while(|segment| {
            Some((
                segment,
                Segmentation::Exponential.blocks_of(segment, title_blocks)?,
            ))
        });
        trace.extend(segments.map(|(segment, blocks)| {
            let due_s = time_s + *blocks.start() as f64 * BLOCK_S;
            Request::new(
                due_s,
                Key::new(key.title, key.rendition, segment),
                blocks.count() as u64 * block_bytes,
            )
        }));
    }
    trace.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    trace
}

fn through(mut cache: TranscodeCache) -> impl FnMut(&Request) -> Answer {
    move |request| {
        let answer = cache.request(request);
        if let Answer::Transcode { source, .. } = answer {
            cache.unpin(source).unwrap();
        }
        let _ = cache.admit(request, &mut Vec::new());
        answer
    }
}

/// LRU with the same transcoder. Reading a source counts as a use of it.
fn lru(capacity_bytes: u64, graph: &Graph) -> impl FnMut(&Request) -> Answer {
    let (mut last_use, mut by_use) = (HashMap::new(), BTreeMap::new());
    let (mut uses, mut stored_bytes) = (0u64, 0);
    move |&Request {
              key, size_bytes, ..
          }| {
        let at_or_above = (key.rendition..graph.versions().len() as u8)
            .map(|version| key.with_rendition(version));
        let found = at_or_above
            .into_iter()
            .find(|source| last_use.contains_key(source));
        for used in found.into_iter().chain([key]) {
            uses += 1;
            let cached = last_use
                .insert(used, uses)
                .and_then(|before| by_use.remove(&before));
            stored_bytes += if cached.is_none() { size_bytes } else { 0 };
            by_use.insert(uses, cached.unwrap_or((key, size_bytes)));
        }
        while stored_bytes > capacity_bytes {
            let (_, (victim, victim_bytes)) = by_use.pop_first().unwrap();
            last_use.remove(&victim);
            stored_bytes -= victim_bytes;
        }
        found.map_or(Answer::Origin, |source| {
            match graph.cost(source.rendition, key.rendition) {
                None => Answer::Hit,
                Some(cost) => {
                    let playing_s = 8.0 * size_bytes as f64
                        / graph.versions()[usize::from(key.rendition)].rate_bps;
                    Answer::Transcode {
                        source,
                        cpu_s: cost * playing_s,
                    }
                }
            }
        })
    }
}

fn report(label: &str, trace: &[Request], mut serve: impl FnMut(&Request) -> Answer) {
    let [mut exact, mut related, mut origin, mut total_cpu_s] = [0.0; 4];
    for request in trace {
        *match serve(request) {
            Answer::Hit => &mut exact,
            Answer::Transcode { cpu_s, .. } => {
                total_cpu_s += cpu_s;
                &mut related
            }
            _ => &mut origin,
        } += request.size_bytes as f64;
    }
    let all = exact + related + origin;
    let (exact, related, origin_tb, cpu_hours) = (
        exact / all,
        related / all,
        origin / 1e12,
        total_cpu_s / 3600.0,
    );
    println!("| {label} | {exact:.3} | {related:.3} | {origin_tb:.1} | {cpu_hours:.0} |");
}

fn main() {
    let workload = Workload::films();
    let versions: Vec<_> = workload
        .ladder_bps
        .iter()
        .copied()
        .map(Version::new)
        .collect();
    let graph = Graph::from_costs(&versions, |_, target| {
        Some(versions[usize::from(target)].rate_bps / 4e6)
    })
    .unwrap();
    let trace = trace(&workload);
    println!("| Blocks | Policy | Exact hits | Related hits | Origin TB | CPU hours |");
    for blocks in [100_000, 400_000, 1_600_000] {
        let capacity_bytes = blocks * BLOCK_BYTES;
        report(
            &format!("{blocks} | LRU"),
            &trace,
            lru(capacity_bytes, &graph),
        );
        let published =
            TranscodeCache::published(capacity_bytes, graph.clone(), Budget::unlimited());
        report(&format!("{blocks} | published"), &trace, through(published));
        let default = TranscodeCache::new(capacity_bytes, graph.clone(), Budget::unlimited());
        report(&format!("{blocks} | default"), &trace, through(default));
    }
}
