//! The C ABI of Reelcache. `include/reelcache.h` is generated from this crate, and opens with the
//! rules that every call follows. Rust programs use the paper crates directly.
#![allow(non_camel_case_types, reason = "the names are C's")]
#![allow(
    clippy::missing_safety_doc,
    reason = "the header's opening states the rules once"
)]

mod abi;
mod fgs;
mod frame;
mod live;
mod multiversion;
mod pattern;
mod saved;

pub use abi::reel_range;
pub use abi::status::*;
pub use abi::version::*;
pub use fgs::*;
pub use frame::*;
pub use live::*;
pub use multiversion::*;
pub use pattern::*;
pub use saved::*;
