//! Where a stream can be cut, and which cut a rate gets.
//!
//! Enhancement bytes are handed out in one fixed order, and a rate takes as many as it can afford.
//! A lower rate's bytes are therefore always among a higher rate's: a client at or below the cached
//! rate needs nothing from the origin.

use std::ops::Range;
use std::sync::Arc;

use super::Cut;
use crate::error::within;
use crate::validate::MAX_BPS;
use crate::{CachedSection, Error};

/// The most frames in an index.
pub const MAX_FRAMES: usize = 100_000_000;
/// The most cut points in an index.
pub const MAX_CUTS: usize = 100_000_000;
/// Byte counts up to here are exact as floating point.
const MAX_STREAM_BYTES: u64 = 1 << 53;
/// Keeps a rate that is meant to hit a byte or a frame exactly from missing it by rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A frame: its base layer, and then its enhancement. Frames follow each other without gaps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Bytes that every client gets.
    pub base_bytes: u64,
    /// Bytes that can be cut short.
    pub enhancement_bytes: u64,
}

impl Frame {
    /// A frame of the given layer sizes.
    pub fn new(base_bytes: u64, enhancement_bytes: u64) -> Self {
        Self {
            base_bytes,
            enhancement_bytes,
        }
    }
}

/// The layout of a scalable stream.
#[derive(Debug, Clone)]
pub struct StreamIndex {
    pub(super) frames_per_s: f64,
    frames: Vec<Frame>,
    /// Where each frame starts, and then the stream's end.
    pub(super) offsets: Arc<[u64]>,
    base_bytes: u64,
    order: Order,
}

#[derive(Debug, Clone)]
enum Order {
    /// All frames grow alike. Holds a level for each frame, ascending.
    BitPlane(Vec<Level>),
    /// Layer by layer.
    Layered(Vec<Increment>),
}

#[derive(Debug, Clone, Copy)]
struct Level {
    frame: usize,
    /// The frame's whole enhancement.
    bytes: u64,
    /// The stream's enhancement bytes when every frame may keep that many.
    spent_bytes: u64,
}

#[derive(Debug, Clone, Copy)]
struct Increment {
    frame: usize,
    /// The frame's enhancement bytes with this increment.
    kept_bytes: u64,
    /// The stream's enhancement bytes with this increment and all before it.
    spent_bytes: u64,
}

impl StreamIndex {
    /// Indexes a stream whose enhancement can be cut at any byte.
    ///
    /// # Errors
    /// If the frame rate, the number of frames or their total size is outside the limits.
    pub fn bit_plane(frames_per_s: f64, frames: &[Frame]) -> Result<Self, Error> {
        let mut index = Self::unordered(frames_per_s, frames)?;
        let mut sizes: Vec<(u64, usize)> = frames
            .iter()
            .map(|f| f.enhancement_bytes)
            .zip(0..)
            .collect();
        sizes.sort_unstable();
        let levels =
            sizes
                .iter()
                .enumerate()
                .scan(0, |smaller_bytes, (smaller, &(bytes, frame))| {
                    let spent_bytes = *smaller_bytes + bytes * (frames.len() - smaller) as u64;
                    *smaller_bytes += bytes;
                    Some(Level {
                        frame,
                        bytes,
                        spent_bytes,
                    })
                });
        index.order = Order::BitPlane(levels.collect());
        Ok(index)
    }

    /// Indexes a stream that can be cut only at `cut_offsets`, and where a frame's base layer or
    /// the frame itself ends. The offsets count from the start of the stream, and ascend.
    ///
    /// # Errors
    /// As [`bit_plane`](Self::bit_plane), and if an offset is out of order or in a base layer.
    pub fn layered(
        frames_per_s: f64,
        frames: &[Frame],
        cut_offsets: &[u64],
    ) -> Result<Self, Error> {
        if cut_offsets.len() > MAX_CUTS {
            return Err(Error::invalid(
                "cut_offsets",
                format_args!("has over {MAX_CUTS} entries"),
            ));
        }
        let mut index = Self::unordered(frames_per_s, frames)?;
        let misplaced = |position: usize| {
            let reason = format_args!(
                "byte {} is out of order or in no enhancement",
                cut_offsets[position]
            );
            Error::invalid(format_args!("cut_offsets[{position}]"), reason)
        };
        let mut cuts = cut_offsets.iter().copied().enumerate().peekable();
        let mut increments = Vec::with_capacity(cut_offsets.len() + frames.len());
        for (frame, (sizes, &end)) in frames.iter().zip(&index.offsets[1..]).enumerate() {
            let start = end - sizes.enhancement_bytes;
            let (mut reached, mut layer) = (start, 0usize);
            loop {
                let cut = cuts.next_if(|cut| cut.1 <= end);
                let offset = match cut {
                    Some((position, offset)) if offset < reached => {
                        return Err(misplaced(position));
                    }
                    Some((_, offset)) => offset,
                    None => end,
                };
                if offset > reached {
                    let (kept_bytes, spent_bytes) = (offset - start, offset - reached);
                    increments.push((
                        layer,
                        Increment {
                            frame,
                            kept_bytes,
                            spent_bytes,
                        },
                    ));
                    (reached, layer) = (offset, layer + 1);
                }
                if cut.is_none() {
                    break;
                }
            }
        }
        if let Some((position, _)) = cuts.next() {
            return Err(misplaced(position));
        }
        // Reversing the bits spreads a partly affordable layer evenly over the playing time.
        increments.sort_unstable_by_key(|(layer, step)| (*layer, step.frame.reverse_bits()));
        let ordered = increments.into_iter().scan(0, |spent_bytes, (_, step)| {
            *spent_bytes += step.spent_bytes;
            Some(Increment {
                spent_bytes: *spent_bytes,
                ..step
            })
        });
        index.order = Order::Layered(ordered.collect());
        Ok(index)
    }

    fn unordered(frames_per_s: f64, frames: &[Frame]) -> Result<Self, Error> {
        within("frames_per_s", frames_per_s, 1e-3..=1e6)?;
        if !(1..=MAX_FRAMES).contains(&frames.len()) {
            let reason = format_args!("must hold 1 to {MAX_FRAMES} frames, not {}", frames.len());
            return Err(Error::invalid("frames", reason));
        }
        let (mut offsets, mut end) = (vec![0], 0u64);
        for (index, frame) in frames.iter().enumerate() {
            end = end
                .saturating_add(frame.base_bytes)
                .saturating_add(frame.enhancement_bytes);
            if end > MAX_STREAM_BYTES {
                let reason = format_args!("takes the stream past {MAX_STREAM_BYTES} bytes");
                return Err(Error::invalid(format_args!("frames[{index}]"), reason));
            }
            offsets.push(end);
        }
        Ok(Self {
            frames_per_s,
            frames: frames.to_vec(),
            offsets: offsets.into(),
            base_bytes: frames.iter().map(|frame| frame.base_bytes).sum(),
            order: Order::Layered(Vec::new()),
        })
    }

    /// The playing time.
    pub fn duration_s(&self) -> f64 {
        self.frames.len() as f64 / self.frames_per_s
    }

    /// The mean rate of the base layer.
    pub fn base_bps(&self) -> f64 {
        self.base_bytes as f64 * 8.0 / self.duration_s()
    }

    /// The mean rate of the whole stream.
    pub fn full_bps(&self) -> f64 {
        self.offsets[self.frames.len()] as f64 * 8.0 / self.duration_s()
    }

    /// The largest cut whose mean rate is at most `bps`. One more cut point would exceed it.
    ///
    /// # Errors
    /// [`Error::BelowBaseRate`] if `bps` does not carry the base layer, and [`Error::Invalid`] if it
    /// is negative or not finite.
    pub fn cut(&self, bps: f64) -> Result<Cut, Error> {
        within("bps", bps, 0.0..=f64::MAX)?;
        let spare_bytes = self.spare_bytes(bps).ok_or(Error::BelowBaseRate {
            base_bps: self.base_bps(),
        })?;
        Ok(self.cut_by(|_| Some(spare_bytes)))
    }

    /// What a proxy stores under a plan's `sections`: in each, the frames that start within the
    /// cached time, cut as for its rate, and never thinner than the base layer. Time past the end of
    /// the stream has no frames. For sections that were planned at constant rates, call
    /// [`fit`](Self::fit) first.
    ///
    /// # Errors
    /// If the sections overlap, or hold a number that is negative or not finite.
    pub fn stored(&self, sections: &[CachedSection]) -> Result<Cut, Error> {
        let mut spare_bytes = vec![None; self.frames.len()];
        let mut end_s = 0.0;
        for (index, section) in sections.iter().enumerate() {
            check_section(section, end_s).map_err(|error| error.at("sections", index))?;
            end_s = section.start_s + section.cached_s;
            if section.cached_bps > 0.0 {
                let spare = self.spare_bytes(section.cached_bps).unwrap_or(0);
                spare_bytes[self.frames_between(section.start_s, end_s)].fill(Some(spare));
            }
        }
        Ok(self.cut_by(|frame| spare_bytes[frame]))
    }

    /// The frames that start from `from_s` on and before `to_s`.
    pub(crate) fn frames_between(&self, from_s: f64, to_s: f64) -> Range<usize> {
        let frame_at = |s: f64| (s * self.frames_per_s * (1.0 - ROUNDING)).ceil() as usize;
        frame_at(from_s).min(self.frames.len())..frame_at(to_s).min(self.frames.len())
    }

    /// The enhancement bytes that `bps` affords, if it affords the base layer.
    fn spare_bytes(&self, bps: f64) -> Option<u64> {
        ((bps * self.duration_s() / 8.0 * (1.0 + ROUNDING)) as u64).checked_sub(self.base_bytes)
    }

    /// Cuts each frame as a cut of the whole stream with `spare_bytes(frame)` would; `None` drops it.
    fn cut_by(&self, spare_bytes: impl Fn(usize) -> Option<u64>) -> Cut {
        let base =
            |(index, frame): (usize, &Frame)| spare_bytes(index).map_or(0, |_| frame.base_bytes);
        let mut kept: Vec<u64> = self.frames.iter().enumerate().map(base).collect();
        match &self.order {
            Order::Layered(increments) => {
                for step in increments {
                    if spare_bytes(step.frame).is_some_and(|spare| step.spent_bytes <= spare) {
                        kept[step.frame] = self.frames[step.frame].base_bytes + step.kept_bytes;
                    }
                }
            }
            Order::BitPlane(levels) => {
                let mut water = (0, water_level(levels, 0));
                for (index, frame) in self.frames.iter().enumerate() {
                    let Some(spare) = spare_bytes(index) else {
                        continue;
                    };
                    if spare != water.0 {
                        water = (spare, water_level(levels, spare));
                    }
                    let (level, raised_from) = water.1;
                    let level = level + u64::from((frame.enhancement_bytes, index) >= raised_from);
                    kept[index] += frame.enhancement_bytes.min(level);
                }
            }
        }
        Cut::new(Arc::clone(&self.offsets), kept)
    }
}

/// The enhancement bytes that `spare_bytes` buys for every frame, and the (size, frame) from which
/// frames get one byte more, to use up the remainder.
fn water_level(levels: &[Level], spare_bytes: u64) -> (u64, (u64, usize)) {
    const NO_FRAME: (u64, usize) = (u64::MAX, 0);
    let whole = levels.partition_point(|level| level.spent_bytes <= spare_bytes);
    let (level, spent) = levels[..whole]
        .last()
        .map_or((0, 0), |l| (l.bytes, l.spent_bytes));
    let growing = (levels.len() - whole).max(1) as u64;
    let first_raised = levels.len() - ((spare_bytes - spent) % growing) as usize;
    let raised_from = levels
        .get(first_raised)
        .map_or(NO_FRAME, |level| (level.bytes, level.frame));
    (
        (level + (spare_bytes - spent) / growing).min(MAX_STREAM_BYTES),
        raised_from,
    )
}

fn check_section(section: &CachedSection, previous_end_s: f64) -> Result<(), Error> {
    within("start_s", section.start_s, 0.0..=1e15)?;
    within("cached_s", section.cached_s, 0.0..=1e15)?;
    within("cached_bps", section.cached_bps, 0.0..=MAX_BPS)?;
    if section.start_s < previous_end_s * (1.0 - 1e-9) {
        return Err(Error::invalid(
            "start_s",
            "lies before the end of the section before",
        ));
    }
    Ok(())
}
