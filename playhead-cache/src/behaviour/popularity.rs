//! How often new viewers start a title.
//!
//! A title has two fading counts of its starts, a lasting one and a recent one. The first estimate
//! of its rate is a blend of the two, whose weight is learned: it leans to the recent count where
//! popularity moves quickly.
//!
//! That estimate is poor when the counts are small: one start among a million cold titles means
//! little, and a burst may be a release or chance. So titles are grouped by their count and its
//! trend, and each estimate is scaled by how the group's earlier estimates turned out.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{Histogram, LARGEST, read_between};
use crate::math::{Scale, fade};

type Counts = Scale<1, 16>;
type Trends = Scale<0, 5>;

/// The recent count fades this many times faster than the lasting one. Fitted.
const RECENT_SPEED: f32 = 8.0;
/// The recent count's weight begins here, and follows about the latest 50 starts. Fitted.
const FIRST_RECENT_WEIGHT: f32 = 0.25;
const WEIGHT_FOLLOWS: f32 = 0.02;
/// Either count keeps this much weight, since from 0 it could never regain any.
const LEAST_WEIGHT: f32 = 0.05;
/// Nobody has started a title yet, but somebody may. Fitted.
const UNSEEN_STARTS: f32 = 0.1;
/// A group's estimates are taken as right until about this many starts say otherwise. Fitted.
const PRIOR_STARTS: f32 = 8.0;

/// One title's starts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Starts {
    lasting: f32,
    recent: f32,
    /// Starts a tick, before the group's correction.
    estimate: f32,
    updated: u32,
}

impl Starts {
    pub(crate) fn new(now: u32) -> Self {
        Self {
            updated: now,
            ..Self::default()
        }
    }

    fn group(&self) -> (usize, usize) {
        let trend = RECENT_SPEED * self.recent / (self.lasting + UNSEEN_STARTS);
        (
            Counts::bin(1.0 + 2.0 * self.lasting),
            Trends::bin(1.0 + 2.0 * trend),
        )
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Popularity {
    /// For each group, the starts that its estimates added up to, and those that came.
    expected: Histogram<{ Counts::BINS }, { Trends::BINS }>,
    came: Histogram<{ Counts::BINS }, { Trends::BINS }>,
    recent_weight: f32,
}

impl Default for Popularity {
    fn default() -> Self {
        Self {
            expected: Histogram::default(),
            came: Histogram::default(),
            recent_weight: FIRST_RECENT_WEIGHT,
        }
    }
}

impl Popularity {
    /// Adds `starts` to a title's counts, which last for `memory` ticks, and returns the starts to
    /// expect in a tick.
    pub(crate) fn update(&mut self, title: &mut Starts, starts: f32, now: u64, memory: f32) -> f32 {
        let elapsed = (now as u32).wrapping_sub(title.updated) as f32;
        if title.estimate > 0.0 {
            let (count, trend) = title.group();
            self.expected.add(count, trend, elapsed * title.estimate);
            self.came.add(count, trend, starts);
        }
        let faded = |old: f32, memory: f32| {
            let count = old * fade(elapsed / memory);
            if count < 1e-6 { 0.0 } else { count }
        };
        let recent_memory = memory / RECENT_SPEED;
        let (lasting, recent) = (
            faded(title.lasting, memory),
            faded(title.recent, recent_memory),
        );
        // A young cache has counted for less time than it remembers.
        let span = |memory: f32| 1.0 + memory * (1.0 - fade(now as f32 / memory));
        let lasting_scale = (1.0 - self.recent_weight) / span(memory);
        let recent_scale = self.recent_weight / span(recent_memory);
        let blend =
            |lasting, recent| (lasting + UNSEEN_STARTS) * lasting_scale + recent * recent_scale;
        if starts > 0.0 && lasting > 0.0 {
            // Online expectation-maximisation: the recent count's share in predicting this start.
            let share = recent * recent_scale / blend(lasting, recent);
            let weight = self.recent_weight + (share - self.recent_weight) * WEIGHT_FOLLOWS;
            self.recent_weight = weight.clamp(LEAST_WEIGHT, 1.0 - LEAST_WEIGHT);
        }
        (title.lasting, title.recent) = (lasting + starts, recent + starts);
        title.estimate = blend(title.lasting, title.recent).min(LARGEST);
        title.updated = now as u32;

        let (count, trend) = title.group();
        let (came, expected) = (self.came.row(count)[trend], self.expected.row(count)[trend]);
        (title.estimate * (came + PRIOR_STARTS) / (expected + PRIOR_STARTS)).min(1.0)
    }

    /// The ticks for which a rate can be relied on: the recent count's memory if both counts weigh
    /// the same, and less where popularity moves more quickly.
    #[inline]
    pub(crate) fn lasts(&self, memory: f32) -> f32 {
        memory / RECENT_SPEED * (1.0 - self.recent_weight) / self.recent_weight
    }

    pub(super) fn fold(&mut self) {
        self.expected.fold();
        self.came.fold();
    }
}

impl Field for Starts {
    fn write(&self, out: &mut Writer) {
        out.put(&[self.lasting, self.recent, self.estimate])
            .put(&self.updated);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            lasting: read_between(input, 0.0, LARGEST)?,
            recent: read_between(input, 0.0, LARGEST)?,
            estimate: read_between(input, 0.0, LARGEST)?,
            updated: input.get()?,
        })
    }
}

impl Field for Popularity {
    fn write(&self, out: &mut Writer) {
        out.put(&self.expected)
            .put(&self.came)
            .put(&self.recent_weight);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            expected: input.get()?,
            came: input.get()?,
            recent_weight: match input.version() {
                1 => FIRST_RECENT_WEIGHT,
                _ => read_between(input, LEAST_WEIGHT, 1.0 - LEAST_WEIGHT)?,
            },
        })
    }
}
