//! Finds the NAL units of an Annex B stream and checks their headers (H.264 annexes B and G).

use h264_reader::rbsp::BitRead;
use memchr::memmem::Finder;

use crate::error::{Error, bail};
use crate::rbsp::{bits, sei_message};
use crate::scalability;
use crate::sequence::{Clock, Picture, Sequence};

const IDR_SLICE: u8 = 5;
pub(crate) const SCALABLE_SLICE: u8 = 20;
const PREFIX: u8 = 14;
const PICTURE_TIMING: u32 = 1;
/// The header of H.265's video parameter set, which H.264 would read as a unit of type 0.
const H265_PARAMETER_SET: [u8; 2] = [0x40, 0x01];

/// The layer of a NAL unit. All zero where the stream gives none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct NalLayer {
    /// D: the spatial or coarse quality layer.
    pub dependency_id: u8,
    /// T: the frame-rate layer.
    pub temporal_id: u8,
    /// Q: the quality layer within D.
    pub quality_id: u8,
}

impl NalLayer {
    /// The order of layers within a frame.
    pub(crate) fn rank(self) -> (u8, u8) {
        (self.dependency_id, self.quality_id)
    }
}

/// One NAL unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Nal {
    /// Where its `00 00 01` begins, or 0 for the first unit.
    pub offset: u64,
    /// Its size, with the start code and the zeros before the next one, as JSVM counts it.
    pub bytes: u64,
    /// Its `nal_unit_type`.
    pub unit_type: u8,
    /// A base slice has the layer of the prefix unit before it.
    pub layer: NalLayer,
}

/// What a slice's header says.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Slice {
    pub first_macroblock: u32,
    pub picture: Picture,
    /// For how many clock ticks its picture is shown, at a fixed frame rate. The clock times the
    /// base layer, so a frame that only higher layers have adds none.
    pub ticks: u8,
}

/// What a unit means for the frame boundaries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    Slice(Slice),
    /// Goes with the slice before it: a data partition, an auxiliary picture, filler, or a unit
    /// of a type that decoders ignore (7.4.1.2.3).
    SliceTail,
    /// Goes with the slice after it: a parameter set, SEI or a prefix.
    Preamble,
    /// Starts a frame.
    Delimiter,
    /// Ends a sequence or the stream.
    End,
}

pub(crate) struct Units<'a> {
    stream: &'a [u8],
    zeros: Finder<'static>,
    /// The next unit's start code, and its header.
    next: Option<(usize, usize)>,
    prefix: Option<NalLayer>,
    has_sequence_set: bool,
    sequences: [Sequence; 32],
    /// The id of the sequence parameter set of each picture parameter set that has been sent.
    picture_sets: [Option<u8>; 256],
    /// The SEI unit that times the next picture.
    timing: Option<&'a [u8]>,
    /// Whether the newest base slice was of a field. Scalable slices follow it.
    in_field: bool,
    /// From the scalability information.
    pub layers_fps: Option<f64>,
    /// From the first sequence parameter set that has one.
    pub clock: Option<Clock>,
}

impl<'a> Units<'a> {
    pub fn new(stream: &'a [u8]) -> Result<Self, Error> {
        let zeros = stream.iter().take_while(|&&byte| byte == 0).count();
        let cause = match stream {
            [] => "it is empty",
            [_, _, _, _, b'f', b't', b'y', b'p', ..] => {
                "it is an MP4 file, not an Annex B stream; \
                 extract the stream with: ffmpeg -i IN.mp4 -c:v copy OUT.264"
            }
            _ if zeros < 2 || stream.get(zeros) != Some(&1) => {
                "there is no start code (00 00 01), so this is not an H.264 Annex B stream"
            }
            _ => {
                return Ok(Self {
                    stream,
                    zeros: Finder::new(&[0, 0]),
                    next: Some((0, zeros + 1)),
                    prefix: None,
                    has_sequence_set: false,
                    sequences: Default::default(),
                    picture_sets: [None; 256],
                    timing: None,
                    in_field: false,
                    layers_fps: None,
                    clock: None,
                });
            }
        };
        Err(Error::new(0, cause))
    }

    pub fn next(&mut self) -> Result<Option<(Nal, Content)>, Error> {
        let Some((start, header)) = self.next else {
            return Ok(None);
        };
        let payload_end = self.find_end(header)?;
        let end = self.next.map_or(self.stream.len(), |(start, _)| start);
        let (unit_type, layer, content) = self
            .inspect(&self.stream[header..payload_end])
            .map_err(|cause| Error::new(start as u64, cause))?;
        let nal = Nal {
            offset: start as u64,
            bytes: (end - start) as u64,
            unit_type,
            layer,
        };
        Ok(Some((nal, content)))
    }

    /// Finds where the payload at `from` ends, and the unit after it.
    fn find_end(&mut self, mut from: usize) -> Result<usize, Error> {
        self.next = None;
        while let Some(found) = self.zeros.find(&self.stream[from..]) {
            let run = from + found;
            let zeros = self.stream[run..].iter().take_while(|&&b| b == 0).count();
            from = run + zeros;
            match self.stream.get(from) {
                None => return Ok(run),
                Some(1) => {
                    self.next = Some((from - 2, from + 1));
                    return Ok(run);
                }
                Some(3..) if zeros == 2 => {}
                Some(_) => {
                    let cause = "a NAL unit holds a run of zeros that H.264 forbids";
                    return Err(Error::new(run as u64, cause));
                }
            }
        }
        Ok(self.stream.len())
    }

    fn inspect(&mut self, unit: &'a [u8]) -> Result<(u8, NalLayer, Content), String> {
        let Some(&header) = unit.first() else {
            bail!("the stream is cut off: nothing follows a start code");
        };
        if header & 0x80 != 0 {
            bail!("the forbidden bit of a NAL header is set");
        }
        if !self.has_sequence_set && unit.starts_with(&H265_PARAMETER_SET) {
            bail!("it is an H.265 stream, which is not supported");
        }
        let unit_type = header & 0x1f;
        let mut layer = NalLayer::default();
        let content = match unit_type {
            1 | 2 | IDR_SLICE => {
                layer = self.prefix.take().unwrap_or_default();
                self.slice(&unit[1..], true)?
            }
            SCALABLE_SLICE => {
                layer = scalable_header(unit)?;
                if layer.rank() == (0, 0) {
                    bail!("a scalable slice claims to be in the base layer");
                }
                self.slice(&unit[4..], false)?
            }
            PREFIX => {
                layer = scalable_header(unit)?;
                if layer.rank() != (0, 0) {
                    bail!("a prefix unit claims to be above the base layer");
                }
                self.prefix = Some(layer);
                Content::Preamble
            }
            6 => {
                self.layers_fps = self.layers_fps.or_else(|| scalability::frame_rate(unit));
                self.timing = sei_message(unit, PICTURE_TIMING).map_or(self.timing, |_| Some(unit));
                Content::Preamble
            }
            7 => {
                self.has_sequence_set = true;
                if let Some((id, sequence)) = Sequence::read(unit)? {
                    self.sequences[usize::from(id)] = sequence;
                    self.clock = self.clock.or(sequence.clock);
                }
                Content::Preamble
            }
            8 => {
                let mut bits = bits(&unit[1..]);
                let fields = ["pic_parameter_set_id", "seq_parameter_set_id"];
                let [Ok(id @ 0..=255), Ok(sequence @ 0..=31)] = fields.map(|f| bits.read_ue(f))
                else {
                    bail!("a picture parameter set is cut off or damaged");
                };
                self.picture_sets[id as usize] = Some(sequence as u8);
                Content::Preamble
            }
            13 | 15..=18 => Content::Preamble,
            9 => Content::Delimiter,
            10 | 11 => Content::End,
            _ => Content::SliceTail,
        };
        Ok((unit_type, layer, content))
    }

    fn slice(&mut self, payload: &[u8], is_base: bool) -> Result<Content, String> {
        let mut bits = bits(payload);
        let fields = ["first_mb_in_slice", "slice_type", "pic_parameter_set_id"];
        let [Ok(first_macroblock), Ok(0..=9), Ok(set @ 0..=255)] = fields.map(|f| bits.read_ue(f))
        else {
            bail!("a slice header is cut off or damaged");
        };
        if !self.has_sequence_set {
            bail!("a slice comes before any sequence parameter set");
        }
        let Some(sequence) = self.picture_sets[set as usize] else {
            bail!("a slice needs picture parameter set {set}, which has not been sent");
        };
        // A scalable slice names a subset sequence parameter set, which is not read.
        let sequence = match is_base {
            true => self.sequences[usize::from(sequence)],
            false => Sequence::default(),
        };
        let Some(mut picture) = sequence.picture(&mut bits) else {
            bail!("a slice header is cut off or damaged");
        };
        if is_base {
            self.in_field = picture.is_field;
        }
        picture.is_field = self.in_field;
        let timing = self.timing.take();
        let repeated = timing
            .and_then(|unit| sei_message(unit, PICTURE_TIMING))
            .and_then(|message| sequence.repeated_ticks(message));
        Ok(Content::Slice(Slice {
            first_macroblock,
            picture,
            ticks: match (is_base, picture.is_field) {
                (false, _) => 0,
                (true, true) => 1,
                (true, false) => repeated.unwrap_or(2),
            },
        }))
    }
}

fn scalable_header(unit: &[u8]) -> Result<NalLayer, String> {
    match *unit {
        [_, 0..0x80, ..] => bail!("it is a multiview (MVC) stream, which is not supported"),
        [_, _, ids, temporal, ..] => Ok(NalLayer {
            dependency_id: ids >> 4 & 7,
            temporal_id: temporal >> 5,
            quality_id: ids & 15,
        }),
        _ => bail!("a scalable NAL header is cut off"),
    }
}
