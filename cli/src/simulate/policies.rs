//! The policies on offer.

use cache_core::Version;
use layered_cache::{LayeredCache, Settings};
use playhead_cache::PlayheadCache;
use reelcache_simulator::{Cache, Layers, Lru, S3Fifo};
use serde::Serialize;
use transcode_cache::{Budget, Graph, TranscodeCache};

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
    /// The same, with the paper's replacement; also transcode-published
    #[value(alias = "transcode-published")]
    TranscodePaper,
    /// Stores video as a base layer and enhancement layers
    Layered,
    /// The same, with the paper's moving partition and priority; also layered-published
    #[value(alias = "layered-published")]
    LayeredPaper,
    /// The same, with the partition fixed at a half
    LayeredFixed,
}

/// What the transcoding policies have to work with.
#[derive(Clone)]
pub struct Transcoder {
    /// The bit rate that one core encodes in real time.
    pub speed_bps: f64,
    pub budget: Budget,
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

    /// An empty cache, or none for Belady, which the trace itself replays.
    pub fn build(
        self,
        capacity_bytes: u64,
        rates_bps: &[f64],
        transcoder: &Transcoder,
    ) -> Result<Option<Box<dyn Cache>>> {
        let transcoding = |new: fn(u64, Graph, Budget) -> TranscodeCache| {
            let versions: Vec<_> = rates_bps.iter().copied().map(Version::new).collect();
            let cost = |_, target: u8| Some(rates_bps[usize::from(target)] / transcoder.speed_bps);
            let graph = Graph::from_costs(&versions, cost).map_err(|error| {
                Failure::bad_input(error).about(format_args!("--policy {}", self.name()))
            })?;
            Ok::<_, Failure>(Box::new(new(capacity_bytes, graph, transcoder.budget)))
        };
        let layers = |cache: LayeredCache| Box::new(Layers::new(Box::new(cache), rates_bps));
        let published = |settings| layers(LayeredCache::published(capacity_bytes, settings));
        Ok(Some(match self {
            Self::Belady => return Ok(None),
            Self::Lru => Box::new(Lru::new(capacity_bytes)),
            Self::S3fifo => Box::new(S3Fifo::new(capacity_bytes)),
            Self::Playhead => Box::new(PlayheadCache::new(capacity_bytes)),
            Self::Transcode => transcoding(TranscodeCache::new)?,
            Self::TranscodePaper => transcoding(TranscodeCache::published)?,
            Self::Layered => layers(LayeredCache::new(capacity_bytes)),
            Self::LayeredPaper => published(Settings::default()),
            Self::LayeredFixed => published(
                Settings::default()
                    .with_fixed_partition(0.5)
                    .map_err(Failure::bad_input)?,
            ),
        }))
    }
}
