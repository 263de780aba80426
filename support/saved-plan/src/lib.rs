#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod check;
mod error;
pub mod json;
mod plan;
mod serve;

pub use error::Error;
pub use plan::{SavedPlan, SavedTitle, Scheme, Stretch};
