//! Building blocks for a [`Policy`](crate::Policy). A host needs none of them.

mod clock;
mod random;
mod store;

pub use clock::Clock;
pub use random::{Random, hash_pair};
pub use store::{Entry, Store};
