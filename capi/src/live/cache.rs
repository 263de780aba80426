//! The handle, and the calls that concern a whole cache.

use std::any::Any;

use cache_core::{Shared, Stats};
use layered_cache::LayeredCache;
use playhead_cache::PlayheadCache;
use transcode_cache::{Budget, Graph, TranscodeCache};

use super::engine::{AnyPolicy, Engine};
use super::{
    layered, reel_key, reel_keys, reel_layered_settings, reel_transcode_budget,
    reel_transcode_graph, transcode,
};
use crate::abi::{self, Error, Guarded, Out, OutList, OutSized, Result, growable, handle};
use crate::reel_status;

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
}
growable!(reel_cache_config, policy);

/// A live cache: it decides, request by request, what the host stores. Stored bytes never exceed
/// the capacity, a pinned object is never a victim, and memory does not grow with uptime.
pub struct reel_cache(Guarded<Engine>);
handle!(reel_cache, Engine, "cache");

type Maker = Box<dyn Fn(u64) -> Box<dyn AnyPolicy>>;

/// What makes the policy from a capacity. The pointers in `config` follow the header's rules.
unsafe fn maker(config: &reel_cache_config) -> Result<Maker> {
    let transcoding = |new: fn(u64, Graph, Budget) -> TranscodeCache| -> Result<Maker> {
        // SAFETY: the caller vouches for both pointers.
        let (graph, budget) = unsafe {
            let parts = config.shards.max(1) as usize;
            (
                abi::borrow("graph", config.graph)?.clone(),
                transcode::read_budget(config.budget, parts)?,
            )
        };
        Ok(Box::new(move |bytes| {
            Box::new(new(bytes, graph.clone(), budget))
        }))
    };
    let maker: Maker = match config.policy {
        REEL_CACHE_PLAYHEAD => Box::new(|bytes| Box::new(PlayheadCache::new(bytes))),
        REEL_CACHE_TRANSCODE => transcoding(TranscodeCache::new)?,
        REEL_CACHE_TRANSCODE_PUBLISHED => transcoding(TranscodeCache::published)?,
        REEL_CACHE_LAYERED => Box::new(|bytes| Box::new(LayeredCache::new(bytes))),
        REEL_CACHE_LAYERED_PUBLISHED => {
            // SAFETY: the caller vouches for the pointer.
            let settings = unsafe { layered::read_settings(config.layered) }?;
            Box::new(move |bytes| Box::new(LayeredCache::published(bytes, settings)))
        }
        other => return Err(Error::unknown_value("policy", other)),
    };
    let transcodes = matches!(
        config.policy,
        REEL_CACHE_TRANSCODE | REEL_CACHE_TRANSCODE_PUBLISHED
    );
    let pointers = [
        ("graph", config.graph.is_null() || transcodes),
        ("budget", config.budget.is_null() || transcodes),
        (
            "layered",
            config.layered.is_null() || config.policy == REEL_CACHE_LAYERED_PUBLISHED,
        ),
    ];
    match pointers.into_iter().find(|(_, is_allowed)| !is_allowed) {
        Some((field, _)) => Err(Error::invalid(field, "must be NULL for this policy")),
        None => Ok(maker),
    }
}

/// An empty cache. Free `*cache` with `reel_cache_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_new(
    config: *const reel_cache_config,
    cache: *mut *mut reel_cache,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let (config, out) = (abi::sized("config", config)?, Out::new("cache", cache)?);
        let make = maker(&config)?;
        out.give(match config.shards {
            0 => Engine::plain(make(config.capacity_bytes)),
            shards => Engine::Sharded(Shared::new(config.capacity_bytes, shards as usize, make)?),
        })
    })
}

/// Frees a cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_free(cache: *mut reel_cache) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(cache) }
}

/// Changes the capacity, and fills `victims` with what must go. Gives `REEL_ERROR_PINNED` if what
/// the pins protect would not fit; with shards, in any one shard's part.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_resize(
    cache: *mut reel_cache,
    capacity_bytes: u64,
    victims: *mut reel_keys,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            abi::borrow_mut("victims", victims)?.refill(|victims| {
                Ok(match engine {
                    Engine::Sharded(shared) => shared.resize(capacity_bytes, victims),
                    Engine::Plain(_) => {
                        engine.change(0, |policy| policy.resize(capacity_bytes, victims))
                    }
                }?)
            })
        })
    }
}

/// What a cache holds now, and what it has done since it was created. Snapshots keep the counts.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_cache_summary {
    /// The sizeof this struct.
    pub size: usize,
    /// The limit on `stored_bytes`.
    pub capacity_bytes: u64,
    /// The total size of the cached objects.
    pub stored_bytes: u64,
    /// The total size of the objects that hold a pin.
    pub pinned_bytes: u64,
    /// The number of cached objects.
    pub objects: u64,
    /// Requests answered with `REEL_ANSWER_HIT`.
    pub hits: u64,
    /// Requests answered with `REEL_ANSWER_TRANSCODE`.
    pub transcodes: u64,
    /// Requests answered with `REEL_ANSWER_PARTIAL`.
    pub partial_hits: u64,
    /// Requests answered with `REEL_ANSWER_ORIGIN`.
    pub misses: u64,
    /// Requests answered with `REEL_ANSWER_BLOCKED`.
    pub blocked: u64,
    /// Objects admitted.
    pub admissions: u64,
    /// Objects refused.
    pub refusals: u64,
    /// Objects handed to the host as victims.
    pub evictions: u64,
    /// The total size of what the pins protect, which includes the layers below a pinned one.
    pub protected_bytes: u64,
    /// The `REEL_CACHE_` policy, as in the config of this cache or of the one that was saved.
    pub policy: u32,
    /// The shards, likewise.
    pub shards: u32,
}
growable!(reel_cache_summary, stored_bytes);

#[inline]
fn number_of(policy: &dyn Any) -> u32 {
    let transcode = policy.downcast_ref().map(TranscodeCache::is_published);
    match (
        transcode,
        policy.downcast_ref().map(LayeredCache::base_share),
    ) {
        (Some(false), _) => REEL_CACHE_TRANSCODE,
        (Some(true), _) => REEL_CACHE_TRANSCODE_PUBLISHED,
        (_, Some(None)) => REEL_CACHE_LAYERED,
        (_, Some(Some(_))) => REEL_CACHE_LAYERED_PUBLISHED,
        (None, None) => REEL_CACHE_PLAYHEAD,
    }
}

/// The cache's totals and counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_describe(
    cache: *const reel_cache,
    summary: *mut reel_cache_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            let out = OutSized::new("summary", summary)?;
            let (mut stats, mut protected_bytes, mut policy) = (Stats::default(), 0u64, 0);
            engine.view_each(|shard| {
                stats = [stats, shard.stats()].into_iter().sum();
                protected_bytes = protected_bytes.saturating_add(shard.protected_bytes());
                policy = number_of(shard);
            });
            out.set(reel_cache_summary {
                size: 0,
                capacity_bytes: stats.capacity_bytes,
                stored_bytes: stats.stored_bytes,
                pinned_bytes: stats.pinned_bytes,
                objects: stats.objects,
                hits: stats.hits,
                transcodes: stats.transcodes,
                partial_hits: stats.partial_hits,
                misses: stats.misses,
                blocked: stats.blocked,
                admissions: stats.admissions,
                refusals: stats.refusals,
                evictions: stats.evictions,
                protected_bytes,
                policy,
                shards: match engine {
                    Engine::Sharded(shared) => shared.shards() as u32,
                    Engine::Plain(_) => 0,
                },
            })
        })
    }
}

/// A cached object.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_cache_object {
    /// Its key.
    pub key: reel_key,
    /// Its size.
    pub size_bytes: u64,
    /// The pins that it holds.
    pub pins: u64,
}
growable!(reel_cache_object, size_bytes);

/// Lists the cached objects in no order, so that a host can check a loaded cache against its
/// storage. It takes time in proportion to their number. With shards, `*count` may have grown
/// since you asked for it: if it exceeds `capacity`, call again with more room.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_objects(
    cache: *const reel_cache,
    objects: *mut reel_cache_object,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            let out = OutList::new("objects", objects, capacity, stride, count)?;
            let mut list = Vec::new();
            engine.view_each(|policy| {
                policy.for_each_object(&mut |key, size_bytes, pins| {
                    list.push(reel_cache_object {
                        key: key.into(),
                        size_bytes,
                        pins: pins.into(),
                    });
                });
            });
            out.set(list.into_iter())
        })
    }
}
