//! How far a viewer moves between two requests, and how well time and distance agree.
//!
//! A step's length is in its title's strides. A cache that sees every request finds lengths of 1.
//! Behind a load balancer they vary, and the time that a step takes varies with them.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{Histogram, read_between};
use crate::math::{Scale, greater};

/// Lengths from 1/40 to 50 strides. A length of 1 is in the middle of its bin.
type Lengths = Scale<1, 22>;
const PARTS_PER_STRIDE: f32 = 40.0;
/// Paces taken for each stride moved, from 1/15 to 17. Here too 1 is in the middle of a bin.
type Timings = Scale<2, 32>;
const PARTS_PER_PACE: f32 = 15.0;

/// The shortest and the longest usual step each leave out this share of the steps.
const UNUSUAL_SHARE: f32 = 0.05;
/// A step may be this many times shorter or longer than those. That is room for the range to widen,
/// and still tells a step of one segment from a step of two.
const MARGIN: f32 = 1.5;
/// Where segments are skipped, lengths are geometric: a long tail, and down to one segment in as
/// many as there are nodes. The margin is fitted.
const SKIPPING_MARGIN: f32 = 2.5;
const SKIPPING_SHORTEST: f32 = 1.0 / 256.0;
/// The typical stride changes by at most this factor at a step, which makes it a median. Fitted.
const TYPICAL_CHANGE: f32 = 1.0 + 1.0 / 16.0;

#[derive(Clone, Debug)]
pub(crate) struct Steps {
    lengths: Histogram<1, { Lengths::BINS }>,
    timings: Histogram<1, { Timings::BINS }>,
    /// The median stride of the titles being played, which a new title starts with.
    pub(crate) typical_stride: f32,
    length_density: [f32; Lengths::BINS],
    timing_density: [f32; Timings::BINS],
    /// For each length, the highest product of the two densities at that length or beyond.
    peak_beyond: [f32; Lengths::BINS],
    /// Whether steps vary so much that some of a viewer's requests must be going elsewhere.
    pub(crate) skips_segments: bool,
    /// The range of lengths that count as playing on, and not as a seek.
    pub(crate) shortest: f32,
    pub(crate) longest: f32,
    /// How far a viewer may move before this cache hears from it again.
    pub(crate) unseen: f32,
}

#[inline]
fn length_bin(strides: f32) -> usize {
    Lengths::bin(PARTS_PER_STRIDE * strides)
}

#[inline]
fn timing_bin(paces_per_stride: f32) -> usize {
    Timings::bin(PARTS_PER_PACE * paces_per_stride)
}

impl Default for Steps {
    fn default() -> Self {
        let mut steps = Self {
            lengths: Histogram::default(),
            timings: Histogram::default(),
            typical_stride: 1.0,
            length_density: Default::default(),
            timing_density: Default::default(),
            peak_beyond: Default::default(),
            skips_segments: false,
            shortest: 0.0,
            longest: 0.0,
            unseen: 0.0,
        };
        steps.derive();
        steps
    }
}

impl Steps {
    /// What a cache has learned from a thousand steps of one segment each.
    pub(super) fn consecutive() -> Self {
        let mut steps = Self::default();
        steps.count(1.0, 1.0, 1000.0);
        steps.fold();
        steps
    }

    /// Counts a step of `strides` that took `paces`.
    #[inline]
    pub(crate) fn count(&mut self, strides: f32, paces: f32, weight: f32) {
        self.lengths.add(0, length_bin(strides), weight);
        self.timings.add(0, timing_bin(paces / strides), weight);
    }

    /// Counts the length of a step that matched no viewer, if it is just beyond the usual ones.
    pub(crate) fn count_unmatched(&mut self, strides: f32, weight: f32) {
        if strides > self.longest && strides <= MARGIN * self.longest {
            self.lengths.add(0, length_bin(strides), weight);
        }
    }

    /// Moves the typical stride a little towards `stride`.
    #[inline]
    pub(crate) fn follow_stride(&mut self, stride: f32) {
        let typical = self.typical_stride;
        self.typical_stride = stride.clamp(typical / TYPICAL_CHANGE, typical * TYPICAL_CHANGE);
    }

    /// The probability density of a step of `strides` that takes `paces`.
    #[inline]
    pub(crate) fn density(&self, strides: f32, paces: f32) -> f32 {
        let per_stride = 1.0 / strides;
        self.length_density[length_bin(strides)]
            * self.timing_density[timing_bin(paces * per_stride)]
            * per_stride
    }

    /// An upper bound on the density of any step of `strides` or more, times `strides`.
    #[inline]
    pub(crate) fn peak_beyond(&self, strides: f32) -> f32 {
        self.peak_beyond[length_bin(strides)]
    }

    pub(super) fn fold(&mut self) {
        self.lengths.fold();
        self.timings.fold();
        self.derive();
    }

    fn derive(&mut self) {
        // Before any counts, a few steps of every length up to 3 strides, and of every timing.
        let likely = length_bin(0.1)..=length_bin(3.0);
        let prior = |bin| if likely.contains(&bin) { 0.5 } else { 0.01 };
        let lengths: [f32; Lengths::BINS] =
            std::array::from_fn(|bin| self.lengths.row(0)[bin] + prior(bin));
        let timings = self.timings.row(0).map(|count| count + 0.5);
        self.length_density = Lengths::density(lengths).map(|each| each * PARTS_PER_STRIDE);
        self.timing_density = Timings::density(timings).map(|each| each * PARTS_PER_PACE);
        let peak = |densities: &[f32]| densities.iter().copied().fold(0.0, greater);
        let timing_peak = peak(&self.timing_density);
        self.peak_beyond =
            std::array::from_fn(|bin| peak(&self.length_density[bin..]) * timing_peak);

        let total: f32 = lengths.iter().sum();
        let quantile = |share: f32| {
            let mut so_far = 0.0;
            let reaches = |count: &f32| {
                so_far += count;
                so_far >= share * total
            };
            lengths.iter().position(reaches).unwrap_or(0)
        };
        let (short, long) = (quantile(UNUSUAL_SHARE), quantile(1.0 - UNUSUAL_SHARE));
        let length = |bin| Lengths::start(bin) / PARTS_PER_STRIDE;
        self.skips_segments = long >= length_bin(2.0);
        (self.shortest, self.longest, self.unseen) = if self.skips_segments {
            let usual = Lengths::middle(long) / PARTS_PER_STRIDE;
            (SKIPPING_SHORTEST, length(long + 1) * SKIPPING_MARGIN, usual)
        } else {
            (length(short) / MARGIN, length(long + 1) * MARGIN, 1.0)
        };
    }
}

impl Field for Steps {
    fn write(&self, out: &mut Writer) {
        out.put(&self.lengths)
            .put(&self.timings)
            .put(&self.typical_stride);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut steps = Self {
            lengths: input.get()?,
            timings: input.get()?,
            typical_stride: read_between(input, 1.0, u64::MAX as f32)?,
            ..Self::default()
        };
        steps.derive();
        Ok(steps)
    }
}
