use crate::snapshot::{Field, Reader, SnapshotError, Writer};

/// Time runs in rounds, each of as many requests as the cache has objects, so that neither the
/// host's clock nor the cache's size needs a setting.
pub(super) const TICKS_PER_ROUND: usize = 64;

/// Half-lives as powers of two in ticks. The lasting count, with 32 rounds, ranks a steady
/// catalogue. The recent one, with 4, tells a rising segment from a fading one.
const LASTING_HALF_LIFE: u32 = 11;
const RECENT_HALF_LIFE: u32 = 8;
/// One request, in the counts' fixed point.
const ONE: u32 = 256;

/// Half-octaves of the lasting count, which stops at 256.
const COUNT_CLASSES: usize = 16;
/// Each of those is divided by the quarter in which the recent share lies.
pub(super) const CLASSES: usize = 4 * COUNT_CLASSES;
/// The class of a segment with no request. No other is in it, since a count of one is all recent.
pub(super) const NO_DEMAND: usize = 0;
const SHARE_BITS: u32 = u16::BITS - CLASSES.ilog2();

/// Halves `count` every `2^half_life` ticks, in straight lines between the halvings.
#[inline]
fn decay(count: u32, ticks: u16, half_life: u32) -> u32 {
    let halved = count >> (u32::from(ticks) >> half_life).min(31);
    let part = u32::from(ticks) & ((1 << half_life) - 1);
    halved - (halved * part).div_ceil(2 << half_life)
}

/// Numbers 1, 1.5, 2, 3, 4, 6… and the values between them from 0. `value` is at least 1.
#[inline]
pub(super) fn half_octave(value: f32) -> usize {
    ((value.to_bits() - 1f32.to_bits()) >> (f32::MANTISSA_DIGITS - 2)) as usize
}

/// The least value of a [`half_octave`].
#[inline]
pub(super) fn half_octave_start(number: usize) -> f32 {
    f32::from_bits(1f32.to_bits() + ((number as u32) << (f32::MANTISSA_DIGITS - 2)))
}

/// The classes with the same count as `class`, itself among them.
pub(super) fn classes_like(class: usize) -> impl Iterator<Item = usize> {
    let alike = (class % COUNT_CLASSES..CLASSES).step_by(COUNT_CLASSES);
    alike.filter(|&other| other != NO_DEMAND)
}

/// The least lasting count, in requests, of a class.
pub(super) fn requests_of(class: usize) -> f32 {
    half_octave_start(class % COUNT_CLASSES)
}

/// One segment's requests, as they stood at the latest. The default is a segment that has had none.
///
/// A cached object keeps a copy, so that valuing it needs no look-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Demand {
    tick: u16,
    lasting: u16,
    /// Above [`SHARE_BITS`], the class. Below, the recent count as a share of the lasting one.
    class_and_share: u16,
}

impl Demand {
    #[inline]
    fn new(tick: u16, lasting: u32, recent: u32) -> Self {
        let lasting = lasting.clamp(ONE, u16::MAX.into());
        let share = (recent.max(ONE).min(lasting - 1) << SHARE_BITS) / lasting;
        let quarter = share as usize >> (SHARE_BITS - 2);
        // The extra quarter keeps two requests that have decayed a little in the class of two.
        let count = half_octave(lasting as f32 / ONE as f32 + 0.25).min(COUNT_CLASSES - 1);
        let class = quarter * COUNT_CLASSES + count;
        Self {
            tick,
            lasting: lasting as u16,
            class_and_share: (class as u16) << SHARE_BITS | share as u16,
        }
    }

    /// The ticks since the latest request.
    #[inline]
    pub(super) fn age(self, tick: u16) -> u16 {
        tick.wrapping_sub(self.tick)
    }

    /// The demand after one more request, at `tick`.
    #[inline]
    pub(super) fn requested(self, tick: u16) -> Self {
        let (age, lasting) = (self.age(tick), u32::from(self.lasting));
        let share = u32::from(self.class_and_share) % (1 << SHARE_BITS);
        let recent = (lasting * share) >> SHARE_BITS;
        Self::new(
            tick,
            decay(lasting, age, LASTING_HALF_LIFE) + ONE,
            decay(recent, age, RECENT_HALF_LIFE) + ONE,
        )
    }

    /// Segments of one class are taken to have the same prospects.
    #[inline]
    pub(super) fn class(self) -> usize {
        usize::from(self.class_and_share >> SHARE_BITS)
    }
}

impl Field for Demand {
    fn write(&self, out: &mut Writer) {
        out.put(&self.tick)
            .put(&self.lasting)
            .put(&self.class_and_share);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let [tick, lasting, class_and_share]: [u16; 3] = input.get()?;
        // Version 1 held the recent count in the last place.
        Ok(if input.version() == 1 && lasting > 0 {
            Self::new(tick, lasting.into(), class_and_share.into())
        } else {
            Self {
                tick,
                lasting,
                class_and_share,
            }
        })
    }
}
