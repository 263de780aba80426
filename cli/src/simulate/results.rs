//! The results, as the tables, the JSON and the report show them.

use std::collections::BTreeSet;

use cache_core::Key;
use reelcache_simulator::{Load, Tally};
use serde::Serialize;

use super::policies::PolicyName;
use super::setup::BalanceName;
use crate::inputs::{LogCounts, Today};
use crate::units;

#[derive(Serialize)]
pub struct Report {
    pub requests: u64,
    pub requested_bytes: u64,
    pub duration_s: f64,
    pub ladder_bps: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cluster: Option<Cluster>,
    /// By cache size, then policy, each in the order given.
    pub results: Vec<Outcome>,
    /// What was skipped or assumed.
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log: Option<LogCounts>,
}

impl Report {
    /// What the cache that wrote the log achieved, if the log says.
    pub fn today(&self) -> Option<Today> {
        self.log.as_ref()?.today
    }

    /// A warning, if that covers fewer requests than the policies were given.
    pub fn today_coverage(&self) -> Option<String> {
        let today = self
            .today()
            .filter(|today| today.requests < self.requests)?;
        Some(format!(
            "Today's figures cover only the {} requests that have a cache status.",
            units::count(today.requests)
        ))
    }
}

/// Two or more nodes behind a load balancer.
#[derive(Serialize)]
pub struct Cluster {
    pub balance: BalanceName,
    pub nodes: Vec<Load>,
}

impl Cluster {
    pub fn description(&self) -> String {
        let bytes = self.nodes.iter().map(|node| node.bytes);
        format!(
            "The requests go to {} nodes {}, and the busiest gets {} of the bytes. Each node has a \
             cache of the size shown; the other figures are for all nodes.",
            self.nodes.len(),
            self.balance.manner(),
            units::percent(ratio(bytes.clone().max().unwrap_or(0), bytes.sum())),
        )
    }
}

/// How one policy did at one size.
#[derive(Serialize)]
pub struct Outcome {
    pub policy: PolicyName,
    pub cache_bytes: u64,
    pub requests: u64,
    pub byte_hit_ratio: f64,
    pub request_hit_ratio: f64,
    #[serde(flatten)]
    pub tally: Tally,
    /// What any node holds of the watched titles at the end.
    #[serde(skip)]
    pub stored: BTreeSet<Key>,
}

pub fn ratio(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}
