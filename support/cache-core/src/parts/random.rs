use crate::snapshot::{Field, Reader, SnapshotError, Writer};

const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

/// SplitMix64's finaliser, a bijection in which every bit depends on every other.
#[inline]
fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// A hash that is the same on every platform and in every version, so snapshots may depend on it.
#[inline]
pub fn hash_pair(first: u64, second: u64) -> u64 {
    scramble(scramble(first.wrapping_add(GOLDEN_RATIO)).wrapping_add(second))
}

/// A quicker hash, for tables whose layout no snapshot holds.
#[inline]
pub(super) fn quick_hash(first: u64, second: u64) -> u64 {
    scramble(first.wrapping_mul(GOLDEN_RATIO).rotate_left(29) ^ second)
}

/// A seeded generator (SplitMix64) whose sequence never changes and whose state can be saved.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Random(u64);

impl Random {
    /// The generator for `seed`.
    pub const fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_RATIO);
        scramble(self.0)
    }

    /// A number in `0..bound`, or 0 if that is empty.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }

    /// A number in `0.0..1.0`.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }
}

impl Field for Random {
    fn write(&self, out: &mut Writer) {
        out.put(&self.0);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        input.get().map(Self)
    }
}
