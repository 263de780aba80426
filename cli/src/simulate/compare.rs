//! Runs every policy at every size on every node, on all cores.

use std::collections::BTreeSet;

use rayon::prelude::*;
use reelcache_simulator::{Tally, Trace};

use super::policies::{PolicyName, Transcoder};
use super::results::Outcome;
use crate::failure::Result;
use crate::progress;

/// The outcomes, by size and then policy. Each lists what is stored of the `watched` titles.
pub fn run(
    trace: &Trace,
    transcoder: &Transcoder,
    caches_bytes: &[u64],
    policies: &[PolicyName],
    watched: &[u64],
) -> Result<Vec<Outcome>> {
    let build = |policy: PolicyName, bytes| policy.build(bytes, trace.ladder_bps(), transcoder);
    // A policy that refuses the ladder should say so before the others have run.
    for &policy in policies {
        build(policy, 0)?;
    }
    let runs: Vec<_> = (caches_bytes.iter().copied())
        .flat_map(|cache_bytes| policies.iter().map(move |&policy| (policy, cache_bytes)))
        .collect();
    let requests = trace.total().requests;
    let bar = progress::bar("Simulating", Some(requests * runs.len() as u64));
    let run_node = |policy, cache_bytes, node| -> Result<_> {
        let (advance, mut stored) = (|requests| bar.inc(requests), Vec::new());
        let Some(mut cache) = build(policy, cache_bytes)? else {
            return Ok((trace.replay_belady(node, cache_bytes, advance)?, stored));
        };
        let tally = trace.replay(node, cache.as_mut(), advance)?;
        cache.for_each_key(&mut |key| stored.extend(watched.contains(&key.title).then_some(key)));
        Ok((tally, stored))
    };
    let run_cluster = |(policy, cache_bytes)| {
        let nodes = (0..trace.loads().len()).into_par_iter();
        let nodes = nodes.map(|node| run_node(policy, cache_bytes, node));
        let (mut tally, mut stored) = (Tally::default(), BTreeSet::new());
        for (node_tally, node_stored) in nodes.collect::<Result<Vec<_>>>()? {
            tally += &node_tally;
            stored.extend(node_stored);
        }
        Ok(Outcome {
            policy,
            cache_bytes,
            requests,
            byte_hit_ratio: tally.byte_hit_ratio(),
            request_hit_ratio: tally.request_hit_ratio(),
            tally,
            stored,
        })
    };
    runs.into_par_iter()
        .with_max_len(1)
        .map(run_cluster)
        .collect()
}
