#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod balancer;
mod baselines;
mod error;
mod ladder;
mod layers;
mod playback;
mod recorder;
mod replay;
mod spool;
mod tally;
mod trace;

pub use balancer::{Balance, Balancer};
pub use baselines::{Belady, Lru, S3Fifo};
pub use error::{Error, Result};
pub use ladder::Ladder;
pub use layers::Layers;
pub use playback::{Playback, Viewing};
pub use recorder::Recorder;
pub use replay::{Cache, replay};
pub use tally::{LayerTally, Tally};
pub use trace::{Load, Trace};

/// The most renditions that a [`Trace`] or a ladder may have.
pub const MAX_RENDITIONS: usize = 256;

/// The most nodes behind a [`Balancer`].
pub const MAX_NODES: usize = 1024;

/// The most requests that a [`Playback`] makes.
pub const MAX_PLAYED_REQUESTS: u64 = 1_000_000_000;
