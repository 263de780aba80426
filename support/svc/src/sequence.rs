//! What a sequence parameter set says about pictures and their timing (H.264 7.3.3, D.1.3, E.2.1).

use h264_reader::nal::sps::{FrameMbsFlags, SeqParameterSet, SpsError};
use h264_reader::rbsp::{BitRead, BitReaderError};

use crate::error::bail;
use crate::rbsp::bits;

/// The default is a sequence of whole frames with no timing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sequence {
    pub clock: Option<Clock>,
    has_colour_planes: bool,
    /// The length of `frame_num`, if a field flag follows it in slice headers.
    bits_before_field_flag: Option<u32>,
    /// The length of the delays in a picture timing message, if `pic_struct` follows them.
    bits_before_structure: Option<u32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// A field lasts at least one tick, and a frame two.
    pub ticks_per_s: f64,
    /// `fixed_frame_rate_flag`. Without it, a picture may last any number of ticks.
    pub is_fixed: bool,
}

/// What a slice header says of its picture.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Picture {
    pub is_field: bool,
    /// Each plane that is coded apart numbers its macroblocks from 0.
    pub colour_plane: u8,
}

impl Sequence {
    /// The set's id and its contents, or `None` if it has values that H.264 does not allow.
    pub fn read(unit: &[u8]) -> Result<Option<(u8, Self)>, String> {
        let set = match SeqParameterSet::from_bits(bits(&unit[1..])) {
            Ok(set) => set,
            Err(SpsError::RbspReaderError(BitReaderError::ReaderError(field, _))) => {
                bail!("a sequence parameter set is cut off at {field}")
            }
            // Decoders put up with odd values and spare bits.
            Err(_) => return Ok(None),
        };
        let usability = set.vui_parameters.as_ref();
        let timing = usability.and_then(|vui| vui.timing_info.as_ref());
        let clock = timing.map(|timing| Clock {
            ticks_per_s: f64::from(timing.time_scale) / f64::from(timing.num_units_in_tick),
            is_fixed: timing.fixed_frame_rate_flag,
        });
        let with_structure = usability.filter(|vui| vui.pic_struct_present_flag);
        let sequence = Self {
            clock: clock.filter(|clock| clock.ticks_per_s.is_normal()),
            has_colour_planes: set.chroma_info.separate_colour_plane_flag,
            bits_before_field_flag: (set.frame_mbs_flags != FrameMbsFlags::Frames)
                .then(|| set.log2_max_frame_num().into()),
            bits_before_structure: with_structure.map(|vui| {
                let hrd = (vui.nal_hrd_parameters.as_ref()).or(vui.vcl_hrd_parameters.as_ref());
                hrd.map_or(0, |hrd| {
                    2 + u32::from(hrd.cpb_removal_delay_length_minus1)
                        + u32::from(hrd.dpb_output_delay_length_minus1)
                })
            }),
        };
        Ok(Some((set.id().id(), sequence)))
    }

    /// Reads a slice header from just after `pic_parameter_set_id`.
    pub fn picture(&self, header: &mut impl BitRead) -> Option<Picture> {
        let mut picture = Picture::default();
        if self.has_colour_planes {
            picture.colour_plane = header.read::<2, u8>("colour_plane_id").ok()?;
        }
        if let Some(count) = self.bits_before_field_flag {
            header.skip(count, "frame_num").ok()?;
            picture.is_field = header.read_bit("field_pic_flag").ok()?;
        }
        Some(picture)
    }

    /// The ticks for which a picture timing message shows a frame, if it repeats fields or the
    /// whole frame (Table E-6). Film with 3:2 pull-down does.
    pub fn repeated_ticks(&self, mut message: impl BitRead) -> Option<u8> {
        message.skip(self.bits_before_structure?, "delays").ok()?;
        match message.read::<4, u8>("pic_struct").ok()? {
            5 | 6 => Some(3),
            7 => Some(4),
            8 => Some(6),
            _ => None,
        }
    }
}
