//! fgs-cache: scalable and replicated catalogues, and their streams.

mod cut;
mod delivery;
mod index;
mod plan;
mod problem;

pub use cut::*;
pub use delivery::*;
pub use index::*;
pub use plan::*;
pub use problem::*;

use crate::abi::Error;

impl From<fgs_cache::Error> for Error {
    fn from(error: fgs_cache::Error) -> Self {
        Self::of_planner(&error, error.is_infeasible())
    }
}
