//! Which rendition a viewer will be playing. Nothing here depends on the order of their numbers.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{Tally, table};
use crate::math::{Scale, is_chosen};
use crate::viewer::{MOODS, SLOTS, Viewer};

/// A segment's place in its title, from 1.
type Depths = Scale<1, 12>;

/// Each mood has a row for the segments up to `NEAR`, one for those up to `FAR`, and one beyond.
const NEAR: u32 = 8;
const FAR: u32 = 64;
const RANGES: usize = 3;
const FIRST_DEPTH_ROW: usize = RANGES * MOODS;
/// A mood is noted at one counted request in `2^bits`: soon for the first time, and seldom afresh, so that
/// notes last long enough to be tested far ahead.
const FIRST_NOTE_BITS: u32 = 1;
const NOTE_BITS: u32 = 4;
const ROWS: usize = FIRST_DEPTH_ROW + Depths::BINS;
/// Before any counts, viewers keep their rendition with the weight of this many requests.
const PRIOR_STAYS: f32 = 4.0;
const PRIOR_OTHERS: f32 = 0.01;
const UNSEEN: u8 = u8::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Switching {
    /// The first renditions seen, each of which has a slot of its own. Later ones share.
    renditions: [u8; SLOTS],
    renditions_seen: u8,
    slots: [u8; 256],
    requests: Tally<ROWS, SLOTS>,
    chances: Box<[[f32; SLOTS]; ROWS]>,
}

#[inline]
fn mood_row(mood: usize, distance: u32) -> usize {
    RANGES * mood + usize::from(distance > NEAR) + usize::from(distance > FAR)
}

#[inline]
fn depth_row(depth: f32) -> usize {
    FIRST_DEPTH_ROW + Depths::bin(depth + 1.0)
}

impl Default for Switching {
    fn default() -> Self {
        Self::new(&[], Tally::default())
    }
}

impl Switching {
    fn new(renditions: &[u8], requests: Tally<ROWS, SLOTS>) -> Self {
        let mut switching = Self {
            renditions: [0; SLOTS],
            renditions_seen: 0,
            slots: [UNSEEN; 256],
            requests,
            chances: table(),
        };
        renditions
            .iter()
            .for_each(|&rendition| _ = switching.enrol(rendition));
        switching.derive();
        switching
    }

    /// The slot of `rendition`, which gets one of its own if any is left.
    #[inline]
    pub(crate) fn enrol(&mut self, rendition: u8) -> u8 {
        let slot = &mut self.slots[usize::from(rendition)];
        if *slot == UNSEEN && usize::from(self.renditions_seen) < SLOTS {
            *slot = self.renditions_seen;
            self.renditions[usize::from(*slot)] = rendition;
            self.renditions_seen += 1;
        }
        self.slot(rendition)
    }

    #[inline]
    pub(crate) fn slot(&self, rendition: u8) -> u8 {
        match self.slots[usize::from(rendition)] {
            UNSEEN => rendition % SLOTS as u8,
            slot => slot,
        }
    }

    /// Counts a viewer's latest request as the outcome of its noted mood, and now and then notes
    /// the mood afresh.
    #[inline]
    pub(crate) fn follow(&mut self, viewer: &mut Viewer) {
        let note = viewer.note();
        if let Some((mood, since)) = note {
            let row = mood_row(mood, since.into());
            self.requests
                .add(row, usize::from(viewer.slot) % SLOTS, 1.0);
        }
        if is_chosen(viewer.seen, note.map_or(FIRST_NOTE_BITS, |_| NOTE_BITS)) {
            viewer.take_note();
        }
    }

    #[inline]
    pub(crate) fn count_request(&mut self, depth: f32, slot: u8) {
        self.requests
            .add(depth_row(depth), usize::from(slot) % SLOTS, 1.0);
    }

    /// The chance that `viewer` plays `slot`, `distance` segments on.
    #[inline]
    pub(crate) fn chance(&self, viewer: &Viewer, distance: u32, slot: u8) -> f32 {
        let row = mood_row(viewer.mood(), distance);
        self.chances[row][usize::from(slot) % SLOTS]
    }

    /// The share of `slot` among the requests `depth` segments into a title.
    #[inline]
    pub(crate) fn share(&self, depth: f32, slot: u8) -> f32 {
        self.chances[depth_row(depth)][usize::from(slot) % SLOTS]
    }

    /// Another rendition that `viewer` is more likely than not to play, `distance` segments on.
    pub(crate) fn likely_switch(&self, viewer: &Viewer, distance: u32) -> Option<u8> {
        (0..self.renditions_seen)
            .find(|&slot| slot != viewer.slot && self.chance(viewer, distance, slot) > 0.5)
            .map(|slot| self.renditions[usize::from(slot)])
    }

    pub(super) fn settle(&mut self) {
        self.requests.settle();
        self.derive();
    }

    fn derive(&mut self) {
        for (row, chances) in self.chances.iter_mut().enumerate() {
            *chances = self.requests.row(row).map(|count| count + PRIOR_OTHERS);
            if row < FIRST_DEPTH_ROW {
                chances[row / RANGES % SLOTS] += PRIOR_STAYS;
            }
            let scale = 1.0 / chances.iter().sum::<f32>();
            chances.iter_mut().for_each(|chance| *chance *= scale);
        }
    }
}

impl Field for Switching {
    fn write(&self, out: &mut Writer) {
        let renditions = self.renditions[..self.renditions_seen.into()].to_vec();
        out.put(&renditions).put(&self.requests);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let renditions: Vec<u8> = input.get()?;
        Ok(Self::new(&renditions, input.get()?))
    }
}
