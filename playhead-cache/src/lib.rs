#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

// Inside this crate time is counted in ticks, one for each request. That makes every decision
// independent of the host's clock, and of the speed at which a trace is replayed.

mod audience;
mod behaviour;
mod cache;
mod ghosts;
mod histogram;
mod math;
mod ranking;
mod title;
mod titles;
mod viewer;
mod worth;

pub use cache::PlayheadCache;
pub use cache_core::{
    Answer, BadSetting, Error, Key, Locked, MAX_OBJECT_BYTES, MAX_OBJECTS, MAX_PINS, MAX_SHARDS,
    Policy, Refusal, Request, Shared, SnapshotError, Stats,
};

#[cfg(test)]
mod plain_models;
