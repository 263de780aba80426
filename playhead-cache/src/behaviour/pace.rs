//! The ticks between a viewer's requests, and what a longer silence means.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{Histogram, read_between};
use crate::math::{Scale, lesser};

/// Gaps between a viewer's requests, in eighths of the title's pace, plus 1.
type Gaps = Scale<1, 20>;
const PARTS_PER_PACE: f32 = 8.0;

/// A longer gap counts as this many paces, so that one pause cannot upset the mean.
const LONGEST_GAP: f32 = 8.0;
/// The mean is of about the latest 256 gaps, so that it keeps up with a surge. Fitted.
const MEAN_FOLLOWS: f32 = 1.0 / 256.0;
/// A few hundred gaps correct the first mean, whatever it is.
const FIRST_MEAN: f32 = 16.0;
/// These two keep a pace finite: the mean, and the factor by which a title's may differ from it.
const LONGEST_MEAN: f32 = 1e7;
const WIDEST_RATIO: f32 = 100.0;
/// A silent viewer is overdue once its chance of coming back is below this. Fitted.
const OVERDUE_CHANCE: f32 = 0.6;

#[derive(Clone, Debug)]
pub(crate) struct Pace {
    /// The mean ticks between a viewer's requests. It rises and falls with the audience.
    mean: f32,
    gaps: Histogram<1, { Gaps::BINS }>,
    departures: Histogram<1, 1>,
    returns: [f32; Gaps::BINS],
    overdue: f32,
    usual_gap: f32,
}

fn bin(paces: f32) -> usize {
    Gaps::bin(1.0 + PARTS_PER_PACE * paces)
}

impl Default for Pace {
    fn default() -> Self {
        Self::new(FIRST_MEAN, Histogram::default(), Histogram::default())
    }
}

impl Pace {
    fn new(mean: f32, gaps: Histogram<1, { Gaps::BINS }>, departures: Histogram<1, 1>) -> Self {
        let mut pace = Self {
            mean,
            gaps,
            departures,
            returns: Default::default(),
            overdue: 0.0,
            usual_gap: 0.0,
        };
        pace.derive();
        pace
    }

    /// The pace in ticks of a title whose pace is `ratio` times the mean.
    #[inline]
    pub(crate) fn ticks(&self, ratio: f32) -> f32 {
        self.mean * ratio
    }

    /// Moves the mean towards a gap of `paces` in a title with `ratio`.
    #[inline]
    pub(crate) fn follow(&mut self, ratio: f32, paces: f32) {
        let relative = lesser(paces, LONGEST_GAP) * ratio;
        let mean = self.mean * (1.0 + (relative - 1.0) * MEAN_FOLLOWS);
        self.mean = mean.clamp(1.0, LONGEST_MEAN);
    }

    /// A title's `ratio`, moved by `share` towards a gap of `paces`.
    #[inline]
    pub(crate) fn followed_ratio(ratio: f32, paces: f32, share: f32) -> f32 {
        let ratio = ratio * (1.0 + (lesser(paces, LONGEST_GAP) - 1.0) * share);
        ratio.clamp(1.0 / WIDEST_RATIO, WIDEST_RATIO)
    }

    #[inline]
    pub(crate) fn count_gap(&mut self, paces: f32, weight: f32) {
        self.gaps.add(0, bin(paces), weight);
    }

    pub(crate) fn count_departure(&mut self) {
        self.departures.add(0, 0, 1.0);
    }

    /// The chance that a viewer who has been silent for `paces` is still there.
    #[inline]
    pub(crate) fn presence(&self, paces: f32) -> f32 {
        self.returns[bin(paces)]
    }

    /// The silence, in paces, after which a viewer has probably paused, jumped or left.
    pub(crate) fn overdue(&self) -> f32 {
        self.overdue
    }

    /// The paces within which nine requests in ten follow the one before.
    pub(crate) fn usual_gap(&self) -> f32 {
        self.usual_gap
    }

    pub(crate) fn read_ratio(input: &mut Reader<'_>) -> Result<f32, SnapshotError> {
        read_between(input, 1.0 / WIDEST_RATIO, WIDEST_RATIO)
    }

    pub(super) fn fold(&mut self) {
        self.gaps.fold();
        self.departures.fold();
        self.derive();
    }

    fn derive(&mut self) {
        // Before any counts, a few gaps of up to two paces and the trace of a longer one.
        let prior = |gap| if gap < bin(2.0) { 1.0 } else { 0.01 };
        let departures = self.departures.row(0)[0] + 0.1;
        let mut longer = 0.0;
        let mut from_here = [0.0; Gaps::BINS];
        for gap in (0..Gaps::BINS).rev() {
            let count = self.gaps.row(0)[gap] + prior(gap);
            let to_come = longer + count / 2.0;
            self.returns[gap] = to_come / (to_come + departures);
            longer += count;
            from_here[gap] = longer;
        }
        let paces = |bin| (Gaps::start(bin) - 1.0) / PARTS_PER_PACE;
        self.usual_gap = paces(from_here.partition_point(|&count| count > longer / 10.0));
        // Leaving right after a request is part of retention, and must not count twice.
        let at_once = self.returns[0];
        self.returns
            .iter_mut()
            .for_each(|chance| *chance /= at_once);
        let overdue = self
            .returns
            .partition_point(|&chance| chance >= OVERDUE_CHANCE);
        self.overdue = paces(overdue);
    }
}

impl Field for Pace {
    fn write(&self, out: &mut Writer) {
        out.put(&self.mean).put(&self.gaps).put(&self.departures);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mean = read_between(input, 1.0, LONGEST_MEAN)?;
        Ok(Self::new(mean, input.get()?, input.get()?))
    }
}
