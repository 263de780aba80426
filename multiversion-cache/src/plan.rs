//! What the planner answers.

/// The prefixes to store, with what they save.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Plan {
    /// Mean traffic from the origin.
    pub origin_bps: f64,
    /// The same with no cache and no sharing, which is also the traffic to the clients.
    pub uncached_origin_bps: f64,
    /// The cost of both links.
    pub cost_per_s: f64,
    /// The size of the prefixes. A version's last grain may be partly used.
    pub cached_bytes: u64,
    /// No plan has less traffic than `origin_bps × (1 − optimality_gap)`. 0 if this one is optimal,
    /// and 1 with a retention curve, for which no bound is proved.
    pub optimality_gap: f64,
    /// The mean size of what the proxy holds of shared suffixes for viewers who are behind them.
    /// It is not part of the cache. A plan stored by release 0.1.0 reads as 0, here and below.
    #[cfg_attr(feature = "serde", serde(default))]
    pub relay_buffer_bytes: u64,
    /// The mean number of viewers whose stream is being transcoded.
    #[cfg_attr(feature = "serde", serde(default))]
    pub transcodes: f64,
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
    /// Its part of the relay buffer.
    #[cfg_attr(feature = "serde", serde(default))]
    pub relay_buffer_bytes: u64,
    /// Its part of the transcoding.
    #[cfg_attr(feature = "serde", serde(default))]
    pub transcodes: f64,
    /// The versions whose streams are shared, ascending by index: at most one with a transcoder.
    pub prefixes: Vec<Prefix>,
}

/// A version whose start is stored and whose suffix is shared.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Prefix {
    /// Its index in the title's `versions`.
    pub version: usize,
    /// The stored playing time. It may be 0, since patching pays even then.
    pub cached_s: f64,
    /// The stored size.
    pub cached_bytes: u64,
    /// For how long after a suffix has started later viewers still join it. 0 under VBatch.
    pub patch_threshold_s: f64,
}

impl Prefix {
    /// A prefix of an earlier plan, for [`Scheduler::from_prefixes`](crate::Scheduler::from_prefixes).
    pub fn new(version: usize, cached_s: f64, cached_bytes: u64, patch_threshold_s: f64) -> Self {
        Self {
            version,
            cached_s,
            cached_bytes,
            patch_threshold_s,
        }
    }
}
