//! Building blocks for a [`Policy`](crate::Policy). A host needs none of them.

mod clock;
mod history;
mod popularity;
mod random;
mod sampler;
mod store;

pub use clock::Clock;
pub use history::History;
pub use popularity::{Demand, Popularity};
pub use random::{Random, hash_pair};
pub use sampler::Sampler;
pub use store::{Entry, Store};
