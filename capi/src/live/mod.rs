//! The live caches, behind one handle.

mod cache;
mod calls;
mod config;
mod directory;
mod engine;
mod handoff;
mod in_flight;
mod keys;
mod layered;
mod policies;
mod renditions;
mod snapshot;
mod transcode;

pub use cache::*;
pub use calls::*;
pub use config::*;
pub use directory::*;
pub use engine::reel_cache;
pub use handoff::*;
pub use in_flight::*;
pub use keys::*;
pub use layered::*;
pub use renditions::*;
pub use snapshot::*;
pub use transcode::*;

use crate::abi::Error;
use crate::{
    REEL_ERROR_INVALID, REEL_ERROR_NOT_FOUND, REEL_ERROR_PINNED, REEL_ERROR_TOO_MANY_PINS,
};

impl From<cache_core::Error> for Error {
    fn from(error: cache_core::Error) -> Self {
        let status = match error {
            cache_core::Error::NotCached | cache_core::Error::NoJob => REEL_ERROR_NOT_FOUND,
            cache_core::Error::Pinned => REEL_ERROR_PINNED,
            cache_core::Error::TooManyPins => REEL_ERROR_TOO_MANY_PINS,
            _ => REEL_ERROR_INVALID,
        };
        Self::new(status, error)
    }
}

impl From<cache_core::BadSetting> for Error {
    fn from(error: cache_core::BadSetting) -> Self {
        Self::new(REEL_ERROR_INVALID, error)
    }
}
