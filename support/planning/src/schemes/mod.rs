//! A planner for each kind of scheme.

mod outcome;
pub(crate) mod sharing;
pub(crate) mod stretches;
pub(crate) mod whole_titles;

pub use outcome::Figures;
pub(crate) use outcome::Outcome;
