#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod plan;
mod planner;
mod problem;
mod scheduler;
mod validate;

pub use error::Error;
pub use plan::{Plan, Prefix, TitlePlan};
pub use planner::plan;
pub use problem::{Problem, Scheme, Title, Version};
pub use scheduler::{Leg, Schedule, Scheduler, Source};
pub use validate::MAX_VERSIONS;
