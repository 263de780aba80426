//! The layout of a scalable stream.

use fgs_cache::{Frame, StreamIndex};

use crate::abi::{self, Error, Guarded, Out, OutSized, growable, handle};
use crate::reel_status;

/// The most frames in a `reel_fgs_stream`.
pub const REEL_FGS_MAX_FRAMES: usize = 100_000_000;
/// The most cut points in a `reel_fgs_stream`.
pub const REEL_FGS_MAX_CUTS: usize = 100_000_000;
const _: () = assert!(REEL_FGS_MAX_FRAMES == fgs_cache::MAX_FRAMES);
const _: () = assert!(REEL_FGS_MAX_CUTS == fgs_cache::MAX_CUTS);

/// A frame: its base layer, and then its enhancement. Frames follow each other without gaps.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_frame {
    /// Bytes that every client gets.
    pub base_bytes: u64,
    /// Bytes that can be cut short.
    pub enhancement_bytes: u64,
}
growable!(reel_fgs_frame, 16);

/// A scalable stream, frame by frame.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_stream {
    /// The sizeof of this struct.
    pub size: usize,
    /// The frame rate.
    pub frames_per_s: f64,
    /// The frames in the order of the stream.
    pub frames: *const reel_fgs_frame,
    /// At least 1.
    pub frame_count: usize,
    /// The sizeof of a frame.
    pub frame_stride: usize,
    /// 0: enhancements can be cut at any byte. 1: only at their two ends and at `cut_offsets`.
    pub layered: u32,
    /// 0.
    pub reserved: u32,
    /// Ascending offsets from the start of the stream.
    pub cut_offsets: *const u64,
    /// Must be 0 unless `layered`.
    pub cut_count: usize,
}
growable!(reel_fgs_stream, layered);

/// The rates between which a `reel_fgs_index` can cut.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_index_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// The playing time.
    pub duration_s: f64,
    /// The mean rate of the base layer.
    pub base_bps: f64,
    /// The mean rate of the whole stream.
    pub full_bps: f64,
}
growable!(reel_fgs_index_summary, duration_s);

/// Where a scalable stream can be cut. It never changes.
pub struct reel_fgs_index(Guarded<StreamIndex>);
handle!(reel_fgs_index, StreamIndex, "index");

/// Indexes a stream. Free `*index` with `reel_fgs_index_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_index_new(
    stream: *const reel_fgs_stream,
    index: *mut *mut reel_fgs_index,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let (out, given) = (Out::new("index", index)?, abi::sized("stream", stream)?);
        abi::reserved(given.reserved)?;
        let layered = abi::flag("layered", given.layered)?;
        let cuts = abi::array(
            "cut_offsets",
            given.cut_offsets,
            given.cut_count,
            REEL_FGS_MAX_CUTS,
        )?;
        let frames = (given.frames, given.frame_count, given.frame_stride);
        let frames = abi::strided("frames", frames, REEL_FGS_MAX_FRAMES, |f| {
            Ok(Frame::new(f.base_bytes, f.enhancement_bytes))
        })?;
        out.give(match (layered, cuts) {
            (true, _) => StreamIndex::layered(given.frames_per_s, &frames, cuts)?,
            (false, []) => StreamIndex::bit_plane(given.frames_per_s, &frames)?,
            (false, _) => return Err(Error::invalid("cut_offsets", "are given, but layered is 0")),
        })
    })
}

/// Indexes an H.264 stream in Annex B form, with or without scalable (SVC) layers. Its cuts end at
/// layer boundaries. With a `frames_per_s` of 0 the stream must state a fixed frame rate; a clock
/// that is not marked as fixed does not count. An error gives the offset of the damage. `stream` is
/// not kept. Free `*index` with `reel_fgs_index_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_index_new_svc(
    stream: *const u8,
    stream_bytes: usize,
    frames_per_s: f64,
    index: *mut *mut reel_fgs_index,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let out = Out::new("index", index)?;
        let stream = abi::array("stream", stream, stream_bytes, usize::MAX)?;
        let svc =
            reelcache_svc::Index::parse(stream).map_err(|error| Error::invalid("stream", error))?;
        let fps = if frames_per_s == 0.0 {
            svc.fps
        } else {
            Some(frames_per_s)
        };
        let unknown =
            || Error::invalid("frames_per_s", "is 0, but the stream states no fixed rate");
        out.give(svc.stream_index(fps.ok_or_else(unknown)?)?)
    })
}

/// Frees an index. Its cuts and deliveries stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_index_free(index: *mut reel_fgs_index) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(index) }
}

/// Reads a stream's playing time and rates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_index_describe(
    index: *const reel_fgs_index,
    summary: *mut reel_fgs_index_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(index, |index| {
            let (duration_s, base_bps, full_bps) =
                (index.duration_s(), index.base_bps(), index.full_bps());
            OutSized::new("summary", summary)?.set(reel_fgs_index_summary {
                size: 0,
                duration_s,
                base_bps,
                full_bps,
            })
        })
    }
}
