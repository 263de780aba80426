//! The filter.

use fgs_cache::{CachedSection, Cut};

use super::{REEL_FGS_MAX_FRAMES, reel_fgs_cached, reel_fgs_index};
use crate::abi::{self, Guarded, Out, OutSized, growable, handle};
use crate::{reel_range, reel_status};

/// A part of a stream: the first so many bytes of each frame. It never changes.
pub struct reel_fgs_cut(Guarded<Listed>);
handle!(reel_fgs_cut, Listed, "cut");

pub(crate) struct Listed {
    pub(super) cut: Cut,
    ranges: Vec<reel_range>,
}

impl From<Cut> for Listed {
    fn from(cut: Cut) -> Self {
        Self {
            ranges: cut.ranges().map(Into::into).collect(),
            cut,
        }
    }
}

/// What a `reel_fgs_cut` keeps. The arrays belong to the cut.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_cut_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// The size of the cut.
    pub bytes: u64,
    /// Its ranges in the full stream, ascending and merged.
    pub ranges: *const reel_range,
    /// How many there are.
    pub range_count: usize,
    /// The bytes that it keeps of each frame.
    pub bytes_per_frame: *const u64,
    /// As in the stream.
    pub frame_count: usize,
}
growable!(reel_fgs_cut_summary, bytes);

/// The largest cut whose mean rate is at most `bps`. A lower rate's bytes are always among a higher
/// rate's. `REEL_ERROR_INFEASIBLE` below the base rate. Free `*cut` with `reel_fgs_cut_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_cut_new(
    index: *const reel_fgs_index,
    bps: f64,
    cut: *mut *mut reel_fgs_cut,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(index, |index| {
            Out::new("cut", cut)?.give(index.cut(bps)?.into())
        })
    }
}

/// The cut that a proxy stores under a plan, from the title's list of `reel_fgs_plan_sections`.
/// Its size is the planned one only if the plan is from `reel_fgs_plan_new_streams`.
/// Free `*cut` with `reel_fgs_cut_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_cut_new_stored(
    index: *const reel_fgs_index,
    sections: *const reel_fgs_cached,
    count: usize,
    stride: usize,
    cut: *mut *mut reel_fgs_cut,
) -> reel_status {
    let convert = |s: reel_fgs_cached| Ok(CachedSection::new(s.start_s, s.cached_s, s.cached_bps));
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(index, |index| {
            let sections = abi::strided(
                "sections",
                (sections, count, stride),
                REEL_FGS_MAX_FRAMES,
                convert,
            )?;
            Out::new("cut", cut)?.give(index.stored(&sections)?.into())
        })
    }
}

/// Frees a cut and its arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_cut_free(cut: *mut reel_fgs_cut) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(cut) }
}

/// Reads a cut. The arrays in `*summary` are valid until the cut is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_cut_describe(
    cut: *const reel_fgs_cut,
    summary: *mut reel_fgs_cut_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cut, |Listed { cut, ranges }| {
            OutSized::new("summary", summary)?.set(reel_fgs_cut_summary {
                size: 0,
                bytes: cut.bytes(),
                ranges: ranges.as_ptr(),
                range_count: ranges.len(),
                bytes_per_frame: cut.bytes_per_frame().as_ptr(),
                frame_count: cut.bytes_per_frame().len(),
            })
        })
    }
}

/// Copies the cut's ranges of the full `stream` to `output`, which is exactly as large as the cut.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_cut_filter(
    cut: *const reel_fgs_cut,
    stream: *const u8,
    stream_bytes: usize,
    output: *mut u8,
    output_bytes: usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cut, |listed| {
            let stream = abi::array("stream", stream, stream_bytes, usize::MAX)?;
            Ok(listed.cut.filter(
                stream,
                abi::bytes_mut("output", output, output_bytes, &[stream])?,
            )?)
        })
    }
}
