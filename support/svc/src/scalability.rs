//! The frame rate in a scalability information message.

use h264_reader::rbsp::BitRead;

use crate::rbsp::sei_message;

const SCALABILITY_INFO: u32 = 24;

/// The highest rate of any layer, if the SEI unit has scalability information.
pub(crate) fn frame_rate(unit: &[u8]) -> Option<f64> {
    // The first edition of the standard, which JSVM follows, wrote two list lengths less one.
    [[0, 0, 1], [1, 1, 1]].into_iter().find_map(|list_offsets| {
        Fields(sei_message(unit, SCALABILITY_INFO)?).highest_rate(list_offsets)
    })
}

/// The fields of the message in G.13.1.1. `None` means that it is damaged or too unusual.
struct Fields<R>(R);

impl<R: BitRead> Fields<R> {
    fn flag(&mut self) -> Option<bool> {
        self.0.read_bit("flag").ok()
    }

    fn number(&mut self) -> Option<u32> {
        self.0.read_ue("number").ok()
    }

    fn skip(&mut self, count: u32) -> Option<()> {
        self.0.skip(count, "bits").ok()
    }

    fn skip_numbers(&mut self, count: u32) -> Option<()> {
        (0..count).try_for_each(|_| self.number().map(drop))
    }

    /// Skips a list that starts with its length less `offset`.
    fn skip_list(&mut self, offset: u32) -> Option<()> {
        let count = self.number()?.checked_add(offset)?;
        self.skip_numbers(count)
    }

    fn highest_rate(&mut self, list_offsets: [u32; 3]) -> Option<f64> {
        self.skip(3)?;
        let (mut most, mut last_id) = (0, None);
        for _ in 0..=self.number()? {
            // Ids that do not ascend show that the reading has gone astray.
            last_id = Some(
                self.number()
                    .filter(|&id| Some(id) > last_id && id < 2048)?,
            );
            most = most.max(self.layer_rate(list_offsets)?);
        }
        (most > 0).then(|| f64::from(most) / 256.0)
    }

    /// Reads one layer after its id, and returns its frames in 256 seconds, or 0.
    fn layer_rate(&mut self, list_offsets: [u32; 3]) -> Option<u16> {
        self.skip(17)?;
        let [sub_picture, sub_region, divided] = [self.flag()?, self.flag()?, self.flag()?];
        let [has_profile, has_bit_rate, has_rate] = [self.flag()?, self.flag()?, self.flag()?];
        let [has_size, has_dependencies] = [self.flag()?, self.flag()?];
        let [has_parameter_sets, has_restrictions] = [self.flag()?, self.flag()?];
        if sub_picture || divided {
            return None;
        }
        let [_exact, has_conversion, _output] = [self.flag()?, self.flag()?, self.flag()?];
        self.skip(24 * u32::from(has_profile) + 64 * u32::from(has_bit_rate))?;
        let mut rate = 0;
        if has_rate {
            self.skip(2)?;
            rate = self.0.read::<16, u16>("avg_frm_rate").ok()?;
        }
        self.skip_numbers(2 * u32::from(has_size))?;
        if sub_region {
            self.number()?;
            let moves = self.flag()?;
            self.skip(64 * u32::from(!moves))?;
        }
        if has_dependencies {
            self.skip_list(0)?;
        } else {
            self.number()?;
        }
        if has_parameter_sets {
            for offset in list_offsets {
                self.skip_list(offset)?;
            }
        } else {
            self.number()?;
        }
        if has_restrictions {
            self.skip(1)?;
            self.skip_numbers(6)?;
        }
        if has_conversion {
            self.number()?;
            for _ in 0..2 {
                let rewritable = self.flag()?;
                self.skip(56 * u32::from(rewritable))?;
            }
        }
        Some(rate)
    }
}
