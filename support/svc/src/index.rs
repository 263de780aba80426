//! An index of an H.264 stream in Annex B form, with or without scalable (SVC) layers.

mod frame_rate;
mod nal;

use crate::error::{Error, Result, bail};
use nal::{Content, Nal, NalLayer, Units};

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
}

/// The frames of a stream, which cover it with no gap or overlap.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SvcIndex {
    /// At least one, in decoding order.
    pub frames: Vec<SvcFrame>,
    /// From the scalability information, or else from a sequence parameter set.
    pub fps: Option<f64>,
    /// What is doubtful, in sentences for the user.
    pub notes: Vec<String>,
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
    /// The newest frame with a base, if that base has no slice.
    bare_base: Option<usize>,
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
            });
        }
        let scalable = nal.unit_type == nal::SCALABLE_SLICE;
        if !scalable || (before.is_none() && self.placed_bytes < nal.offset) {
            self.bare_base = scalable.then_some(self.frames.len() - 1);
        }
        let Some(frame) = self.frames.last_mut() else {
            return;
        };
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

    /// A stream cut down to a last delimiter or SEI would look cut off, so a layer joins them.
    fn end_base_with_a_slice(&mut self) {
        let frame = self.bare_base.map(|index| &mut self.frames[index]);
        if let Some(frame) = frame.filter(|frame| !frame.cuts.is_empty()) {
            let bytes = frame.cuts.remove(0);
            frame.base_bytes += bytes;
            frame.enhancement_bytes -= bytes;
            frame.cuts.iter_mut().for_each(|cut| *cut -= bytes);
        }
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
    let note = check_last_frame(&framer.frames).map_err(|error| error.at_byte(end))?;
    framer.end_base_with_a_slice();
    Ok(SvcIndex {
        frames: framer.frames,
        fps: units.fps(),
        notes: Vec::from_iter(note),
    })
}

/// A last frame with fewer layers than any other may have been cut off. Cutting a stream to a rate
/// can leave it one short too, so that is only noted.
fn check_last_frame(frames: &[SvcFrame]) -> Result<Option<String>> {
    let [earlier @ .., last] = frames else {
        return Ok(None);
    };
    let layers = |frame: &SvcFrame| frame.cuts.len() + 1;
    let usual = earlier.iter().map(layers).min().unwrap_or(0);
    if earlier.len() < 2 || layers(last) >= usual {
        return Ok(None);
    }
    let finding = format!(
        "the last frame, at byte {}, has {} of the {usual} layers of every other",
        last.offset,
        layers(last)
    );
    if layers(last) + 1 < usual {
        bail!("the stream is cut off: {finding}");
    }
    Ok(Some(format!(
        "The stream was filtered or cut off: {finding}."
    )))
}
