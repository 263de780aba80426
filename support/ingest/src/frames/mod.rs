//! The frames of one video: sizes, key frames and the frame rate.

mod ffprobe;
mod mp4;
mod rate;
mod research;
mod table;

use std::str::FromStr;

use crate::error::{Error, Result, bail, quoted};
use crate::input::Input;
use crate::sheet::{SheetOptions, first_line};

/// Far above any real frame, and low enough that sums cannot overflow.
const MAX_FRAME_SIZE: f64 = 1e11;

/// The unit of the sizes in a trace. Parsed from `bits` or `bytes`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SizeUnit {
    /// Rounded up to whole bytes.
    Bits,
    /// Taken as they are.
    Bytes,
}

impl FromStr for SizeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "bits" => Ok(Self::Bits),
            "bytes" => Ok(Self::Bytes),
            _ => bail!("{} is neither bits nor bytes", quoted(text)),
        }
    }
}

/// How to read frames. A value given here wins over the file's.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FrameOptions {
    /// Frames a second.
    pub fps: Option<f64>,
    /// The unit of the sizes.
    pub size_unit: Option<SizeUnit>,
    /// For a table with a header. Its columns are `size`, `type`, `key`, `time` and `offset`.
    pub sheet: SheetOptions,
}

/// The frames of a video in decoding order. There is at least one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameTrace {
    /// The size of each frame.
    pub sizes_bytes: Vec<u64>,
    /// Whether each frame is a key frame.
    pub keyframes: Vec<bool>,
    /// Where each frame starts in its media file, if that is known.
    pub offsets: Option<Vec<u64>>,
    /// Frames a second: finite and above zero.
    pub fps: f64,
    /// What was assumed or skipped, in sentences for the user.
    pub notes: Vec<String>,
}

impl FrameTrace {
    /// Reads any supported format, told apart by content.
    ///
    /// # Errors
    ///
    /// If the input cannot be read, is of no known format, is damaged or has no frames, or if the
    /// frame rate is out of range.
    pub fn read(input: Input, options: &FrameOptions) -> Result<Self> {
        if let Some(fps) = options.fps.filter(|fps| !(fps.is_finite() && *fps > 0.0)) {
            bail!("the frame rate must be above zero and finite, not {fps}");
        }
        let name = input.name().to_owned();
        read_any(input, options)
            .and_then(|frames| frames.finish(options))
            .map_err(|error| error.in_file(&name))
    }
}

fn read_any(mut input: Input, options: &FrameOptions) -> Result<Frames> {
    let head = input.peek(1024)?;
    if mp4::recognises(head) {
        if options.size_unit == Some(SizeUnit::Bits) {
            bail!("the sizes in an MP4 file are bytes; leave out --size-unit");
        }
        return mp4::read(input.into_seekable()?);
    }
    if is_other_media(head) {
        bail!(
            "it is not MP4; list its frames with: ffprobe -v error -select_streams v:0 \
             -show_packets -of json FILE"
        );
    }
    // No text from the file reaches the result, so a guessed encoding needs no note.
    let text = input.decode(options.sheet.encoding, &mut Vec::new())?;
    if text.trim().is_empty() {
        bail!("it is empty");
    }
    if let Some(frames) = ffprobe::read(&text, &options.sheet)? {
        return Ok(frames);
    }
    // The trace libraries head their files with a comment that does not line up with the columns.
    let first = text.trim_start().lines().next().unwrap_or("");
    let library_heading =
        first.contains("[ms]") && first.contains("  ") && !first.contains([',', ';']);
    if !library_heading && let Some(frames) = table::read(&text, &options.sheet)? {
        return Ok(frames);
    }
    if let Some(frames) = research::read(&text, &options.sheet)? {
        return Ok(frames);
    }
    bail!(
        "it is not a known kind of frame trace (it starts with {}); \
         a table needs a header with a size column, or --columns 'size=HEADER'",
        first_line(&text)
    )
}

/// Matroska, AVI, FLV, a raw stream or a transport stream.
fn is_other_media(head: &[u8]) -> bool {
    let marks: [&[u8]; 5] = [
        b"\x1a\x45\xdf\xa3",
        b"RIFF",
        b"FLV\x01",
        b"\0\0\0\x01",
        b"\0\0\x01",
    ];
    marks.iter().any(|mark| head.starts_with(mark)) || head.starts_with(b"\x47\x40")
}

/// What a file says about its unit.
#[derive(Clone, Copy)]
enum Unit {
    Stated(SizeUnit),
    /// With the reason for assuming it.
    Assumed(SizeUnit, &'static str),
}

/// Frames as a format's reader found them.
struct Frames {
    sizes: Vec<u64>,
    keyframes: Vec<bool>,
    /// Offsets and times are used only if every frame has one.
    offsets: Vec<u64>,
    times_s: Vec<f64>,
    /// Whether the file says what unit its times are in, so that any rate may be believed.
    is_time_unit_stated: bool,
    unit: Unit,
    notes: Vec<String>,
}

impl Frames {
    fn new(unit: Unit) -> Self {
        Self {
            sizes: Vec::new(),
            keyframes: Vec::new(),
            offsets: Vec::new(),
            times_s: Vec::new(),
            is_time_unit_stated: false,
            unit,
            notes: Vec::new(),
        }
    }

    fn push(&mut self, size: f64, keyframe: bool, time_s: Option<f64>) -> Result<()> {
        if !(0.0..=MAX_FRAME_SIZE).contains(&size) || size.fract() != 0.0 {
            bail!("the frame size {size} is not a whole number from 0 to {MAX_FRAME_SIZE}");
        }
        self.sizes.push(size as u64);
        self.keyframes.push(keyframe);
        self.times_s.extend(time_s);
        Ok(())
    }

    fn finish(mut self, options: &FrameOptions) -> Result<FrameTrace> {
        let count = self.sizes.len();
        if count == 0 {
            bail!("it holds no video frames");
        }
        let unit = match (options.size_unit, self.unit) {
            (Some(unit), _) | (None, Unit::Stated(unit)) => unit,
            (None, Unit::Assumed(unit, reason)) => {
                let name = if unit == SizeUnit::Bits {
                    "bits"
                } else {
                    "bytes"
                };
                self.notes.push(format!(
                    "Assumed that sizes are in {name}, as {reason}; --size-unit changes that."
                ));
                unit
            }
        };
        if unit == SizeUnit::Bits {
            (self.sizes.iter_mut()).for_each(|size| *size = size.div_ceil(8));
        }
        if !self.keyframes.contains(&true) {
            self.notes.push("The file marks no key frames.".into());
        }
        if self.times_s.len() != count {
            self.times_s.clear();
        }
        let fps = match options.fps {
            Some(fps) => fps,
            None => rate::from_times(self.times_s, self.is_time_unit_stated, &mut self.notes)?,
        };
        Ok(FrameTrace {
            sizes_bytes: self.sizes,
            keyframes: self.keyframes,
            offsets: (self.offsets.len() == count).then_some(self.offsets),
            fps,
            notes: self.notes,
        })
    }
}

/// Whether a frame type is that of a key frame. EvalVid calls its key frames `H`.
fn is_key_type(kind: &str) -> Option<bool> {
    let is = |names: &[&str]| names.iter().any(|name| kind.eq_ignore_ascii_case(name));
    if is(&["I", "IDR", "H", "SI", "key"]) {
        Some(true)
    } else {
        is(&["P", "B", "PB", "S", "SP", "BI", "delta"]).then_some(false)
    }
}
