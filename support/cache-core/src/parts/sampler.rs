use super::Random;
use crate::snapshot::{Field, Reader, SnapshotError, Writer};

const SAMPLE: usize = 16;
/// A newcomer must beat the victim by this factor. Swapping near-equals gains no hits, and costs
/// the host a write each time.
const MARGIN: f32 = 1.7;
/// The bar sinks with each refusal, so that it cannot stay above what the cache now holds.
const BAR_SINKS: f32 = 1.0 - 1.0 / 512.0;
const BAR_FOLLOWS: f32 = 1.0 / 4.0;

/// A worth of at least 0 and a slot in one number, which sorts by worth without a branch.
#[inline]
pub(super) fn rank(worth: f32, slot: usize) -> u64 {
    u64::from(worth.to_bits()) << 32 | slot as u64
}

/// Picks victims from a short run of slots at a random place, and remembers what they were worth, so that
/// most refusals need no sample at all.
///
/// Its methods take the number of slots, what a slot is worth (at least 0), and whether it is locked.
#[derive(Clone, Debug, Default)]
pub struct Sampler {
    random: Random,
    bar: f32,
    /// The least slot that the last sample left, which joins the next. Objects move, so it is only
    /// a hint.
    spared: usize,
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
        if newcomer > least * MARGIN {
            return Some(slot);
        }
        self.spared = slot;
        None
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
        // Neighbours are quick to read, and as unrelated as the order of arrival makes them.
        let first = self.random.below(slots);
        let mut sample = [u64::MAX; SAMPLE];
        let mut slot = first;
        for place in sample.iter_mut().take(slots) {
            *place = rank(worth(slot), slot);
            slot = if slot + 1 < slots { slot + 1 } else { 0 };
        }
        if slots > SAMPLE && self.spared < slots {
            sample[0] = rank(worth(self.spared), self.spared);
        }
        // The least that ranks at or above `floor`.
        let least_from = |floor: u64| {
            let offsets = sample.iter().map(|rank| rank.wrapping_sub(floor));
            offsets.fold(u64::MAX, u64::min).saturating_add(floor)
        };
        // A lock may cost a look-up, so only the least is asked.
        let mut least = least_from(0);
        while least != u64::MAX {
            let (slot, next) = (least as u32 as usize, least_from(least + 1));
            if !is_locked(slot) {
                self.spared = next as u32 as usize;
                return Some((slot, f32::from_bits((least >> 32) as u32)));
            }
            least = next;
        }
        let mut circle = (first..slots).chain(0..first);
        circle
            .find(|&slot| !is_locked(slot))
            .map(|slot| (slot, worth(slot)))
    }
}

impl Field for Sampler {
    fn write(&self, out: &mut Writer) {
        out.put(&self.random)
            .put(&self.bar)
            .put(&(self.spared as u32));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            random: input.get()?,
            bar: input.get()?,
            spared: match input.version() {
                1 => 0,
                _ => input.get::<u32>()? as usize,
            },
        })
    }
}
