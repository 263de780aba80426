//! Saving and loading.

use cache_core::snapshot::policy_name;
use cache_core::{Shared, SnapshotError};

use super::engine::{Engine, reel_cache};
use super::policies::load;
use crate::abi::{self, Error, Guarded, Out, handle};
use crate::{REEL_ERROR_INVALID, REEL_ERROR_UNSUPPORTED, reel_status};

impl From<SnapshotError> for Error {
    fn from(error: SnapshotError) -> Self {
        let is_unknown = matches!(
            error,
            SnapshotError::Newer { .. } | SnapshotError::WrongPolicy { .. }
        );
        Self::new(
            if is_unknown {
                REEL_ERROR_UNSUPPORTED
            } else {
                REEL_ERROR_INVALID
            },
            error,
        )
    }
}

/// The saved state of a live cache, as versioned and checksummed bytes.
pub struct reel_snapshot(Guarded<Vec<u8>>);
handle!(reel_snapshot, Vec<u8>, "snapshot");

/// Saves the whole state, with its policy, settings, shards, pins and jobs. Shards are saved one at a
/// time, so do not resize meanwhile. Free `*snapshot` with `reel_snapshot_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_save(
    cache: *const reel_cache,
    snapshot: *mut *mut reel_snapshot,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            Out::new("snapshot", snapshot)?.give(match engine {
                Engine::Sharded(shared) => shared.save(),
                Engine::Plain(_) => engine.view(0, |policy| policy.save()),
            })
        })
    }
}

/// The snapshot's `*count` bytes, for the host to store.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_snapshot_view(
    snapshot: *const reel_snapshot,
    bytes: *mut *const u8,
    count: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(snapshot, |saved| {
            let (bytes, count) = (Out::new("bytes", bytes)?, Out::new("count", count)?);
            bytes
                .set(saved.as_ptr())
                .and_then(|()| count.set(saved.len()))
        })
    }
}

/// Frees a snapshot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_snapshot_free(snapshot: *mut reel_snapshot) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(snapshot) }
}

/// The cache that was saved. In the same release, it decides as that one would have. Damaged bytes
/// give `REEL_ERROR_INVALID`, and those of a later release `REEL_ERROR_UNSUPPORTED`. Free `*cache`
/// with `reel_cache_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_load(
    bytes: *const u8,
    count: usize,
    cache: *mut *mut reel_cache,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let (snapshot, out) = (
            abi::array("bytes", bytes, count, usize::MAX)?,
            Out::new("cache", cache)?,
        );
        out.give(if policy_name(snapshot)? == <Shared>::NAME {
            Engine::Sharded(Shared::load(snapshot, load)?)
        } else {
            Engine::plain(load(snapshot)?)
        })
    })
}
