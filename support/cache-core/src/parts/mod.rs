//! What the live caches are built from. It is public only so that they can share it, and may change
//! in any release; they depend on this crate's exact version.

mod charge;
mod clock;
mod demand;
mod history;
mod hit_density;
mod paged_table;
mod paged_vec;
mod popularity;
mod random;
mod room;
mod sampler;
mod store;

pub use charge::Charge;
pub use clock::Clock;
pub use demand::Demand;
pub use history::History;
pub use paged_table::PagedTable;
pub use paged_vec::PagedVec;
pub use popularity::{Place, Popularity};
pub use random::{Random, hash_pair};
pub use room::check_room;
pub use sampler::Sampler;
pub use store::{Entry, Store};
