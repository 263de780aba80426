#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod error;
mod index;
mod nal;
mod rbsp;
mod scalability;
mod sequence;

pub use error::Error;
pub use index::{Frame, Index};
