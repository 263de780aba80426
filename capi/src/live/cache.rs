//! The calls that concern a whole cache.

use cache_core::{Shared, Stats};

use super::config::reel_cache_config;
use super::engine::{Engine, reel_cache};
use super::keys::{reel_key, reel_keys};
use super::policies::{jobs, maker, number_of};
use crate::abi::{self, Out, OutList, OutSized, growable};
use crate::reel_status;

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
    /// The total size of what the pins protect, which includes the layers below a pinned one, and
    /// the room that jobs hold.
    pub protected_bytes: u64,
    /// The `REEL_CACHE_` policy, as in the config of this cache or of the one that was saved.
    pub policy: u32,
    /// The shards, likewise.
    pub shards: u32,
    /// Requests answered with `REEL_ANSWER_JOIN`.
    pub joins: u64,
    /// The jobs that have not ended. If this and `pinned_bytes` are 0, the host has left nothing.
    pub jobs: u64,
    /// The room that jobs hold. It counts against the capacity, beside `stored_bytes`.
    pub reserved_bytes: u64,
    /// As in the config.
    pub work_in_flight: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_cache_summary, stored_bytes);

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
            let mut work_in_flight = false;
            engine.view_each(|shard| {
                stats = [stats, shard.stats()].into_iter().sum();
                protected_bytes = protected_bytes.saturating_add(shard.protected_bytes());
                policy = number_of(shard);
                work_in_flight = jobs(shard).is_some();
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
                joins: stats.joins,
                jobs: stats.jobs,
                reserved_bytes: stats.reserved_bytes,
                work_in_flight: work_in_flight.into(),
                reserved: 0,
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
