//! What the planner answers.

/// What to store and how fast to stream, with what that costs.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Plan {
    /// Utility per request. With no demand at all, every title counts alike.
    pub mean_utility: f64,
    /// Mean traffic from the origin.
    pub origin_bps: f64,
    /// The same with no cache and full rates.
    pub uncached_origin_bps: f64,
    /// The cache that the plan uses.
    pub cached_bytes: u64,
    /// One entry for each title of the problem, in its order.
    pub titles: Vec<TitlePlan>,
}

/// One title's part of a plan.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TitlePlan {
    /// The title's id.
    pub id: String,
    /// Its traffic from the origin.
    pub origin_bps: f64,
    /// Its part of the cache.
    pub cached_bytes: u64,
    /// The streaming rate of each class, in the order of the title's `clients`.
    pub streaming_bps: Vec<f64>,
    /// What is stored of each section, in order. With replicated coding there is one such run for
    /// each class, in the order of `clients`.
    pub sections: Vec<CachedSection>,
}

/// The stored part of a section: its first `cached_s` seconds at `cached_bps`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CachedSection {
    /// With replicated coding, the class whose stream this is.
    #[cfg_attr(
        feature = "serde",
        serde(default, skip_serializing_if = "Option::is_none")
    )]
    pub client: Option<u32>,
    /// Where the section starts in the title.
    pub start_s: f64,
    /// How much of it is stored; 0 for nothing.
    pub cached_s: f64,
    /// At what rate; 0 for nothing.
    pub cached_bps: f64,
}

impl CachedSection {
    /// A stored stretch of a scalable stream.
    pub fn new(start_s: f64, cached_s: f64, cached_bps: f64) -> Self {
        Self {
            client: None,
            start_s,
            cached_s,
            cached_bps,
        }
    }
}
