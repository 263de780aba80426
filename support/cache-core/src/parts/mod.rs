//! What the live caches are built from. It is public only so that they can share it, and may change
//! in any release; they depend on this crate's exact version.

mod clock;
mod history;
mod paged_table;
mod paged_vec;
mod popularity;
mod random;
mod room;
mod sampler;
mod store;

pub use clock::Clock;
pub use history::History;
pub use paged_table::PagedTable;
pub use paged_vec::PagedVec;
pub use popularity::{Demand, Popularity};
pub use random::{Random, hash_pair};
pub use room::check_room;
pub use sampler::Sampler;
pub use store::{Entry, Store};
