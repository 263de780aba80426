//! The directory of proxies.

use std::collections::BTreeMap;

use cache_core::BadSetting;
use layered_cache::{Directory, DirectoryError};

use crate::abi::{self, Error, Guarded, Out, OutList, growable, handle};
use crate::{REEL_ERROR_INVALID, REEL_ERROR_NOT_FOUND, reel_status};

/// The most proxies in a `reel_directory`.
pub const REEL_DIRECTORY_MAX_PROXIES: usize = 65536;
const _: () = assert!(REEL_DIRECTORY_MAX_PROXIES == layered_cache::MAX_PROXIES);

impl From<DirectoryError> for Error {
    fn from(error: DirectoryError) -> Self {
        let is_absent = matches!(error, DirectoryError::NotRegistered(_));
        Self::new(
            if is_absent {
                REEL_ERROR_NOT_FOUND
            } else {
                REEL_ERROR_INVALID
            },
            error,
        )
    }
}

/// Which proxies are alive, and which suits a viewer. Carrying the messages is the host's job. Its
/// clock may stand still, step back or be NaN.
pub struct reel_directory(Guarded<Directory>);
handle!(reel_directory, Directory, "directory");

/// A directory in which a proxy expires `lifetime_s` after it was last heard from. Free
/// `*directory` with `reel_directory_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_directory_new(
    lifetime_s: f64,
    directory: *mut *mut reel_directory,
) -> reel_status {
    // SAFETY: the caller's pointer follows the header's rules.
    abi::call(|| unsafe { Out::new("directory", directory) }?.give(Directory::new(lifetime_s)?))
}

/// Frees a directory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_directory_free(directory: *mut reel_directory) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(directory) }
}

/// Adds a proxy, or renews it. A load runs from 0, idle, to 1 or more, full.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_directory_register(
    directory: *mut reel_directory,
    time_s: f64,
    proxy: u64,
    load: f64,
) -> reel_status {
    // SAFETY: the caller's pointer follows the header's rules.
    unsafe {
        abi::write(directory, |directory| {
            Ok(directory.register(time_s, proxy, load)?)
        })
    }
}

/// Renews a proxy with its new load, or gives `REEL_ERROR_NOT_FOUND` if it must register first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_directory_update(
    directory: *mut reel_directory,
    time_s: f64,
    proxy: u64,
    load: f64,
) -> reel_status {
    // SAFETY: the caller's pointer follows the header's rules.
    unsafe {
        abi::write(directory, |directory| {
            Ok(directory.update(time_s, proxy, load)?)
        })
    }
}

/// Drops a proxy. `*was_listed` is 0 if it was not there, which is harmless.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_directory_remove(
    directory: *mut reel_directory,
    proxy: u64,
    was_listed: *mut u32,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::write(directory, |directory| {
            Out::new("was_listed", was_listed)?.set(directory.remove(proxy).into())
        })
    }
}

/// A proxy whose lifetime has run out.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_directory_expiry {
    /// The proxy.
    pub proxy: u64,
}
growable!(reel_directory_expiry, 8);

/// Lists the proxies that have expired, and drops those that fit in the list. Until then they count
/// against the limit, though they are never candidates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_directory_expire(
    directory: *mut reel_directory,
    time_s: f64,
    expired: *mut reel_directory_expiry,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::write(directory, |directory| {
            let out = OutList::new("expired", expired, capacity, stride, count)?;
            let proxies = directory.clone().expire(time_s);
            for &proxy in proxies.iter().take(capacity) {
                directory.remove(proxy);
            }
            out.set(
                proxies
                    .into_iter()
                    .map(|proxy| reel_directory_expiry { proxy }),
            )
        })
    }
}

/// A viewer's network distance to a proxy.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_directory_distance {
    /// The proxy.
    pub proxy: u64,
    /// The round trip to it.
    pub round_trip_s: f64,
}
growable!(reel_directory_distance, 16);

/// A proxy that could take a viewer.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_directory_candidate {
    /// The proxy.
    pub proxy: u64,
    /// Its latest load, below 1.
    pub load: f64,
    /// The round trip over 1 - load, or INFINITY if no distance was given.
    pub delay_s: f64,
}
growable!(reel_directory_candidate, load);

/// Lists the live proxies that are not full, least `delay_s` first, and then least load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_directory_candidates(
    directory: *const reel_directory,
    time_s: f64,
    distances: *const reel_directory_distance,
    distance_count: usize,
    distance_stride: usize,
    candidates: *mut reel_directory_candidate,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    let check = |reel_directory_distance {
                     proxy,
                     round_trip_s,
                 }| {
        BadSetting::unless(
            round_trip_s >= 0.0,
            "round_trip_s",
            "at least 0",
            round_trip_s,
        )?;
        Ok((proxy, round_trip_s))
    };
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(directory, |directory| {
            let out = OutList::new("candidates", candidates, capacity, stride, count)?;
            let list = (distances, distance_count, distance_stride);
            let measured = BTreeMap::from_iter(abi::strided(
                "distances",
                list,
                REEL_DIRECTORY_MAX_PROXIES,
                check,
            )?);
            let ranked = directory.candidates(time_s, |proxy| measured.get(&proxy).copied());
            out.set(ranked.iter().map(|candidate| reel_directory_candidate {
                proxy: candidate.proxy,
                load: candidate.load,
                delay_s: candidate.delay_s.unwrap_or(f64::INFINITY),
            }))
        })
    }
}
