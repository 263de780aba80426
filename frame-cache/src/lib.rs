#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod inverse;
mod model;
mod planner;
mod ranges;

pub use error::Error;
pub use inverse::{least_bandwidth, least_buffer};
pub use model::{Link, MAX_BYTES, MAX_FRAMES, Policy, Video};
pub use planner::{Plan, plan};
pub use ranges::{ByteRanges, byte_ranges};
