use std::num::NonZeroU64;
use std::ops::RangeInclusive;

/// How a title's equal blocks are grouped into the segments that a cache stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Segmentation {
    /// Segments of 1, 1, 2, 4, 8… blocks: the start of a title is kept in small pieces, and its
    /// tail is dropped in large ones.
    Exponential,
    /// Segments of this many blocks each.
    Fixed(NonZeroU64),
}

impl Segmentation {
    /// The segment that holds `block`. Both count from 0.
    pub fn segment_of(self, block: u64) -> u64 {
        match self {
            Self::Exponential => (u64::BITS - block.leading_zeros()).into(),
            Self::Fixed(blocks) => block / blocks,
        }
    }

    /// The blocks of `segment` in a title of `title_blocks`, or `None` past the title's end.
    pub fn blocks_of(self, segment: u64, title_blocks: u64) -> Option<RangeInclusive<u64>> {
        let (first, count) = match self {
            Self::Exponential if segment == 0 => (0, 1),
            Self::Exponential => {
                let first = 1u64.checked_shl(u32::try_from(segment - 1).ok()?)?;
                (first, first)
            }
            Self::Fixed(blocks) => (segment.checked_mul(blocks.get())?, blocks.get()),
        };
        (first < title_blocks).then(|| first..=first.saturating_add(count).min(title_blocks) - 1)
    }
}
