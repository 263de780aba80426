//! The least bandwidth or buffer for a given cache. More of either never needs more cache.

use crate::planner::cached_bytes;
use crate::{Error, Link, Policy, Video};

/// The least `bytes_per_frame_time` at which `policy` stores at most `cache_bytes`.
///
/// The bandwidth in `link` is ignored.
///
/// # Errors
/// As [`plan`](crate::plan), and [`Error::CacheTooSmall`] if no bandwidth is enough.
pub fn least_bandwidth(
    video: &Video,
    link: Link,
    policy: Policy,
    cache_bytes: u64,
) -> Result<u64, Error> {
    let with = |bytes_per_frame_time| Link {
        bytes_per_frame_time,
        ..link
    };
    with(0).check(video)?;
    least(0, video.largest_bytes, cache_bytes, |rate| {
        cached_bytes(video, with(rate), policy)
    })
}

/// The least `buffer_bytes` at which `policy` stores at most `cache_bytes`.
///
/// The buffer in `link` is ignored.
///
/// # Errors
/// As [`plan`](crate::plan), and [`Error::CacheTooSmall`] if no buffer is enough.
pub fn least_buffer(
    video: &Video,
    link: Link,
    policy: Policy,
    cache_bytes: u64,
) -> Result<u64, Error> {
    let with = |buffer_bytes| Link {
        buffer_bytes,
        ..link
    };
    with(video.total_bytes()).check(video)?;
    let need = |buffer| cached_bytes(video, with(buffer), policy);
    least(video.largest_bytes, video.total_bytes(), cache_bytes, need)
}

/// Bisects `low..=high`, past which `need` falls no further.
fn least(
    mut low: u64,
    mut high: u64,
    cache_bytes: u64,
    need: impl Fn(u64) -> u64,
) -> Result<u64, Error> {
    let least_cache_bytes = need(high);
    if least_cache_bytes > cache_bytes {
        return Err(Error::CacheTooSmall { least_cache_bytes });
    }
    while low < high {
        let middle = low.midpoint(high);
        if need(middle) <= cache_bytes {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    Ok(low)
}
