#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod in_flight;
#[doc(hidden)]
pub mod parts;
mod policy;
mod request;
mod shared;
pub mod snapshot;
mod stats;
mod version;

pub use error::{BadSetting, Error, Refusal};
pub use in_flight::{InFlight, Reservation, inner_snapshot};
pub use policy::Policy;
pub use request::{Answer, Key, Request};
pub use shared::{Locked, MAX_SHARDS, Shared};
pub use snapshot::SnapshotError;
pub use stats::Stats;
pub use version::{Device, Version};

/// The largest object that a cache stores, just under 1 TiB.
pub const MAX_OBJECT_BYTES: u64 = (1 << 40) - 1;

/// The most objects that one cache stores.
pub const MAX_OBJECTS: usize = i32::MAX as usize;

/// The most pins that one object holds at a time.
pub const MAX_PINS: u16 = u16::MAX;

/// The most jobs that one [`InFlight`] tracks at a time.
pub const MAX_JOBS: usize = 1 << 20;
