#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod cache;
mod directory;
mod handoff;
mod layers;
mod published;
mod settings;
mod stack;
mod tuned;

pub use cache::LayeredCache;
pub use cache_core::{
    Answer, BadSetting, Device, Error, InFlight, Key, Locked, MAX_JOBS, MAX_OBJECT_BYTES,
    MAX_OBJECTS, MAX_PINS, MAX_SHARDS, Policy, Refusal, Request, Reservation, Shared,
    SnapshotError, Stats, Version,
};
pub use directory::{Candidate, Directory, DirectoryError, MAX_PROXIES};
pub use handoff::{Delivery, Handoff, HandoffError, Progress};
pub use settings::Settings;
