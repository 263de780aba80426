//! Small numerical tools. The logarithmic scales are read off a float's bits: they are quick and,
//! unlike `ln` and `exp`, the same on every platform.

/// `BINS` bins from 1 upwards, `2^BITS` to an octave. The first and last take what lies beyond.
pub(crate) struct Scale<const BITS: u32, const BINS: usize>;

impl<const BITS: u32, const BINS: usize> Scale<BITS, BINS> {
    pub(crate) const BINS: usize = BINS;
    const SHIFT: u32 = f32::MANTISSA_DIGITS - 1 - BITS;

    #[inline]
    pub(crate) fn bin(value: f32) -> usize {
        let above_one = value.to_bits().saturating_sub(1f32.to_bits());
        ((above_one >> Self::SHIFT) as usize).min(BINS - 1)
    }

    /// The least value in `bin`.
    #[inline]
    pub(crate) fn start(bin: usize) -> f32 {
        f32::from_bits(1f32.to_bits() + ((bin as u32) << Self::SHIFT))
    }

    pub(crate) fn middle(bin: usize) -> f32 {
        (Self::start(bin) + Self::start(bin + 1)) / 2.0
    }

    /// The probability density in each bin, from the counts in each.
    pub(crate) fn density(counts: [f32; BINS]) -> [f32; BINS] {
        let total: f32 = counts.iter().sum();
        std::array::from_fn(|bin| counts[bin] / total / (Self::start(bin + 1) - Self::start(bin)))
    }
}

/// Close to `exp(-x)`, for `x` from 0.
#[inline]
pub(crate) fn fade(x: f32) -> f32 {
    1.0 / (1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0))))
}

/// As `f32::min` without its care for NaN, which costs four more instructions.
#[inline]
pub(crate) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline]
pub(crate) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// How far `to` lies beyond `from`, or 0 if it does not.
#[inline]
pub(crate) fn distance(from: u64, to: u64) -> f32 {
    // A signed number converts in one instruction.
    to.saturating_sub(from).min(i64::MAX as u64) as i64 as f32
}

/// True for one tick in `2^bits`, in no step with any pattern in the requests.
#[inline]
pub(crate) fn is_chosen(tick: u32, bits: u32) -> bool {
    tick.wrapping_mul(0x9e37_79b9) >> (u32::BITS - bits) == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_lies_within_its_bin() {
        type Quarters = Scale<2, 64>;
        for value in (8..400_000).map(|eighths| eighths as f32 / 8.0) {
            let bin = Quarters::bin(value);
            assert!((Quarters::start(bin)..Quarters::start(bin + 1)).contains(&value));
        }
        assert_eq!([0.0, 1e30, f32::NAN].map(Quarters::bin), [0, 63, 63]);
    }

    #[test]
    fn fade_follows_the_exponential() {
        for x in (0..2000).map(|step| step as f32 / 100.0) {
            assert!((fade(x) - (-x).exp()).abs() < 0.03, "at {x}");
        }
    }
}
