//! Which of a title's renditions have positions of their own.
//!
//! Byte offsets differ in every rendition, and an audio track's times often have another time
//! scale than the video's. Such a rendition is set apart, and followed as a title of its own.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

const BITS: u8 = 4;
/// A rendition is apart once its count comes to this. Fitted.
const APART: u64 = 8;
/// A request that does not fit adds 1 and one that does takes this away, so that seeks do not add up.
const FIT_CANCELS: u64 = 2;
const ALL_APART: u64 = APART * 0x1111_1111_1111_1111;

/// For each variant, a count of the requests that did not fit the title's stride and pace.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Misfits(u64);

impl Misfits {
    #[inline]
    fn of(self, variant: u8) -> u64 {
        self.0 >> (BITS * variant) & ((1 << BITS) - 1)
    }

    #[inline]
    pub(crate) fn is_apart(self, variant: u8) -> bool {
        self.of(variant) >= APART
    }

    pub(crate) fn count(&mut self, variant: u8, fits: bool) {
        let before = self.of(variant);
        let after = if fits {
            before.saturating_sub(FIT_CANCELS)
        } else {
            APART.min(before + 1)
        };
        self.0 ^= (before ^ after) << (BITS * variant);
        if after == APART {
            // The others may have fitted badly because of this one.
            self.0 &= ALL_APART;
        }
    }

    pub(crate) fn set_others_apart(&mut self, variant: u8) {
        self.0 = ALL_APART ^ APART << (BITS * variant);
    }
}

impl Field for Misfits {
    fn write(&self, out: &mut Writer) {
        out.put(&self.0);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        input.get().map(Self)
    }
}
