#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod budget;
mod cache;
mod graph;
mod ledger;
mod published;
mod segmentation;
mod tuned;

pub use budget::Budget;
pub use cache::TranscodeCache;
pub use cache_core::{
    Answer, BadSetting, Device, Error, InFlight, Key, Locked, MAX_JOBS, MAX_OBJECT_BYTES,
    MAX_OBJECTS, MAX_PINS, MAX_SHARDS, Policy, Refusal, Request, Reservation, Shared,
    SnapshotError, Stats, Version,
};
pub use graph::{Graph, MAX_VERSIONS};
pub use segmentation::Segmentation;

/// The cached objects, with a segment's versions grouped.
type Objects = cache_core::parts::Store<tuned::Note, true>;
