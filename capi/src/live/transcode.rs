//! What only a transcoding cache has.

use std::num::NonZeroU64;

use cache_core::BadSetting;
use transcode_cache::{Budget, Graph, Segmentation, TranscodeCache};

use super::calls::view;
use super::engine::{AnyPolicy, Engine, downcast, find_mut, wrong_policy};
use super::keys::rendition;
use super::renditions::{read_device, read_ladder};
use super::{reel_cache, reel_device, reel_key, reel_keys, reel_rendition};
use crate::abi::{self, Error, Guarded, Out, OutList, Result, growable, handle};
use crate::{REEL_ERROR_INFEASIBLE, reel_range, reel_status};

const NAME: &str = "REEL_CACHE_TRANSCODE";

/// The most renditions in a `reel_transcode_graph`.
pub const REEL_TRANSCODE_MAX_RENDITIONS: usize = 16;
const _: () = assert!(REEL_TRANSCODE_MAX_RENDITIONS == transcode_cache::MAX_VERSIONS);

/// A ladder, and what it costs to make one rendition from another. A cost is processor time over
/// playing time, and only one of at most 1 is used. Give either `costs` or the speeds.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_transcode_ladder {
    /// The sizeof this struct.
    pub size: usize,
    /// Lowest rate first. With the speeds, each must state its frames.
    pub renditions: *const reel_rendition,
    /// Their number, n.
    pub rendition_count: usize,
    /// The sizeof one.
    pub rendition_stride: usize,
    /// NULL, or n * n costs at `[source * n + target]`, INFINITY where there is no way. Only those
    /// with the source above the target are used.
    pub costs: *const f64,
    /// What one core encodes.
    pub encode_pixels_per_s: f64,
    /// What one core decodes, or 0 if decoding is free.
    pub decode_pixels_per_s: f64,
    /// The speed of one fetch, which `REEL_CACHE_TRANSCODE_PUBLISHED` weighs against transcoding,
    /// or 0 for the lowest rendition's rate.
    pub origin_link_bps: f64,
}
growable!(reel_transcode_ladder, encode_pixels_per_s);

/// Which rendition can be made from which: the paper's object relation graph.
pub struct reel_transcode_graph(Guarded<Graph>);
handle!(reel_transcode_graph, Graph, "graph");

/// The graph of a ladder. Free `*graph` with `reel_transcode_graph_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_transcode_graph_new(
    ladder: *const reel_transcode_ladder,
    graph: *mut *mut reel_transcode_graph,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let (ladder, out) = (abi::sized("ladder", ladder)?, Out::new("graph", graph)?);
        let list = (
            ladder.renditions,
            ladder.rendition_count,
            ladder.rendition_stride,
        );
        let versions = read_ladder("renditions", list, REEL_TRANSCODE_MAX_RENDITIONS)?;
        let (count, encode, decode) = (
            versions.len(),
            ladder.encode_pixels_per_s,
            ladder.decode_pixels_per_s,
        );
        let graph = if ladder.costs.is_null() {
            Graph::from_speeds(
                &versions,
                encode,
                if decode == 0.0 { f64::INFINITY } else { decode },
            )?
        } else if encode == 0.0 && decode == 0.0 {
            let costs = abi::array("costs", ladder.costs, count * count, usize::MAX)?;
            Graph::from_costs(&versions, |source, target| {
                Some(costs[usize::from(source) * count + usize::from(target)])
            })?
        } else {
            return Err(Error::invalid(
                "costs",
                "must be NULL when a speed is given",
            ));
        };
        out.give(match ladder.origin_link_bps {
            0.0 => graph,
            link_bps => graph.with_origin_link_bps(link_bps)?,
        })
    })
}

/// Frees a graph.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_transcode_graph_free(graph: *mut reel_transcode_graph) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(graph) }
}

/// Lists the graph's renditions, lowest first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_transcode_graph_renditions(
    graph: *const reel_transcode_graph,
    renditions: *mut reel_rendition,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(graph, |graph| {
            OutList::new("renditions", renditions, capacity, stride, count)?
                .set(graph.versions().iter().map(reel_rendition::from))
        })
    }
}

/// The cost of making `target` from `source`, or INFINITY if there is no way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_transcode_graph_cost(
    graph: *const reel_transcode_graph,
    source: u32,
    target: u32,
    cost: *mut f64,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(graph, |graph| {
            let found = graph.cost(rendition("source", source)?, rendition("target", target)?);
            Out::new("cost", cost)?.set(found.unwrap_or(f64::INFINITY))
        })
    }
}

/// The highest rendition that a device can receive and show, or `REEL_ERROR_INFEASIBLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_transcode_graph_choose(
    graph: *const reel_transcode_graph,
    device: *const reel_device,
    rendition: *mut u32,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(graph, |graph| {
            let out = Out::new("rendition", rendition)?;
            let chosen = graph.version_for(&read_device(device)?);
            out.set(
                chosen
                    .ok_or_else(|| {
                        Error::new(REEL_ERROR_INFEASIBLE, "device: no rendition suits it")
                    })?
                    .into(),
            )
        })
    }
}

/// How much transcoding and fetching a cache may order. A request that neither allows is blocked.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_transcode_budget {
    /// The sizeof this struct.
    pub size: usize,
    /// 1 to keep to `cpu_cores`.
    pub limit_cpu: u32,
    /// 1 to keep to `origin_bps`.
    pub limit_origin: u32,
    /// The cores that transcoding may keep busy. It is 0 without its flag.
    pub cpu_cores: f64,
    /// The traffic from the origin, charged with each request's size. An object of unknown size is
    /// taken to play as long as the last one offered. It is 0 without its flag.
    pub origin_bps: f64,
    /// The longest that a job may wait behind earlier ones, or 0 for 1 s.
    pub burst_s: f64,
}
growable!(reel_transcode_budget, burst_s);

/// One of `parts` equal shares of the caller's budget, which is NULL or readable.
pub(super) unsafe fn read_budget(
    budget: *const reel_transcode_budget,
    parts: usize,
) -> Result<Budget> {
    if budget.is_null() {
        return Ok(Budget::unlimited());
    }
    // SAFETY: the caller vouches for the struct.
    let given = unsafe { abi::sized("budget", budget) }?;
    let share = |flag_name, flag, field, rate: f64| -> Result<f64> {
        let is_limited = abi::flag(flag_name, flag)?;
        BadSetting::unless(rate >= 0.0, field, "at least 0", rate)?;
        BadSetting::unless(
            is_limited || rate == 0.0,
            field,
            format_args!("0 without {flag_name}"),
            rate,
        )?;
        Ok(if is_limited {
            rate / parts as f64
        } else {
            f64::INFINITY
        })
    };
    let budget = Budget::unlimited()
        .with_cpu_cores(share(
            "limit_cpu",
            given.limit_cpu,
            "cpu_cores",
            given.cpu_cores,
        )?)?
        .with_origin_bps(share(
            "limit_origin",
            given.limit_origin,
            "origin_bps",
            given.origin_bps,
        )?)?;
    Ok(if given.burst_s == 0.0 {
        budget
    } else {
        budget.with_burst_s(given.burst_s)?
    })
}

/// Changes the budget of a transcoding cache. NULL lifts the limits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_set_budget(
    cache: *mut reel_cache,
    budget: *const reel_transcode_budget,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            let budget = read_budget(budget, engine.parts())?;
            let set = |policy: &mut dyn AnyPolicy| {
                find_mut::<TranscodeCache>(policy)
                    .map(|cache| cache.set_budget(budget))
                    .ok_or_else(|| wrong_policy(NAME))
            };
            match engine {
                Engine::Sharded(shared) => shared
                    .lock_each()
                    .try_for_each(|mut shard| set(&mut *shard)),
                Engine::Plain(_) => engine.change(0, set),
            }
        })
    }
}

/// A copy of a transcoding cache's graph. Free `*graph` with `reel_transcode_graph_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_graph(
    cache: *const reel_cache,
    graph: *mut *mut reel_transcode_graph,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            engine.view(0, |policy| {
                let cache = downcast::<TranscodeCache>(policy, NAME)?;
                Out::new("graph", graph)?.give(cache.graph().clone())
            })
        })
    }
}

/// Fills `parent` with the cheapest cached source of `key` in a transcoding cache, or leaves it
/// empty if that is the origin. `key` need not be cached.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_parent(
    cache: *const reel_cache,
    key: *const reel_key,
    parent: *mut reel_keys,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        view(cache, key, |policy, key| {
            let cache = downcast::<TranscodeCache>(policy, NAME)?;
            let found = cache.parent_without(key, &|source| !policy.contains(source));
            abi::borrow_mut("parent", parent)?.replace(found)
        })
    }
}

/// Fills `children` with the cached objects whose parent is `key`, in a transcoding cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_children(
    cache: *const reel_cache,
    key: *const reel_key,
    children: *mut reel_keys,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        view(cache, key, |policy, key| {
            let cache = downcast::<TranscodeCache>(policy, NAME)?;
            let is_absent = |other| !policy.contains(other);
            let found = (0..key.rendition)
                .map(|rendition| key.with_rendition(rendition))
                .filter(|&child| {
                    !is_absent(child) && cache.parent_without(child, &is_absent) == Some(key)
                });
            abi::borrow_mut("children", children)?.replace(found)
        })
    }
}

/// The CPUCacheProfit of an object under `REEL_CACHE_TRANSCODE_PUBLISHED`, or
/// `REEL_ERROR_NOT_FOUND` if it is not cached.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_profit(
    cache: *const reel_cache,
    key: *const reel_key,
    profit: *mut f64,
) -> reel_status {
    const PUBLISHED: &str = "REEL_CACHE_TRANSCODE_PUBLISHED";
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        view(cache, key, |policy, key| {
            let (out, cache) = (
                Out::new("profit", profit)?,
                downcast::<TranscodeCache>(policy, PUBLISHED)?,
            );
            policy.size_of(key).ok_or(cache_core::Error::NotCached)?;
            out.set(cache.profit(key).ok_or_else(|| wrong_policy(PUBLISHED))?)
        })
    }
}

fn segmentation(segment_blocks: u64) -> Segmentation {
    NonZeroU64::new(segment_blocks).map_or(Segmentation::Exponential, Segmentation::Fixed)
}

/// The segment that holds `block`, where each has `segment_blocks`. With 0, segments have 1, 1, 2,
/// 4, 8 and so on blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_transcode_segment_of(
    segment_blocks: u64,
    block: u64,
    segment: *mut u64,
) -> reel_status {
    abi::call(|| {
        // SAFETY: the caller's pointer follows the header's rules.
        unsafe { Out::new("segment", segment) }?.set(segmentation(segment_blocks).segment_of(block))
    })
}

/// The blocks of `segment` in a title of `title_blocks`, as a range that is empty past its end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_transcode_blocks_of(
    segment_blocks: u64,
    segment: u64,
    title_blocks: u64,
    blocks: *mut reel_range,
) -> reel_status {
    abi::call(|| {
        let found = segmentation(segment_blocks).blocks_of(segment, title_blocks);
        let range = found.map_or(title_blocks..title_blocks, |blocks| {
            *blocks.start()..blocks.end() + 1
        });
        // SAFETY: the caller's pointer follows the header's rules.
        unsafe { Out::new("blocks", blocks) }?.set(range.into())
    })
}
