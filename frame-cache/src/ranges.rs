//! From bytes per frame to byte ranges of a file.

use std::ops::Range;

use crate::{Error, Video};

/// A video's frames, split between proxy and origin.
///
/// Each list is ascending, with touching ranges merged. Bytes that belong to no frame (headers,
/// audio) are in neither.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ByteRanges {
    /// What the proxy stores: the start of each frame, as far as the plan caches it.
    pub store: Vec<Range<u64>>,
    /// What the origin sends.
    pub fetch: Vec<Range<u64>>,
}

/// Places a plan's `cached_per_frame` in the file whose frames start at `frame_offsets`.
///
/// Frames may lie in the file in any order, but must not overlap.
///
/// # Errors
/// If a list does not have one entry for each frame, more of a frame is cached than it has, or two
/// frames overlap.
pub fn byte_ranges(
    video: &Video,
    cached_per_frame: &[u64],
    frame_offsets: &[u64],
) -> Result<ByteRanges, Error> {
    let frames = video.frame_bytes.len();
    for (field, list) in [
        ("cached_per_frame", cached_per_frame),
        ("frame_offsets", frame_offsets),
    ] {
        if list.len() != frames {
            let reason = format!("has {} entries for {frames} frames", list.len());
            return Err(Error::invalid(field, reason));
        }
    }
    let mut file_order: Vec<usize> = (0..frames).collect();
    file_order.sort_by_key(|&frame| frame_offsets[frame]);

    let mut ranges = ByteRanges::default();
    let (mut previous, mut previous_end) = (0, 0);
    for frame in file_order {
        let (start, bytes) = (frame_offsets[frame], video.frame_bytes[frame]);
        let cached = cached_per_frame[frame];
        if cached > bytes {
            let reason = format!("is {cached}, but the frame has {bytes} bytes");
            return Err(Error::invalid(format!("cached_per_frame[{frame}]"), reason));
        }
        if bytes == 0 {
            continue;
        }
        let misplaced = |reason: &str| Error::invalid(format!("frame_offsets[{frame}]"), reason);
        let end = start
            .checked_add(bytes)
            .ok_or_else(|| misplaced("ends past 2^64 bytes"))?;
        if start < previous_end {
            return Err(misplaced(&format!("lies inside frame {previous}")));
        }
        append(&mut ranges.store, start..start + cached);
        append(&mut ranges.fetch, start + cached..end);
        (previous, previous_end) = (frame, end);
    }
    Ok(ranges)
}

fn append(ranges: &mut Vec<Range<u64>>, range: Range<u64>) {
    match ranges.last_mut() {
        _ if range.is_empty() => {}
        Some(last) if last.end == range.start => last.end = range.end,
        _ => ranges.push(range),
    }
}
