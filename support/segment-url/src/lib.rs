#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod date;
mod error;
mod fields;
mod grammar;
mod pattern;
mod search;
mod url;

pub use error::Error;
pub use fields::{Fields, Parts};
pub use pattern::Pattern;
pub use url::{path_of, query_of};
