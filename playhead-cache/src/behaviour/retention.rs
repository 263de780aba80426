//! The chance that a viewer requests a segment some strides ahead.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{Histogram, table};
use crate::math::{Scale, fade};
use crate::viewer::Viewer;

/// A viewer's number of requests.
type Ages = Scale<1, 28>;
/// Distances in strides.
type Distances = Scale<2, 56>;

/// Viewers who start at the beginning and viewers who join later are counted apart.
const KINDS: usize = 2;
/// An age is taken to be like the one before it, with the weight of this many requests. Fitted.
const PRIOR_STEPS: f32 = 50.0;
/// The chance of quitting at a request, before any counts. It lets a new cache give hints.
const FIRST_HAZARD: f32 = 0.01;

/// The columns of `travel`: strides played, strides skipped by seeks, and those seeks.
const PLAYED: usize = 0;
const SKIPPED: usize = 1;
const SKIPS: usize = 2;

#[derive(Clone, Debug)]
pub(crate) struct Retention {
    stays: Histogram<KINDS, { Ages::BINS }>,
    quits: Histogram<KINDS, { Ages::BINS }>,
    travel: Histogram<1, 3>,
    reach: Box<[[f32; Distances::BINS]; KINDS * Ages::BINS]>,
}

#[inline]
fn group(viewer: &Viewer) -> (usize, usize) {
    (
        usize::from(viewer.has_joined()),
        Ages::bin(f32::from(viewer.age) + 1.0),
    )
}

impl Default for Retention {
    fn default() -> Self {
        let (stays, quits, travel) = Default::default();
        Self {
            stays,
            quits,
            travel,
            reach: table(),
        }
        .derived()
    }
}

impl Retention {
    /// Counts a viewer who made another request. Stays and quits count only where the title
    /// is known to go on, since its end looks the same as a quit.
    #[inline]
    pub(crate) fn count_stay(&mut self, viewer: &Viewer, weight: f32) {
        let (kind, age) = group(viewer);
        self.stays.add(kind, age, weight);
    }

    pub(crate) fn count_quit(&mut self, viewer: &Viewer) {
        let (kind, age) = group(viewer);
        self.quits.add(kind, age, 1.0);
    }

    #[inline]
    pub(crate) fn count_played(&mut self, weight: f32) {
        self.travel.add(0, PLAYED, weight);
    }

    pub(crate) fn count_skip(&mut self, strides: f32) {
        self.travel.add(0, SKIPPED, strides);
        self.travel.add(0, SKIPS, 1.0);
    }

    /// The chance that `viewer` requests the segment `distance` strides ahead.
    #[inline]
    pub(crate) fn reach(&self, viewer: &Viewer, distance: f32) -> f32 {
        let (kind, age) = group(viewer);
        self.reach[kind * Ages::BINS + age][Distances::bin(distance)]
    }

    /// The share of a title's starts that lead to a request `depth` strides in.
    #[inline]
    pub(crate) fn reach_from_start(&self, depth: f32) -> f32 {
        self.reach[0][Distances::bin(depth)]
    }

    pub(crate) fn fold(&mut self) {
        self.stays.fold();
        self.quits.fold();
        self.travel.fold();
        self.derive();
    }

    fn derived(mut self) -> Self {
        self.derive();
        self
    }

    fn derive(&mut self) {
        let travel = self.travel.row(0);
        let skipped_share = travel[SKIPPED] / (travel[SKIPPED] + travel[PLAYED] + 1.0);
        let mean_skip = (travel[SKIPPED] + 1.0) / (travel[SKIPS] + 1.0);
        let first_age = |bin| Ages::start(bin).ceil();
        for kind in 0..KINDS {
            // The rate of leaving in each bin of ages, and its sum over all earlier ages.
            let mut rates = [(0.0, 0.0); Ages::BINS];
            let (mut hazard, mut sum) = (FIRST_HAZARD, 0.0);
            for (bin, rates) in rates.iter_mut().enumerate() {
                let (quits, stays) = (self.quits.row(kind)[bin], self.stays.row(kind)[bin]);
                hazard = (quits + hazard * PRIOR_STEPS) / (quits + stays + PRIOR_STEPS);
                hazard = hazard.max(1e-9);
                // Close to -ln(1 - hazard), and finite.
                let rate = hazard / (1.0 - 0.6 * hazard);
                *rates = (rate, sum);
                sum += rate * (first_age(bin + 1) - first_age(bin));
            }
            let sum_to = |age: f32| {
                let bin = Ages::bin(age);
                rates[bin].1 + rates[bin].0 * (age - first_age(bin))
            };
            let ages: [f32; Ages::BINS] = std::array::from_fn(|bin| Ages::middle(bin).floor());
            let so_far = ages.map(sum_to);
            for column in 0..Distances::BINS {
                let distance = Distances::middle(column).floor();
                let not_skipped = 1.0 - skipped_share * (distance / mean_skip).min(1.0);
                for (bin, age) in ages.iter().enumerate() {
                    let stays = fade((sum_to(age + distance) - so_far[bin]).max(0.0));
                    self.reach[kind * Ages::BINS + bin][column] = stays * not_skipped;
                }
            }
        }
    }
}

impl Field for Retention {
    fn write(&self, out: &mut Writer) {
        out.put(&self.stays).put(&self.quits).put(&self.travel);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (stays, quits, travel) = (input.get()?, input.get()?, input.get()?);
        Ok(Self {
            stays,
            quits,
            travel,
            reach: table(),
        }
        .derived())
    }
}
