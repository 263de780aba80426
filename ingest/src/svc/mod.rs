//! An index of an H.264 stream in Annex B form, with or without scalable (SVC) layers.

mod frame_rate;
mod nal;

pub use nal::{Nal, NalLayer};

use crate::error::{Error, Result};
use nal::{Content, Units};

/// One access unit: `base_bytes` from `offset`, and then `enhancement_bytes`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SvcFrame {
    /// Where it starts in the stream.
    pub offset: u64,
    /// Parameter sets, SEI, prefix units and the slices that any H.264 decoder plays.
    /// Zero for a frame that only a higher layer has.
    pub base_bytes: u64,
    /// The scalable slices.
    pub enhancement_bytes: u64,
    /// The end of each layer, counted from the start of the enhancement. They ascend, and the last
    /// is `enhancement_bytes`. The frame may be cut at any of them, or at 0.
    pub cuts: Vec<u64>,
    /// Whether its base is an IDR picture.
    pub keyframe: bool,
}

/// The frames and NAL units of a stream. Each list covers it with no gap or overlap.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SvcIndex {
    /// At least one, in decoding order.
    pub frames: Vec<SvcFrame>,
    /// In the order of the stream.
    pub nals: Vec<Nal>,
    /// From the scalability information, or else from a sequence parameter set.
    pub fps: Option<f64>,
}

impl SvcIndex {
    /// Indexes `stream`. Errors give `name` and a byte offset.
    ///
    /// Slice data is not decoded, so damage inside a slice, or a stream that ends within the top
    /// layer of a frame, goes unseen.
    pub fn parse(name: &str, stream: &[u8]) -> Result<Self> {
        index(stream).map_err(|error| error.in_file(name))
    }
}

/// The slices seen so far of the newest layer of the newest frame.
#[derive(Clone, Copy)]
struct OpenLayer {
    layer: NalLayer,
    first_macroblock: u32,
}

impl OpenLayer {
    fn ends_frame(&self, layer: NalLayer, macroblock: u32) -> bool {
        let restarts = macroblock == 0 || macroblock == self.first_macroblock;
        layer.rank() < self.layer.rank()
            || layer.temporal_id != self.layer.temporal_id
            || (layer.rank() == self.layer.rank() && restarts)
    }
}

/// Groups NAL units into frames.
#[derive(Default)]
struct Framer {
    frames: Vec<SvcFrame>,
    open: Option<OpenLayer>,
    /// Units from here on wait for the next slice to tell which frame they belong to.
    placed_bytes: u64,
}

impl Framer {
    fn add_slice(&mut self, nal: &Nal, macroblock: u32) {
        let before = (self.open).filter(|open| !open.ends_frame(nal.layer, macroblock));
        if before.is_none() {
            self.frames.push(SvcFrame {
                offset: self.placed_bytes,
                base_bytes: 0,
                enhancement_bytes: 0,
                cuts: Vec::new(),
                keyframe: nal.unit_type == nal::IDR_SLICE,
            });
        }
        let Some(frame) = self.frames.last_mut() else {
            return;
        };
        let scalable = nal.unit_type == nal::SCALABLE_SLICE;
        // Later frames may need a parameter set that stands between layers, so it joins the base.
        if !scalable || self.placed_bytes < nal.offset {
            frame.base_bytes = nal.offset - frame.offset;
            frame.enhancement_bytes = 0;
            frame.cuts.clear();
        }
        match before {
            Some(open) if open.layer.rank() == nal.layer.rank() => _ = frame.cuts.pop(),
            _ => {
                self.open = Some(OpenLayer {
                    layer: nal.layer,
                    first_macroblock: macroblock,
                });
            }
        }
        if scalable {
            frame.cuts.push(0);
        }
        self.placed_bytes = nal.offset;
        self.extend_layer(nal.offset + nal.bytes);
    }

    /// Makes the newest layer of the newest frame end at `end`.
    fn extend_layer(&mut self, end: u64) {
        let Some(frame) = self.frames.last_mut() else {
            return;
        };
        match frame.cuts.last_mut() {
            Some(cut) => {
                frame.enhancement_bytes += end - self.placed_bytes;
                *cut = frame.enhancement_bytes;
            }
            None => frame.base_bytes += end - self.placed_bytes,
        }
        self.placed_bytes = end;
    }
}

fn index(stream: &[u8]) -> Result<SvcIndex> {
    let mut units = Units::new(stream)?;
    let mut framer = Framer::default();
    let mut nals = Vec::new();
    let mut unfinished_frame = None;
    while let Some((nal, content)) = units.next()? {
        match content {
            Content::Slice { first_macroblock } => {
                framer.add_slice(&nal, first_macroblock);
                unfinished_frame = None;
            }
            Content::SliceTail if framer.placed_bytes == nal.offset => {
                framer.extend_layer(nal.offset + nal.bytes);
            }
            Content::SliceTail => {}
            Content::End => framer.open = None,
            Content::Delimiter | Content::Preamble => {
                framer.open = framer.open.filter(|_| content != Content::Delimiter);
                unfinished_frame.get_or_insert(nal.offset);
            }
        }
        nals.push(nal);
    }

    let end = stream.len() as u64;
    if framer.frames.is_empty() {
        return Err(Error::new("the stream ends before its first frame").at_byte(end));
    }
    if let Some(start) = unfinished_frame {
        let cause = format!("the stream is cut off: the frame at byte {start} has no slice");
        return Err(Error::new(cause).at_byte(end));
    }
    framer.extend_layer(end);
    check_last_frame(&framer.frames).map_err(|error| error.at_byte(end))?;
    Ok(SvcIndex {
        frames: framer.frames,
        nals,
        fps: units.fps(),
    })
}

/// Where all other frames have the same layers, a last frame with fewer was cut off.
fn check_last_frame(frames: &[SvcFrame]) -> Result<()> {
    let [earlier @ .., before, last] = frames else {
        return Ok(());
    };
    let usual = before.cuts.len();
    if last.cuts.len() < usual
        && !earlier.is_empty()
        && earlier.iter().all(|frame| frame.cuts.len() == usual)
    {
        return Err(Error::new(format_args!(
            "the stream is cut off: the frame at byte {} has {} of the {} layers of every other",
            last.offset,
            last.cuts.len() + 1,
            usual + 1
        )));
    }
    Ok(())
}
