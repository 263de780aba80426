use super::Random;
use crate::snapshot::{Field, Reader, SnapshotError, Writer};

const SAMPLE: usize = 12;
/// A newcomer must beat the victim by this factor, or near-equals would displace each other.
const MARGIN: f32 = 1.1;
/// The bar sinks with each refusal, so that it cannot stay above what the cache now holds.
const BAR_SINKS: f32 = 1.0 - 1.0 / 512.0;
const BAR_FOLLOWS: f32 = 1.0 / 4.0;

/// Picks victims from a small random sample of slots, and remembers what they were worth, so that
/// most refusals need no sample at all.
///
/// Its methods take the number of slots, what a slot is worth, and whether it is locked.
#[derive(Clone, Debug, Default)]
pub struct Sampler {
    random: Random,
    bar: f32,
}

impl Sampler {
    /// Whether a newcomer is worth as much as recent victims were.
    #[inline]
    pub fn clears_bar(&mut self, worth: f32) -> bool {
        let clears = worth >= self.bar * MARGIN;
        if !clears {
            self.bar *= BAR_SINKS;
        }
        clears
    }

    /// A victim that is clearly worth less than the newcomer, if the sample has one.
    #[inline]
    pub fn victim_below(
        &mut self,
        newcomer: f32,
        slots: usize,
        worth: impl Fn(usize) -> f32,
        is_locked: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let (slot, least) = self.least(slots, worth, is_locked)?;
        self.bar += (least - self.bar) * BAR_FOLLOWS;
        (newcomer > least * MARGIN).then_some(slot)
    }

    /// A victim at any price. `None` only if every slot is locked.
    #[inline]
    pub fn victim(
        &mut self,
        slots: usize,
        worth: impl Fn(usize) -> f32,
        is_locked: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        self.least(slots, worth, is_locked).map(|(slot, _)| slot)
    }

    #[inline]
    fn least(
        &mut self,
        slots: usize,
        worth: impl Fn(usize) -> f32,
        is_locked: impl Fn(usize) -> bool,
    ) -> Option<(usize, f32)> {
        if slots == 0 {
            return None;
        }
        let sample: [usize; SAMPLE] = std::array::from_fn(|_| self.random.below(slots));
        // Valued apart from the comparisons, so that the memory reads overlap.
        let worths = sample.map(&worth);
        let unlocked = sample
            .into_iter()
            .zip(worths)
            .filter(|&(slot, _)| !is_locked(slot));
        unlocked.min_by(|a, b| a.1.total_cmp(&b.1)).or_else(|| {
            let slot = (sample[0]..slots)
                .chain(0..sample[0])
                .find(|&slot| !is_locked(slot))?;
            Some((slot, worth(slot)))
        })
    }
}

impl Field for Sampler {
    fn write(&self, out: &mut Writer) {
        out.put(&self.random).put(&self.bar);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            random: input.get()?,
            bar: input.get()?,
        })
    }
}
