#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod comparison;
mod error;
pub mod filter;
mod rungs;
mod schemes;
pub mod select;
mod service;
mod setup;
pub mod solve;
pub mod stage;
mod sweep;

pub use comparison::Comparison;
pub use error::Error;
pub use rungs::Rungs;
pub use schemes::Figures;
pub use service::{Rendition, Service, Title, retention};
pub use setup::Setup;
pub use sweep::{Point, Sweep};
