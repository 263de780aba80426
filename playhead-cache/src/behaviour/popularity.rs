//! How often new viewers start a title.
//!
//! A title's own count is a poor guess when it is small: one start among a million cold titles
//! means little, and a burst may be a release or chance. So titles are grouped by their count and
//! its trend, and each guess is scaled by how the group's earlier guesses turned out.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{LARGEST, Tally, read_between};
use crate::math::{Scale, fade};

type Counts = Scale<1, 16>;
type Trends = Scale<0, 5>;

/// The recent count forgets this many times faster than the lasting one.
const RECENT_SPEED: f32 = 8.0;
const RECENT_WEIGHT: f32 = 0.25;
/// Nobody has started a title yet, but somebody may.
const UNSEEN_STARTS: f32 = 0.1;
/// A group's guesses are taken as right until about this many starts say otherwise.
const PRIOR_STARTS: f32 = 8.0;

/// One title's starts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    lasting: f32,
    recent: f32,
    /// Starts a tick, before the group's correction.
    guess: f32,
    updated: u32,
}

impl Demand {
    pub(crate) fn new(now: u32) -> Self {
        Self {
            updated: now,
            ..Self::default()
        }
    }

    /// Whether the latest start is all but forgotten.
    pub(crate) fn has_lapsed(&self) -> bool {
        self.lasting < UNSEEN_STARTS
    }

    fn group(&self) -> (usize, usize) {
        let trend = RECENT_SPEED * self.recent / (self.lasting + UNSEEN_STARTS);
        (
            Counts::bin(1.0 + 2.0 * self.lasting),
            Trends::bin(1.0 + 2.0 * trend),
        )
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Arrivals {
    guessed: Tally<{ Counts::BINS }, { Trends::BINS }>,
    came: Tally<{ Counts::BINS }, { Trends::BINS }>,
}

impl Arrivals {
    /// Adds `starts` to a title's counts, which last for `memory` ticks, and returns the starts to
    /// expect in a tick.
    pub(crate) fn update(
        &mut self,
        demand: &mut Demand,
        starts: f32,
        now: u64,
        memory: f32,
    ) -> f32 {
        let elapsed = (now as u32).wrapping_sub(demand.updated) as f32;
        if demand.guess > 0.0 {
            let (count, trend) = demand.group();
            self.guessed.add(count, trend, elapsed * demand.guess);
            self.came.add(count, trend, starts);
        }
        let count = |old: f32, memory: f32| {
            let count = old * fade(elapsed / memory) + starts;
            if count < 1e-6 { 0.0 } else { count }
        };
        // A young cache has counted for less time than it remembers.
        let span = |memory: f32| 1.0 + memory * (1.0 - fade(now as f32 / memory));
        let recent_memory = memory / RECENT_SPEED;
        demand.lasting = count(demand.lasting, memory);
        demand.recent = count(demand.recent, recent_memory);
        demand.guess = (1.0 - RECENT_WEIGHT) * (demand.lasting + UNSEEN_STARTS) / span(memory)
            + RECENT_WEIGHT * demand.recent / span(recent_memory);
        demand.guess = demand.guess.min(LARGEST);
        demand.updated = now as u32;

        let (count, trend) = demand.group();
        let (came, guessed) = (self.came.row(count)[trend], self.guessed.row(count)[trend]);
        (demand.guess * (came + PRIOR_STARTS) / (guessed + PRIOR_STARTS)).min(1.0)
    }

    pub(super) fn settle(&mut self) {
        self.guessed.settle();
        self.came.settle();
    }
}

impl Field for Demand {
    fn write(&self, out: &mut Writer) {
        out.put(&[self.lasting, self.recent, self.guess])
            .put(&self.updated);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            lasting: read_between(input, 0.0, LARGEST)?,
            recent: read_between(input, 0.0, LARGEST)?,
            guess: read_between(input, 0.0, LARGEST)?,
            updated: input.get()?,
        })
    }
}

impl Field for Arrivals {
    fn write(&self, out: &mut Writer) {
        out.put(&self.guessed).put(&self.came);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            guessed: input.get()?,
            came: input.get()?,
        })
    }
}
