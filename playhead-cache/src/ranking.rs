//! The cached objects, graded by worth.
//!
//! No order is kept. The bar is the grade that a small share of the bytes lies below: a newcomer
//! must clear it, and whatever is below it may go. A hand goes round, values again the objects whose
//! forecasts have run out, and collects victims.

use cache_core::parts::Store;
use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};
use cache_core::{Error, Key, MAX_OBJECT_BYTES};

use crate::histogram::read_between;
use crate::math::{Scale, lesser};
use crate::worth::Forecast;

/// Hits in `GRADE_TICKS` ticks.
type Grades = Scale<3, 256>;
const GRADE_TICKS: f32 = (1u64 << 31) as f32;

/// The share of the capacity that is free or below the bar.
const SLACK: u64 = 100;
const BAR_TICKS: u64 = 64;
/// The bar closes in on its place this many times while the cache sees a request for each object.
const BAR_SPEED: f32 = 16.0;
/// A burst of worthless objects pulls it no harder than ones that are this many grades below.
const STRONGEST_PULL: f32 = 8.0;
/// While space is free, the horizon is this many requests for each object.
const LONGEST_HORIZON: f32 = 32.0;
/// Time scales treat a smaller cache as having this many objects.
const FEWEST_OBJECTS: usize = 256;

/// The hand passes this many objects in this many ticks.
const STRIDE: usize = 32;
const STRIDE_TICKS: u64 = 16;
/// Marks a hint whose object had only just been valued.
const FRESH: u32 = 1 << 31;
const MOST_DOOMED: usize = 256;
/// The hand collects victims only while there are fewer than this, leaving room for fresher ones.
const FEW_DOOMED: usize = 64;
/// With no victim collected, the least of this many objects goes.
const SAMPLE: usize = 64;
/// The most victims that one eviction finds to have gained in worth and spares.
const MOST_REPRIEVES: usize = 8;

/// How much the cache holds, and for how long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    pub(crate) objects: usize,
    /// The longest wait for a certain hit that is worth the space, in ticks.
    pub(crate) horizon: f32,
}

impl Room {
    #[inline]
    pub(crate) fn scale(self) -> f32 {
        self.objects.max(FEWEST_OBJECTS) as u32 as f32
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark {
    grade: u8,
    /// The tick at which to value the object again.
    review: u32,
}

impl Mark {
    #[inline]
    pub(crate) fn new(forecast: Forecast, now: u32) -> Self {
        Self {
            grade: Grades::bin(forecast.hits_per_tick * GRADE_TICKS) as u8,
            review: now.wrapping_add(lesser(forecast.valid_ticks, 1e9) as u32),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Shelf {
    store: Store<Mark>,
    bytes_by_grade: Box<[u64; Grades::BINS]>,
    bar: f32,
    horizon: f32,
    /// Slots that held an object at or below the bar. Objects move and change, so these are hints.
    doomed: Box<[u32; MOST_DOOMED]>,
    doomed_len: usize,
    review_hand: usize,
    sample_hand: usize,
}

impl Shelf {
    pub(crate) fn new(store: Store<Mark>) -> Self {
        let mut bytes_by_grade = Box::new([0; Grades::BINS]);
        for entry in store.entries() {
            bytes_by_grade[usize::from(entry.value.grade)] += entry.size_bytes();
        }
        Self {
            store,
            bytes_by_grade,
            bar: 0.0,
            horizon: LONGEST_HORIZON * FEWEST_OBJECTS as f32,
            doomed: Box::new([0; MOST_DOOMED]),
            doomed_len: 0,
            review_hand: 0,
            sample_hand: 0,
        }
    }

    #[inline]
    pub(crate) fn store(&self) -> &Store<Mark> {
        &self.store
    }

    /// For pins, counts and the capacity. Objects and sizes change through the shelf.
    #[inline]
    pub(crate) fn books(&mut self) -> &mut Store<Mark> {
        &mut self.store
    }

    #[inline]
    pub(crate) fn room(&self) -> Room {
        Room {
            objects: self.store.len(),
            horizon: self.horizon,
        }
    }

    #[inline]
    fn bar(&self) -> u8 {
        self.bar as u8
    }

    #[inline]
    fn doom(&mut self, hint: u32, limit: usize) {
        if self.doomed_len < limit {
            self.doomed[self.doomed_len] = hint;
            self.doomed_len += 1;
        }
    }

    #[inline]
    pub(crate) fn regrade(&mut self, slot: usize, mark: Mark) {
        let entry = &mut self.store[slot];
        self.bytes_by_grade[usize::from(entry.value.grade)] -= entry.size_bytes();
        self.bytes_by_grade[usize::from(mark.grade)] += entry.size_bytes();
        entry.value = mark;
        if mark.grade < self.bar() {
            self.doom(slot as u32 | FRESH, MOST_DOOMED);
        }
    }

    /// One tick's upkeep. It allocates nothing.
    #[inline]
    pub(crate) fn tick(&mut self, ticks: u64, appraise: impl Fn(Key) -> Mark) {
        if ticks.is_multiple_of(STRIDE_TICKS) || self.store.len() < SAMPLE {
            self.review(ticks, appraise);
        }
    }

    #[inline(never)]
    fn review(&mut self, ticks: u64, appraise: impl Fn(Key) -> Mark) {
        let len = self.store.len();
        if ticks.is_multiple_of(BAR_TICKS) || len < SAMPLE {
            self.move_bar();
        }
        let from = if self.review_hand < len {
            self.review_hand
        } else {
            0
        };
        self.review_hand = len.min(from + STRIDE);
        let bar = self.bar();
        for slot in from..self.review_hand {
            let Mark { grade, review } = self.store[slot].value;
            if (review.wrapping_sub(ticks as u32) as i32) < 0 {
                self.regrade(slot, appraise(self.store[slot].key()));
            } else if grade <= bar {
                self.doom(slot as u32, FEW_DOOMED);
            }
        }
    }

    fn move_bar(&mut self) {
        let (stats, scale) = (self.store.stats(), self.room().scale());
        let mut spare_bytes = stats.capacity_bytes - stats.stored_bytes;
        let place = self.bytes_by_grade.iter().position(|bytes| {
            spare_bytes += bytes;
            spare_bytes > stats.capacity_bytes / SLACK
        });
        let pull = (place.unwrap_or(0) as f32 - self.bar).clamp(-STRONGEST_PULL, STRONGEST_PULL);
        self.bar += pull * (BAR_SPEED * BAR_TICKS as f32 / scale).min(1.0);
        if self.bar < 0.01 {
            self.bar = 0.0;
        }
        self.horizon =
            (GRADE_TICKS / Grades::start(self.bar().into())).min(LONGEST_HORIZON * scale);
    }

    /// Whether an object that is not here would be refused for its worth, and for no other reason.
    #[inline]
    pub(crate) fn plainly_refuses(&self, mark: Mark, size_bytes: u64) -> bool {
        let stats = self.store.stats();
        let room_bytes = MAX_OBJECT_BYTES.min(stats.capacity_bytes - stats.pinned_bytes);
        mark.grade <= self.bar() && !self.store.fits(size_bytes) && size_bytes <= room_bytes
    }

    /// Whether a newcomer may be worth the `size_bytes` that it would take.
    #[inline]
    pub(crate) fn clears_bar(&self, mark: Mark, size_bytes: u64) -> bool {
        let stats = self.store.stats();
        let has_enough_below = || {
            let below_bytes: u64 = self.bytes_by_grade[..mark.grade.into()].iter().sum();
            stats.capacity_bytes - stats.stored_bytes + below_bytes >= size_bytes
        };
        mark.grade > self.bar()
            && (size_bytes <= stats.capacity_bytes / SLACK || has_enough_below())
    }

    /// The slot of an unpinned object of little worth, of which there must be one.
    pub(crate) fn victim(&mut self, appraise: impl Fn(Key) -> Mark) -> usize {
        let mut least = (u8::MAX, None);
        for _ in 0..MOST_REPRIEVES {
            let slot = match self.pop_doomed() {
                Some((slot, true)) => return slot,
                Some((slot, false)) => slot,
                None => self.least_of_sample(),
            };
            // A grade is too low if a viewer has come closer since.
            let (before, entry) = (self.store[slot].value.grade, &mut self.store[slot]);
            let mark = appraise(entry.key());
            self.bytes_by_grade[usize::from(before)] -= entry.size_bytes();
            self.bytes_by_grade[usize::from(mark.grade)] += entry.size_bytes();
            entry.value = mark;
            if mark.grade <= before.max(self.bar()) {
                return slot;
            }
            if mark.grade <= least.0 {
                least = (mark.grade, Some(slot));
            }
        }
        least.1.expect("some grade is at most the highest")
    }

    #[inline]
    pub(crate) fn is_above_bar(&self, slot: usize) -> bool {
        self.store[slot].value.grade > self.bar()
    }

    pub(crate) fn is_worth_less(&self, slot: usize, newcomer: Mark) -> bool {
        self.store[slot].value.grade < newcomer.grade
    }

    /// A slot, and whether its hint is fresh.
    fn pop_doomed(&mut self) -> Option<(usize, bool)> {
        while let Some(len) = self.doomed_len.checked_sub(1) {
            self.doomed_len = len;
            let slot = (self.doomed[len] & !FRESH) as usize;
            let entry = self.store.entries().get(slot);
            if entry.is_some_and(|entry| entry.value.grade <= self.bar() && !entry.is_pinned()) {
                return Some((slot, self.doomed[len] & FRESH != 0));
            }
        }
        None
    }

    fn least_of_sample(&mut self) -> usize {
        let entries = self.store.entries();
        for _ in 0..=entries.len().div_ceil(SAMPLE) {
            let from = self.sample_hand.min(entries.len().saturating_sub(SAMPLE));
            let sample = entries.range(from..from + SAMPLE);
            self.sample_hand = if from + SAMPLE < entries.len() {
                from + SAMPLE
            } else {
                0
            };
            // The pins, the grade and the place in one number, so that the search has no branches.
            let ranks = (0..).zip(sample).map(|(place, entry): (u32, _)| {
                u32::from(entry.pins()) << 16 | u32::from(entry.value.grade) << 8 | place
            });
            if let Some(least) = ranks.min().filter(|least| least >> 16 == 0) {
                return from + usize::from(least as u8);
            }
        }
        unreachable!("the unpinned objects hold enough bytes")
    }

    pub(crate) fn insert(&mut self, key: Key, size_bytes: u64, mark: Mark) {
        self.bytes_by_grade[usize::from(mark.grade)] += size_bytes;
        self.store.insert(key, size_bytes, mark);
    }

    /// Removes an object, and reports it if it is a victim.
    pub(crate) fn take_out(&mut self, slot: usize, victims: Option<&mut Vec<Key>>) {
        let entry = match victims {
            Some(victims) => self.store.evict(slot, victims),
            None => self.store.remove(slot),
        };
        self.bytes_by_grade[usize::from(entry.value.grade)] -= entry.size_bytes();
    }

    pub(crate) fn set_size(&mut self, key: Key, size_bytes: u64) -> Result<usize, Error> {
        let before_bytes = self.store.size_of(key).unwrap_or(0);
        let slot = self.store.set_size(key, size_bytes)?;
        let bytes = &mut self.bytes_by_grade[usize::from(self.store[slot].value.grade)];
        *bytes = *bytes - before_bytes + size_bytes;
        Ok(slot)
    }
}

impl Field for Mark {
    fn write(&self, out: &mut Writer) {
        out.put(&self.grade).put(&self.review);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            grade: input.get()?,
            review: input.get()?,
        })
    }
}

impl Field for Shelf {
    fn write(&self, out: &mut Writer) {
        out.put(&self.store).put(&[self.bar, self.horizon]);
        out.put(&[self.review_hand as u32, self.sample_hand as u32]);
        out.put(&self.doomed[..self.doomed_len].to_vec());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut shelf = Self::new(input.get()?);
        shelf.bar = read_between(input, 0.0, Grades::BINS as f32)?;
        shelf.horizon = read_between(input, 0.1, GRADE_TICKS)?;
        [shelf.review_hand, shelf.sample_hand] = input.get::<[u32; 2]>()?.map(|hand| hand as usize);
        let doomed: Vec<u32> = input.get()?;
        input.require(doomed.len() <= MOST_DOOMED, "too many victims are waiting")?;
        doomed
            .into_iter()
            .for_each(|hint| shelf.doom(hint, MOST_DOOMED));
        Ok(shelf)
    }
}

#[cfg(test)]
mod tests {
    use cache_core::parts::Random;

    use super::*;

    #[test]
    fn the_totals_and_the_bar_agree_with_a_recount() {
        let (mut shelf, mut random) = (Shelf::new(Store::new(1_000_000)), Random::new(1));
        // Worth is fixed, so the shelf should end up with the best that fit.
        let mark = |key: Key| Mark {
            grade: (key.title % 250) as u8,
            review: 0,
        };
        for ticks in 1..80_000 {
            let (key, size_bytes) = (
                Key::new(random.below(10_000) as u64, 0, 0),
                1 + random.bits() % 999,
            );
            shelf.tick(ticks, mark);
            if shelf.store.find(key).is_some() {
                shelf.set_size(key, size_bytes).unwrap();
            } else if shelf.store.fits(size_bytes) || shelf.clears_bar(mark(key), size_bytes) {
                shelf.insert(key, size_bytes, mark(key));
            }
            while !shelf.store.fits(0) {
                let victim = shelf.victim(mark);
                shelf.take_out(victim, None);
            }
        }
        assert_eq!(
            shelf.bytes_by_grade,
            Shelf::new(shelf.store.clone()).bytes_by_grade
        );
        let share_below = |grade: u8| {
            let below = shelf
                .store
                .entries()
                .iter()
                .filter(|entry| entry.value.grade < grade);
            below.map(|entry| entry.size_bytes()).sum::<u64>() as f64 / 1e6
        };
        let shares = [shelf.bar(), shelf.bar() + 2].map(share_below);
        // The bar trails the 1 % that it aims for.
        assert!(shares[0] < 0.02 && shares[1] > 0.005, "{shares:?}");
        // A fifth of the objects fit.
        assert!((190..=202).contains(&shelf.bar()), "{}", shelf.bar);
    }
}
