#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod plan;
mod planner;
mod problem;
mod retention;
mod scheduler;
mod sharing;
mod validate;

pub use error::Error;
pub use plan::{Plan, Prefix, TitlePlan};
pub use planner::plan;
pub use problem::{Problem, Scheme, Title, Version};
pub use retention::{MAX_RETENTION_POINTS, Retention, Section};
pub use scheduler::{Leg, Schedule, Scheduler, Source};
pub use sharing::tune;
pub use validate::MAX_VERSIONS;
