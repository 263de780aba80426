//! An index of an H.264 stream in Annex B form, with or without scalable (SVC) layers.

use fgs_cache::StreamIndex;

use crate::error::{Error, bail};
use crate::nal::{self, Content, Nal, NalLayer, Slice, Units};

/// One frame: `base_bytes` from `offset`, and then `enhancement_bytes`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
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
    /// Whether this is one field of an interlaced frame, and so counts as half a frame. Two fields
    /// make one `Frame` unless the first has layers, whose cut points would be lost.
    pub is_field: bool,
}

/// The frames of a stream, which cover it with no gap or overlap.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Index {
    /// At least one, in decoding order.
    pub frames: Vec<Frame>,
    /// The frame rate, if the scalability information states it or a sequence parameter set marks
    /// it as fixed.
    pub fps: Option<f64>,
    /// The highest frame rate that the stream's clock allows. Encoders often make this the true
    /// rate, but a clock of 1,000 ticks a second says nothing about it.
    pub max_fps: Option<f64>,
    /// What is doubtful, in sentences for the user.
    pub notes: Vec<String>,
}

impl Index {
    /// Indexes `stream`. Slice data is not decoded, so damage inside a slice, or a stream that ends
    /// within the top layer of a frame, goes unseen.
    ///
    /// # Errors
    /// If it is not H.264 in Annex B form, or a header or parameter set is damaged or missing.
    pub fn parse(stream: &[u8]) -> Result<Self, Error> {
        index(stream)
    }

    /// The number of frames, with a field as half of one.
    pub fn frame_count(&self) -> f64 {
        let count = |frame: &Frame| if frame.is_field { 0.5 } else { 1.0 };
        self.frames.iter().map(count).sum()
    }

    /// The index by which fgs-cache cuts the stream, when it plays at `fps`.
    ///
    /// # Errors
    /// If the frame rate or the number of frames is outside fgs-cache's limits.
    pub fn stream_index(&self, fps: f64) -> Result<StreamIndex, fgs_cache::Error> {
        let sizes =
            |frame: &Frame| fgs_cache::Frame::new(frame.base_bytes, frame.enhancement_bytes);
        let frames: Vec<_> = self.frames.iter().map(sizes).collect();
        let cuts = self.frames.iter().flat_map(|frame| {
            let start = frame.offset + frame.base_bytes;
            frame.cuts.iter().map(move |cut| start + cut)
        });
        let entries_per_frame = frames.len() as f64 / self.frame_count();
        StreamIndex::layered(fps * entries_per_frame, &frames, &Vec::from_iter(cuts))
    }
}

/// The slices seen so far of the newest layer of the newest frame.
#[derive(Clone, Copy)]
struct OpenLayer {
    layer: NalLayer,
    first: Slice,
}

impl OpenLayer {
    fn ends_frame(&self, layer: NalLayer, slice: Slice) -> bool {
        let restarts = slice.picture.colour_plane == self.first.picture.colour_plane
            && [0, self.first.first_macroblock].contains(&slice.first_macroblock);
        layer.rank() < self.layer.rank()
            || layer.temporal_id != self.layer.temporal_id
            || (layer.rank() == self.layer.rank() && restarts)
    }
}

/// Groups NAL units into frames.
#[derive(Default)]
struct Framer {
    frames: Vec<Frame>,
    open: Option<OpenLayer>,
    /// Units from here on wait for the next slice to tell which frame they belong to.
    placed_bytes: u64,
    /// The newest frame with a base, if that base has no slice.
    bare_base: Option<usize>,
    /// The playing time so far, at a fixed frame rate.
    ticks: u64,
}

impl Framer {
    fn add_slice(&mut self, nal: &Nal, slice: Slice) {
        let before = (self.open).filter(|open| !open.ends_frame(nal.layer, slice));
        if before.is_none() {
            self.frames.push(Frame {
                offset: self.placed_bytes,
                base_bytes: 0,
                enhancement_bytes: 0,
                cuts: Vec::new(),
                is_field: slice.picture.is_field,
            });
            self.ticks += u64::from(slice.ticks);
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
                    first: slice,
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

    /// Joins two fields into a frame wherever that loses no cut point.
    fn pair_fields(&mut self) {
        self.frames.dedup_by(|second, first| {
            let pairs = first.is_field && second.is_field && first.cuts.is_empty();
            if pairs {
                first.base_bytes += second.base_bytes;
                first.enhancement_bytes = second.enhancement_bytes;
                first.cuts = std::mem::take(&mut second.cuts);
                first.is_field = false;
            }
            pairs
        });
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

fn index(stream: &[u8]) -> Result<Index, Error> {
    let mut units = Units::new(stream)?;
    let mut framer = Framer::default();
    let mut unfinished_frame = None;
    while let Some((nal, content)) = units.next()? {
        match content {
            Content::Slice(slice) => {
                framer.add_slice(&nal, slice);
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
        return Err(Error::new(end, "the stream ends before its first frame"));
    }
    if let Some(start) = unfinished_frame {
        let cause = format!("the stream is cut off: the frame at byte {start} has no slice");
        return Err(Error::new(end, cause));
    }
    framer.extend_layer(end);
    let note = check_last_frame(&framer.frames).map_err(|cause| Error::new(end, cause))?;
    framer.end_base_with_a_slice();
    framer.pair_fields();
    let mut index = Index {
        frames: framer.frames,
        fps: units.layers_fps,
        max_fps: units.clock.map(|clock| clock.ticks_per_s / 2.0),
        notes: Vec::from_iter(note),
    };
    let frames_per_tick = index.frame_count() / framer.ticks as f64;
    let fixed = units
        .clock
        .filter(|clock| clock.is_fixed && framer.ticks > 0);
    index.fps = (index.fps).or(fixed.map(|clock| clock.ticks_per_s * frames_per_tick));
    Ok(index)
}

/// A last frame with fewer layers than any other may have been cut off. Cutting a stream to a rate
/// can leave it one short too, so that is only noted.
fn check_last_frame(frames: &[Frame]) -> Result<Option<String>, String> {
    let [earlier @ .., last] = frames else {
        return Ok(None);
    };
    let layers = |frame: &Frame| frame.cuts.len() + 1;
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
