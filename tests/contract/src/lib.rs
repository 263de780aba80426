//! The tests that every live cache must pass. In a policy's `tests/contract.rs`:
//!
//! ```text
//! reelcache_contract::contract_tests!(tuned, MyCache::new, Objects::Independent, "tuned-1.snapshot");
//! ```
//!
//! The last arguments name committed snapshots under `tests/samples/`, one for each format. To add
//! one, run the tests once with `WRITE_SAMPLES=1`. Linking this crate installs a counting allocator.
#![forbid(unsafe_code)]

mod calls;
mod checks;
mod host;
mod jobs;
mod serve;
mod snapshots;

pub use allocation_counter::measure as count_allocations;
pub use calls::{Call, Calls, Outcome, RENDITIONS, Reply};
pub use checks::{history_is_bounded, hits_allocate_nothing, limits_are_enforced, promises_hold};
pub use host::{Host, Objects};
pub use jobs::{forged_jobs_are_harmless, jobs_keep_their_promises, with_jobs};
pub use serve::serve;
pub use snapshots::{damage_is_refused, exercise, forgeries_are_harmless, reseal, sample_loads};

/// A capacity at which [`Calls`] keep a cache full.
pub const CAPACITY_BYTES: u64 = 4000;

/// Declares a module of contract tests for the policy that `$new` makes from a capacity. The policy
/// must accept [`RENDITIONS`] renditions.
#[macro_export]
macro_rules! contract_tests {
    ($module:ident, $new:expr, $objects:expr, $($sample:literal),+ $(,)?) => {
        mod $module {
            use super::*;

            #[test]
            fn promises_hold() {
                $crate::promises_hold($new, $objects);
            }

            #[test]
            fn limits_are_enforced() {
                $crate::limits_are_enforced($new);
            }

            #[test]
            fn hits_allocate_nothing() {
                $crate::hits_allocate_nothing($new);
            }

            #[test]
            fn history_is_bounded() {
                $crate::history_is_bounded($new);
            }

            #[test]
            fn damage_is_refused() {
                $crate::damage_is_refused($new, $objects);
            }

            #[test]
            fn forgeries_are_harmless() {
                $crate::forgeries_are_harmless($new, $objects);
            }

            #[test]
            fn jobs_keep_their_promises() {
                $crate::jobs_keep_their_promises($new, $objects);
            }

            #[test]
            fn forged_jobs_are_harmless() {
                $crate::forged_jobs_are_harmless($new, $objects);
            }

            #[test]
            fn sample_loads() {
                for path in [$(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/", $sample)),+] {
                    $crate::sample_loads($new, $objects, path.as_ref());
                }
            }
        }
    };
}
