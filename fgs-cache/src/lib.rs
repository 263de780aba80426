#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod plan;
mod planner;
mod problem;
mod stream;
mod utility;
mod validate;

pub use error::Error;
pub use plan::{CachedSection, Plan, TitlePlan};
pub use planner::{plan, plan_streams};
pub use problem::{Client, Coding, Problem, Section, Strategy, Title};
pub use stream::{Cut, Delivery, Frame, MAX_CUTS, MAX_FRAMES, Piece, Source, StreamIndex};
pub use utility::UtilityPoint;
pub use validate::{MAX_CELLS, MAX_TITLES};
