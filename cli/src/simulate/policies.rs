//! The policies on offer.

use cache_core::{Key, Policy, Version};
use layered_cache::{LayeredCache, Settings};
use playhead_cache::PlayheadCache;
use serde::Serialize;
use transcode_cache::{Budget, Graph, TranscodeCache};

use super::baselines::{Belady, Lru, S3Fifo};
use super::engine::Setup;
use crate::failure::{Failure, Result};

#[derive(clap::ValueEnum, Serialize, Clone, Copy, Debug, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum PolicyName {
    /// Evicts the least recently used
    Lru,
    /// S3-FIFO, among the best general-purpose policies
    #[value(alias = "s3-fifo")]
    S3fifo,
    /// Knows the future: a yardstick for caches of plain segments
    Belady,
    /// Follows the viewers; for plain segments
    Playhead,
    /// Makes lower renditions from cached ones
    Transcode,
    /// The same, with the paper's replacement
    TranscodePaper,
    /// Stores video as a base layer and enhancement layers
    Layered,
    /// The same, with the paper's moving partition and priority
    LayeredPaper,
    /// The same, with the partition fixed at a half
    LayeredFixed,
}

/// One policy at one size, by how it is driven.
pub enum Cache {
    Lru(Lru),
    S3Fifo(Box<S3Fifo>),
    Belady(Belady),
    Renditions(Box<dyn Policy>),
    Layers(Box<dyn Policy>),
}

impl Cache {
    /// What is stored of these titles. Belady keeps no keys.
    pub fn stored(&self, titles: &[u64]) -> Vec<Key> {
        let mut stored = Vec::new();
        let mut visit = |key: Key| stored.extend(titles.contains(&key.title).then_some(key));
        match self {
            Self::Lru(lru) => lru.keys().for_each(visit),
            Self::S3Fifo(fifo) => fifo.keys().for_each(visit),
            Self::Belady(_) => {}
            Self::Renditions(policy) | Self::Layers(policy) => {
                policy.for_each_object(&mut |key, _, _| visit(key))
            }
        }
        stored
    }
}

impl PolicyName {
    /// What runs when no policy is named.
    pub const USUAL: &[Self] = &[
        Self::Lru,
        Self::S3fifo,
        Self::Belady,
        Self::Playhead,
        Self::Transcode,
        Self::Layered,
    ];

    pub fn name(self) -> String {
        let value = clap::ValueEnum::to_possible_value(&self).expect("no policy is hidden");
        value.get_name().to_owned()
    }

    pub fn transcodes(self) -> bool {
        matches!(self, Self::Transcode | Self::TranscodePaper)
    }

    pub fn is_layered(self) -> bool {
        matches!(
            self,
            Self::Layered | Self::LayeredPaper | Self::LayeredFixed
        )
    }

    pub fn build(self, capacity_bytes: u64, rates_bps: &[f64], setup: &Setup) -> Result<Cache> {
        let transcoding = |new: fn(u64, Graph, Budget) -> TranscodeCache| {
            let versions: Vec<_> = rates_bps.iter().copied().map(Version::new).collect();
            let cost = |_, target: u8| Some(rates_bps[usize::from(target)] / setup.transcode_speed);
            let graph = Graph::from_costs(&versions, cost).map_err(|error| {
                Failure::bad_input(error).about(format_args!("--policy {}", self.name()))
            })?;
            Ok::<_, Failure>(Cache::Renditions(Box::new(new(
                capacity_bytes,
                graph,
                setup.budget()?,
            ))))
        };
        let published =
            |settings| Cache::Layers(Box::new(LayeredCache::published(capacity_bytes, settings)));
        Ok(match self {
            Self::Lru => Cache::Lru(Lru::new(capacity_bytes)),
            Self::S3fifo => Cache::S3Fifo(Box::new(S3Fifo::new(capacity_bytes))),
            Self::Belady => Cache::Belady(Belady::new(capacity_bytes)),
            Self::Playhead => Cache::Renditions(Box::new(PlayheadCache::new(capacity_bytes))),
            Self::Transcode => transcoding(TranscodeCache::new)?,
            Self::TranscodePaper => transcoding(TranscodeCache::published)?,
            Self::Layered => Cache::Layers(Box::new(LayeredCache::new(capacity_bytes))),
            Self::LayeredPaper => published(Settings::default()),
            Self::LayeredFixed => published(
                Settings::default()
                    .with_fixed_partition(0.5)
                    .map_err(Failure::bad_input)?,
            ),
        })
    }
}
