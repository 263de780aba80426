//! Chang, Wu and Chen's experiment on a synthetic workload: exact and related hits against LRU.

use cache_core::parts::{Random, hash_pair};
use reelcache_simulator::{Lru, Tally, replay};
use reelcache_workload::Workload;
use transcode_cache::{Answer, Budget, Graph, Key, Request, Segmentation, TranscodeCache, Version};

use crate::Result;
use crate::chart::Chart;

const BLOCK_S: f64 = 1.8;
/// A block of the best version.
const BLOCK_BYTES: u64 = 450_000;
const VIEWERS: usize = 100_000;
/// The paper's silent time between two requests of a viewer is Pareto with this mean.
const MEAN_SILENCE_S: f64 = 60.0;
/// The paper gives no shape. This one has a finite mean and a heavy tail.
const SILENCE_SHAPE: f64 = 1.5;

fn silence_s(random: &mut Random) -> f64 {
    let least_s = MEAN_SILENCE_S * (SILENCE_SHAPE - 1.0) / SILENCE_SHAPE;
    least_s / (1.0 - random.unit()).powf(1.0 / SILENCE_SHAPE)
}

/// The segment requests of viewers who play a title of 1,000 to 3,000 blocks to its end, and
/// fall silent after each segment.
fn trace(workload: &Workload) -> Vec<Request> {
    let mut arrivals = workload.clone();
    arrivals.random_share = 1.0;
    let (mut trace, mut random) = (Vec::new(), Random::new(1));
    for Request { time_s, key, .. } in arrivals.requests().unwrap().take(VIEWERS) {
        let title_blocks = 1000 + hash_pair(key.title, 0) % 2001;
        let block_bytes = (workload.ladder_bps[usize::from(key.rendition)] * BLOCK_S / 8.0) as u64;
        let segments = (0..).map_while(|segment| {
            Some((
                segment,
                Segmentation::Exponential.blocks_of(segment, title_blocks)?,
            ))
        });
        let mut silent_s = 0.0;
        trace.extend(segments.map(|(segment, blocks)| {
            let due_s = time_s + *blocks.start() as f64 * BLOCK_S + silent_s;
            silent_s += silence_s(&mut random);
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

/// LRU with the same transcoder. Reading a source counts as a use of it.
fn lru(capacity_bytes: u64, graph: &Graph, trace: &[Request]) -> Tally {
    let (mut lru, mut tally) = (Lru::new(capacity_bytes), Tally::default());
    for &Request {
        key, size_bytes, ..
    } in trace
    {
        let mut at_or_above = (key.rendition..graph.versions().len() as u8)
            .map(|version| key.with_rendition(version));
        let answer = match at_or_above.find(|&source| lru.contains(source)) {
            None => Answer::Origin,
            Some(source) if source == key => Answer::Hit,
            Some(source) => {
                // A hit ignores the size.
                lru.access(source, 0);
                let rate_bps = graph.versions()[usize::from(key.rendition)].rate_bps;
                let cost = graph.cost(source.rendition, key.rendition).unwrap();
                let cpu_s = cost * 8.0 * size_bytes as f64 / rate_bps;
                Answer::Transcode { source, cpu_s }
            }
        };
        lru.access(key, size_bytes);
        tally.count(answer, size_bytes);
    }
    tally
}

pub fn charts() -> Result<Vec<Chart>> {
    const SIZES: &str = "Cache, in thousands of blocks";
    let sizes = [50.0, 100.0, 200.0, 400.0, 800.0, 1200.0, 1600.0];
    let workload = Workload::films();
    let versions = Vec::from_iter(workload.ladder_bps.iter().copied().map(Version::new));
    let graph = Graph::from_costs(&versions, |_, target| {
        Some(versions[usize::from(target)].rate_bps / 4e6)
    })?;
    let trace = trace(&workload);
    let run = |new: fn(u64, Graph, Budget) -> TranscodeCache, capacity_bytes| {
        replay(
            &mut new(capacity_bytes, graph.clone(), Budget::unlimited()),
            &trace,
        )
    };
    let capacities = sizes.map(|thousands| thousands as u64 * 1000 * BLOCK_BYTES);
    let policies = [
        (
            "published",
            capacities.map(|bytes| run(TranscodeCache::published, bytes)),
        ),
        (
            "default",
            capacities.map(|bytes| run(TranscodeCache::new, bytes)),
        ),
        ("LRU", capacities.map(|bytes| lru(bytes, &graph, &trace))),
    ];
    let chart = |title, measure: fn(&Tally) -> f64| {
        let mut chart = Chart::new(title, SIZES, &sizes);
        for (name, tallies) in &policies {
            chart.add(name, tallies.iter().map(measure));
        }
        chart
    };
    Ok(vec![
        chart("Exact hits, % of bytes", |tally| {
            percent(tally, tally.exact_hit_bytes)
        }),
        chart("Related hits, % of bytes", |tally| {
            percent(tally, tally.related_hit_bytes)
        }),
        chart("From the origin, % of bytes", |tally| {
            percent(tally, tally.origin_bytes)
        }),
        chart("Transcoding, processor hours", |tally| {
            tally.transcode_s / 3600.0
        }),
    ])
}

fn percent(tally: &Tally, bytes: u64) -> f64 {
    100.0 * bytes as f64 / tally.requested_bytes() as f64
}
