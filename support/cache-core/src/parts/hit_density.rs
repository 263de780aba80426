//! Learns how soon segments are requested again, after Beckmann, Chen and Cidon, "LHD: Improving
//! Cache Hit Rate by Maximizing Hit Density".
//!
//! For each class of [`Demand`] and each age, it counts the requests that came and the time that
//! segments spent waiting for one. Their quotient is a rate. If that falls with age the cache acts
//! like LRU, and if it follows the class alone, like LFU. Nothing assumes either.

use super::demand::{
    CLASSES, Demand, NO_DEMAND, TICKS_PER_ROUND, classes_like, half_octave, half_octave_start,
    requests_of,
};
use crate::snapshot::{Field, Reader, SnapshotError, Writer};

/// Ages are told apart in half-octaves of a quarter of a round. A finer start gains no hits, and
/// has the host store many objects that leave at once.
const AGE_UNIT_TICKS: f32 = (TICKS_PER_ROUND / 4) as f32;
const AGES: usize = 24;

/// Before anything is learned, the rate is `PRIOR_RATE × sqrt(count) / age`. That guess weighs as
/// much as half a request, since heavier ones were slower to adapt on every trace tried.
const PRIOR_RATE: f32 = 0.1;
const PRIOR_REQUESTS: f64 = 0.5;
/// One viewer makes a burst of like requests, so a few say little. The rate of the neighbouring
/// classes and ages weighs as much as this many. With none, a small cache chases noise; with a
/// hundred, it is slow to see that popularity has moved.
const NEIGHBOURS_REQUESTS: f64 = 20.0;

/// No count in a snapshot is above this, so that no quotient overflows.
const LARGEST_COUNT: f64 = 1e18;

#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    requests: f64,
    waited_ticks: f64,
}

impl Counts {
    fn plus(self, other: Self) -> Self {
        Self {
            requests: self.requests + other.requests,
            waited_ticks: self.waited_ticks + other.waited_ticks,
        }
    }

    /// These counts, and `requests` more that came after a mean wait of `mean_ticks`.
    fn with_guess(self, requests: f64, mean_ticks: f64) -> Self {
        self.plus(Self {
            requests,
            waited_ticks: requests * mean_ticks,
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct HitDensity {
    /// Both by class, then age.
    counts: Box<[[Counts; AGES]; CLASSES]>,
    densities: Box<[[f32; AGES]; CLASSES]>,
}

#[inline]
fn age_bin(ticks: u16) -> usize {
    half_octave(1.0 + f32::from(ticks) / AGE_UNIT_TICKS).min(AGES - 1)
}

/// Built on the heap, since a host's stack may be small.
fn by_class<T: Clone + Default>() -> Box<[T; CLASSES]> {
    let rows = vec![T::default(); CLASSES].into_boxed_slice();
    rows.try_into().ok().expect("it has that length")
}

impl Default for HitDensity {
    fn default() -> Self {
        let mut model = Self {
            counts: by_class(),
            densities: by_class(),
        };
        (0..CLASSES).for_each(|class| model.update(class, 1.0));
        model
    }
}

impl HitDensity {
    /// The hits that keeping a segment is expected to bring for each tick that it is kept.
    #[inline]
    pub(super) fn of(&self, demand: Demand, tick: u16) -> f32 {
        self.densities[demand.class()][age_bin(demand.age(tick))]
    }

    #[inline]
    fn counts(&mut self, demand: Demand, tick: u16) -> &mut Counts {
        &mut self.counts[demand.class()][age_bin(demand.age(tick))]
    }

    #[inline]
    pub(super) fn count_request(&mut self, demand: Demand, tick: u16) {
        self.counts(demand, tick).requests += 1.0;
    }

    #[inline]
    pub(super) fn count_wait(&mut self, demand: Demand, tick: u16, ticks: f64) {
        self.counts(demand, tick).waited_ticks += ticks;
    }

    /// A class's requests for each tick of waiting, by age.
    fn rates(&self, class: usize) -> [f64; AGES] {
        // Age a is at a + 1, so that every age has two neighbours.
        let mut alike = [Counts::default(); AGES + 2];
        for other in classes_like(class) {
            for (sum, counts) in alike[1..].iter_mut().zip(&self.counts[other]) {
                *sum = sum.plus(*counts);
            }
        }
        let prior_ticks = AGE_UNIT_TICKS / (PRIOR_RATE * requests_of(class).sqrt());
        std::array::from_fn(|age| {
            let near = alike[age].plus(alike[age + 1]).plus(alike[age + 2]);
            let guess_ticks = f64::from(prior_ticks * half_octave_start(age));
            let near = near.with_guess(PRIOR_REQUESTS, guess_ticks);
            let own = self.counts[class][age]
                .with_guess(NEIGHBOURS_REQUESTS, near.waited_ticks / near.requests);
            own.requests / own.waited_ticks.max(1.0)
        })
    }

    /// Works out one class's densities anew, and keeps the share `kept` of its counts.
    ///
    /// From the oldest age down, a segment is kept through the next age too if that raises its
    /// hits for each tick, as when viewers return after a pause.
    pub(super) fn update(&mut self, class: usize, kept: f64) {
        if class == NO_DEMAND {
            self.counts[class] = Default::default();
            return;
        }
        let (mut later_hits, mut later_ticks) = (0.0, 1.0);
        for (age, rate) in self.rates(class).into_iter().enumerate().rev() {
            let [start, end] = [age, age + 1].map(|age| half_octave_start(age) * AGE_UNIT_TICKS);
            let counts = &mut self.counts[class][age];
            counts.requests *= kept;
            counts.waited_ticks *= kept;

            let span_ticks = f64::from(end - start);
            let still_waiting = 1.0 / (1.0 + rate * span_ticks);
            let mut ticks = span_ticks * still_waiting;
            let mut hits = rate * ticks;
            if later_hits > rate * later_ticks {
                hits += still_waiting * later_hits;
                ticks += still_waiting * later_ticks;
            }
            (later_hits, later_ticks) = (hits, ticks);
            self.densities[class][age] = (hits / ticks) as f32;
        }
    }
}

impl Field for HitDensity {
    fn write(&self, out: &mut Writer) {
        let densities = self.densities.as_flattened();
        for (counts, density) in self.counts.as_flattened().iter().zip(densities) {
            out.put(&counts.requests)
                .put(&counts.waited_ticks)
                .put(density);
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut model = Self::default();
        let densities = model.densities.as_flattened_mut();
        for (counts, density) in model.counts.as_flattened_mut().iter_mut().zip(densities) {
            (counts.requests, counts.waited_ticks) = (input.get()?, input.get()?);
            *density = input.get()?;
            let numbers = [counts.requests, counts.waited_ticks, f64::from(*density)];
            let is_count = |number: f64| number.is_sign_positive() && number <= LARGEST_COUNT;
            input.require(
                numbers.into_iter().all(is_count),
                "a rate of requests is out of range",
            )?;
        }
        Ok(model)
    }
}
