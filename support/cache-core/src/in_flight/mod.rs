//! Work in flight, for any policy.
//!
//! To the policy inside, reserved room is an object that it has admitted and that holds one pin.
//! This wrapper hides such objects from the host until they are committed.

mod jobs;
mod policy;

pub use jobs::{InFlight, Reservation};
pub use policy::inner_snapshot;
