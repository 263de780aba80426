//! Finds the NAL units of an Annex B stream and checks their headers (H.264 annexes B and G).

use h264_reader::rbsp::{BitRead, BitReader, ByteReader};
use memchr::memmem::Finder;

use super::frame_rate;
use crate::error::{Error, Result, bail};

const IDR_SLICE: u8 = 5;
pub(super) const SCALABLE_SLICE: u8 = 20;
const PREFIX: u8 = 14;

/// The layer of a NAL unit. All zero where the stream gives none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct NalLayer {
    /// D: the spatial or coarse quality layer.
    pub dependency_id: u8,
    /// T: the frame-rate layer.
    pub temporal_id: u8,
    /// Q: the quality layer within D.
    pub quality_id: u8,
}

impl NalLayer {
    /// The order of layers within a frame.
    pub(super) fn rank(self) -> (u8, u8) {
        (self.dependency_id, self.quality_id)
    }
}

/// One NAL unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Nal {
    /// Where its `00 00 01` begins, or 0 for the first unit.
    pub offset: u64,
    /// Its size, with the start code and the zeros before the next one, as JSVM counts it.
    pub bytes: u64,
    /// Its `nal_unit_type`.
    pub unit_type: u8,
    /// A base slice has the layer of the prefix unit before it.
    pub layer: NalLayer,
}

/// What a unit means for the frame boundaries.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Slice {
        first_macroblock: u32,
    },
    /// Goes with the slice before it: a data partition, an auxiliary picture or filler.
    SliceTail,
    /// Goes with the slice after it: a parameter set, SEI or a prefix.
    Preamble,
    /// Starts a frame.
    Delimiter,
    /// Ends a sequence or the stream.
    End,
}

pub(super) struct Units<'a> {
    stream: &'a [u8],
    zeros: Finder<'static>,
    /// The next unit's start code, and its header.
    next: Option<(usize, usize)>,
    prefix: Option<NalLayer>,
    has_sequence_set: bool,
    picture_sets: [bool; 256],
    layers_fps: Option<f64>,
    sequence_fps: Option<f64>,
}

impl<'a> Units<'a> {
    pub fn new(stream: &'a [u8]) -> Result<Self> {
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
                    picture_sets: [false; 256],
                    layers_fps: None,
                    sequence_fps: None,
                });
            }
        };
        Err(Error::new(cause).at_byte(0))
    }

    pub fn fps(&self) -> Option<f64> {
        self.layers_fps.or(self.sequence_fps)
    }

    pub fn next(&mut self) -> Result<Option<(Nal, Content)>> {
        let Some((start, header)) = self.next else {
            return Ok(None);
        };
        let payload_end = self.find_end(header)?;
        let end = self.next.map_or(self.stream.len(), |(start, _)| start);
        let (unit_type, layer, content) = self
            .inspect(&self.stream[header..payload_end])
            .map_err(|error| error.at_byte(start as u64))?;
        let nal = Nal {
            offset: start as u64,
            bytes: (end - start) as u64,
            unit_type,
            layer,
        };
        Ok(Some((nal, content)))
    }

    /// Finds where the payload at `from` ends, and the unit after it.
    fn find_end(&mut self, mut from: usize) -> Result<usize> {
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
                    return Err(Error::new(cause).at_byte(run as u64));
                }
            }
        }
        Ok(self.stream.len())
    }

    fn inspect(&mut self, unit: &[u8]) -> Result<(u8, NalLayer, Content)> {
        let Some(&header) = unit.first() else {
            bail!("the stream is cut off: nothing follows a start code");
        };
        if header & 0x80 != 0 {
            bail!("the forbidden bit of a NAL header is set");
        }
        let unit_type = header & 0x1f;
        let prefix = self.prefix.take();
        let mut layer = NalLayer::default();
        let content = match unit_type {
            0 | 24.. => bail!("NAL unit type {unit_type} is not H.264 (H.265 is not supported)"),
            1 | 2 | IDR_SLICE => {
                layer = prefix.unwrap_or_default();
                self.slice(&unit[1..])?
            }
            SCALABLE_SLICE => {
                layer = scalable_header(unit)?;
                if layer.rank() == (0, 0) {
                    bail!("a scalable slice claims to be in the base layer");
                }
                self.slice(&unit[4..])?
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
                self.layers_fps = self.layers_fps.or_else(|| frame_rate::from_sei(unit));
                Content::Preamble
            }
            7 => {
                self.has_sequence_set = true;
                self.sequence_fps = self.sequence_fps.or(frame_rate::from_sequence_set(unit)?);
                Content::Preamble
            }
            8 => {
                let id = bits(&unit[1..]).read_ue("pic_parameter_set_id").ok();
                match id.and_then(|id| self.picture_sets.get_mut(id as usize)) {
                    Some(seen) => *seen = true,
                    None => bail!("a picture parameter set is cut off or damaged"),
                }
                Content::Preamble
            }
            3 | 4 | 12 | 19 => Content::SliceTail,
            9 => Content::Delimiter,
            10 | 11 => Content::End,
            _ => Content::Preamble,
        };
        Ok((unit_type, layer, content))
    }

    fn slice(&self, payload: &[u8]) -> Result<Content> {
        let mut bits = bits(payload);
        let fields = ["first_mb_in_slice", "slice_type", "pic_parameter_set_id"];
        let [Ok(first_macroblock), Ok(0..=9), Ok(set @ 0..=255)] = fields.map(|f| bits.read_ue(f))
        else {
            bail!("a slice header is cut off or damaged");
        };
        if !self.has_sequence_set {
            bail!("a slice comes before any sequence parameter set");
        }
        if !self.picture_sets[set as usize] {
            bail!("a slice needs picture parameter set {set}, which has not been sent");
        }
        Ok(Content::Slice { first_macroblock })
    }
}

/// Reads a payload's bits, without its emulation prevention bytes.
pub(super) fn bits(payload: &[u8]) -> impl BitRead {
    BitReader::new(ByteReader::without_skip(payload))
}

fn scalable_header(unit: &[u8]) -> Result<NalLayer> {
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
