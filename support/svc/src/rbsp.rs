//! The bits inside a NAL unit.

use h264_reader::rbsp::{BitRead, BitReader, ByteReader};

/// Reads a payload's bits, without its emulation prevention bytes.
pub(crate) fn bits(payload: &[u8]) -> impl BitRead {
    BitReader::new(ByteReader::without_skip(payload))
}

/// The bits of an SEI unit from its first message of `wanted_type` on (7.3.2.3.1).
pub(crate) fn sei_message(unit: &[u8], wanted_type: u32) -> Option<impl BitRead> {
    fn number(bits: &mut impl BitRead) -> Option<u32> {
        let mut sum = 0u32;
        loop {
            let byte = bits.read::<8, u8>("byte").ok()?;
            sum = sum.checked_add(byte.into())?;
            if byte != 0xff {
                return Some(sum);
            }
        }
    }
    let mut bits = bits(&unit[1..]);
    loop {
        let (payload_type, bytes) = (number(&mut bits)?, number(&mut bits)?);
        if payload_type == wanted_type {
            return Some(bits);
        }
        bits.skip(bytes.checked_mul(8)?, "payload").ok()?;
    }
}
