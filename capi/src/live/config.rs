//! What a live cache is made from.

use super::layered::reel_layered_settings;
use super::transcode::{reel_transcode_budget, reel_transcode_graph};
use crate::abi::growable;

/// Policy: follows the viewers. For ordinary HLS and DASH segments; it has no settings.
pub const REEL_CACHE_PLAYHEAD: u32 = 0;
/// Policy: makes lower renditions from cached ones. Needs `graph`, and takes `budget`.
pub const REEL_CACHE_TRANSCODE: u32 = 1;
/// Policy: as `REEL_CACHE_TRANSCODE`, with the paper's replacement.
pub const REEL_CACHE_TRANSCODE_PUBLISHED: u32 = 2;
/// Policy: stores layers, and none without those below it. A key's `rendition` is the layer.
pub const REEL_CACHE_LAYERED: u32 = 3;
/// Policy: as `REEL_CACHE_LAYERED`, with the paper's partitions and priority. Takes `layered`.
pub const REEL_CACHE_LAYERED_PUBLISHED: u32 = 4;

/// The largest object that a live cache stores.
pub const REEL_CACHE_MAX_OBJECT_BYTES: u64 = 1099511627775;
/// The most shards in a live cache.
pub const REEL_CACHE_MAX_SHARDS: u32 = 1024;
const _: () = assert!(REEL_CACHE_MAX_OBJECT_BYTES == cache_core::MAX_OBJECT_BYTES);
const _: () = assert!(REEL_CACHE_MAX_SHARDS as usize == cache_core::MAX_SHARDS);

/// What a live cache is made from. A pointer that the policy does not take must be NULL.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_cache_config {
    /// The sizeof this struct.
    pub size: usize,
    /// The limit on the stored bytes.
    pub capacity_bytes: u64,
    /// A `REEL_CACHE_` policy.
    pub policy: u32,
    /// 0 for a cache that follows the usual rule for threads. Otherwise any calls but
    /// `reel_cache_free` may run concurrently: titles are spread over this many caches, each with
    /// its own lock and history, and an equal part of the capacity and the budget. One title can
    /// use only its shard's part of each.
    pub shards: u32,
    /// Which rendition can be made from which.
    pub graph: *const reel_transcode_graph,
    /// The limits on transcoding and fetching, or NULL for none.
    pub budget: *const reel_transcode_budget,
    /// The paper's settings, or NULL for the defaults.
    pub layered: *const reel_layered_settings,
    /// 1 to track the objects that are being fetched or made: see `reel_cache_reserve`. Requests may
    /// then get `REEL_ANSWER_JOIN`, and they check the budget but leave the charge to that call.
    pub work_in_flight: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_cache_config, policy);

impl reel_cache_config {
    /// The names of the pointers that are not NULL.
    pub(super) fn given(&self) -> impl Iterator<Item = &'static str> {
        let pointers = [
            ("graph", self.graph.is_null()),
            ("budget", self.budget.is_null()),
            ("layered", self.layered.is_null()),
        ];
        pointers
            .into_iter()
            .filter_map(|(field, is_null)| (!is_null).then_some(field))
    }
}
