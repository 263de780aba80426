//! multiversion-cache: prefixes, batches and patches.

mod plan;
mod scheduler;

pub use plan::*;
pub use scheduler::*;

use crate::abi::Error;

impl From<multiversion_cache::Error> for Error {
    fn from(error: multiversion_cache::Error) -> Self {
        Self::of_planner(error, false)
    }
}
