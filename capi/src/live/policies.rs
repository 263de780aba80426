//! The one table of the policies that C can reach.

use std::any::Any;

use cache_core::snapshot::policy_name;
use cache_core::{InFlight, Policy, SnapshotError, inner_snapshot};
use layered_cache::LayeredCache;
use playhead_cache::PlayheadCache;
use transcode_cache::{Budget, Graph, TranscodeCache};

use super::config::{
    REEL_CACHE_LAYERED, REEL_CACHE_LAYERED_PUBLISHED, REEL_CACHE_PLAYHEAD, REEL_CACHE_TRANSCODE,
    REEL_CACHE_TRANSCODE_PUBLISHED, reel_cache_config,
};
use super::engine::{AnyPolicy, find};
use super::{layered, transcode};
use crate::abi::{self, Error, Result};

/// Makes one shard from its capacity.
type Maker = Box<dyn Fn(u64) -> Box<dyn AnyPolicy>>;
type Loaded = std::result::Result<Box<dyn AnyPolicy>, SnapshotError>;
type Jobs = InFlight<dyn Policy>;

struct Row {
    number: u32,
    /// The pointers of the config that it reads. The others must be NULL.
    takes: &'static [&'static str],
    /// The config's pointers must follow the header's rules.
    maker: unsafe fn(&reel_cache_config) -> Result<Maker>,
    /// Whether a cache has this policy.
    is: fn(&dyn AnyPolicy) -> bool,
    rust_type: RustType,
}

const POLICIES: &[Row] = &[
    Row {
        number: REEL_CACHE_PLAYHEAD,
        takes: &[],
        maker: |config| maker_of(config, PlayheadCache::new),
        is: |cache| find::<PlayheadCache>(cache).is_some(),
        rust_type: RustType::of::<PlayheadCache>("playhead"),
    },
    Row {
        number: REEL_CACHE_TRANSCODE,
        takes: &["graph", "budget"],
        // SAFETY: the caller of a maker vouches for the pointers.
        maker: |config| unsafe { transcoding(config, TranscodeCache::new) },
        is: |cache| find(cache).map(TranscodeCache::is_published) == Some(false),
        rust_type: RustType::of::<TranscodeCache>("transcode"),
    },
    Row {
        number: REEL_CACHE_TRANSCODE_PUBLISHED,
        takes: &["graph", "budget"],
        // SAFETY: the caller of a maker vouches for the pointers.
        maker: |config| unsafe { transcoding(config, TranscodeCache::published) },
        is: |cache| find(cache).is_some_and(TranscodeCache::is_published),
        rust_type: RustType::of::<TranscodeCache>("transcode"),
    },
    Row {
        number: REEL_CACHE_LAYERED,
        takes: &[],
        maker: |config| maker_of(config, LayeredCache::new),
        is: |cache| find(cache).map(LayeredCache::base_share) == Some(None),
        rust_type: RustType::of::<LayeredCache>("layered"),
    },
    Row {
        number: REEL_CACHE_LAYERED_PUBLISHED,
        takes: &["layered"],
        maker: |config| {
            // SAFETY: the caller of a maker vouches for the pointer.
            let settings = unsafe { layered::read_settings(config.layered) }?;
            maker_of(config, move |bytes| {
                LayeredCache::published(bytes, settings)
            })
        },
        is: |cache| find(cache).and_then(LayeredCache::base_share).is_some(),
        rust_type: RustType::of::<LayeredCache>("layered"),
    },
];

/// What follows from a policy's type, which several rows may share.
struct RustType {
    snapshot_name: &'static str,
    load: fn(&[u8]) -> Loaded,
    load_in_flight: fn(&[u8]) -> Loaded,
    jobs: fn(&dyn Any) -> Option<&Jobs>,
    jobs_mut: fn(&mut dyn Any) -> Option<&mut Jobs>,
}

impl RustType {
    const fn of<P: AnyPolicy>(snapshot_name: &'static str) -> Self {
        Self {
            snapshot_name,
            load: |snapshot| Ok(Box::new(P::load(snapshot)?)),
            load_in_flight: |snapshot| Ok(Box::new(InFlight::<P>::load(snapshot)?)),
            jobs: |cache| Some(cache.downcast_ref::<InFlight<P>>()?),
            jobs_mut: |cache| Some(cache.downcast_mut::<InFlight<P>>()?),
        }
    }
}

fn maker_of<P: AnyPolicy>(
    config: &reel_cache_config,
    new: impl Fn(u64) -> P + 'static,
) -> Result<Maker> {
    Ok(if abi::flag("work_in_flight", config.work_in_flight)? {
        Box::new(move |bytes| Box::new(InFlight::new(new(bytes))))
    } else {
        Box::new(move |bytes| Box::new(new(bytes)))
    })
}

/// The config's pointers follow the header's rules.
unsafe fn transcoding(
    config: &reel_cache_config,
    new: fn(u64, Graph, Budget) -> TranscodeCache,
) -> Result<Maker> {
    // SAFETY: the caller vouches for both pointers.
    let (graph, budget) = unsafe {
        (
            abi::borrow("graph", config.graph)?.clone(),
            transcode::read_budget(config.budget, config.shards.max(1) as usize)?,
        )
    };
    maker_of(config, move |bytes| new(bytes, graph.clone(), budget))
}

/// What makes the config's policy. Its pointers follow the header's rules.
pub(super) unsafe fn maker(config: &reel_cache_config) -> Result<Maker> {
    let row = POLICIES.iter().find(|row| row.number == config.policy);
    let row = row.ok_or_else(|| Error::unknown_value("policy", config.policy))?;
    abi::reserved(config.reserved)?;
    // SAFETY: the caller vouches for the pointers.
    let maker = unsafe { (row.maker)(config) }?;
    match config.given().find(|field| !row.takes.contains(field)) {
        Some(field) => Err(Error::invalid(field, "must be NULL for this policy")),
        None => Ok(maker),
    }
}

/// The policy that wrote the snapshot of one shard.
pub(super) fn load(snapshot: &[u8]) -> Loaded {
    let inner = inner_snapshot(snapshot)?;
    let name = policy_name(inner.unwrap_or(snapshot))?;
    let mut types = POLICIES.iter().map(|row| &row.rust_type);
    match (types.find(|known| known.snapshot_name == name), inner) {
        (Some(known), None) => (known.load)(snapshot),
        (Some(known), Some(_)) => (known.load_in_flight)(snapshot),
        (None, _) => Err(SnapshotError::WrongPolicy {
            found: name.to_owned(),
        }),
    }
}

/// A cache's `REEL_CACHE_` constant.
pub(super) fn number_of(cache: &dyn AnyPolicy) -> u32 {
    let row = POLICIES.iter().find(|row| (row.is)(cache));
    row.expect("every cache comes from the table").number
}

/// A cache's jobs, if it tracks work in flight.
pub(super) fn jobs(cache: &dyn AnyPolicy) -> Option<&Jobs> {
    POLICIES.iter().find_map(|row| (row.rust_type.jobs)(cache))
}

/// The same, to start or end one.
pub(super) fn jobs_mut(cache: &mut dyn AnyPolicy) -> Option<&mut Jobs> {
    let mut types = POLICIES.iter().map(|row| &row.rust_type);
    let known = types.find(|known| (known.jobs)(cache).is_some())?;
    (known.jobs_mut)(cache)
}
