//! The cached objects, graded by worth.
//!
//! A grade is a worth on a logarithmic scale, in one byte. No order is kept, only the bytes in each
//! grade. The threshold is the grade that 1 % of the capacity lies below: a newcomer must clear it,
//! and whatever is below it may go. A clock hand goes round the objects, values again those whose
//! worth has run out, and collects candidates for eviction.

use cache_core::parts::Store;
use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};
use cache_core::{Error, Key, MAX_OBJECT_BYTES};

use crate::histogram::read_between;
use crate::math::{Scale, lesser};
use crate::scope::Scope;
use crate::worth::Worth;

/// Hits in `GRADE_TICKS` ticks, in steps of about 9 %.
type Grades = Scale<3, 256>;
const GRADE_TICKS: f32 = (1u64 << 31) as f32;

/// One byte of the capacity in this many is free or below the threshold. Fitted.
const BELOW_THRESHOLD_ONE_IN: u64 = 100;
/// The threshold moves once in this many ticks, which spreads the cost of summing the grades.
const THRESHOLD_TICKS: u64 = 64;
/// It closes in on its place this many times in a turnover. Fitted.
const THRESHOLD_SPEED: f32 = 16.0;
/// A burst of worthless objects pulls it no harder than ones that are this many grades below.
const STRONGEST_PULL: f32 = 8.0;
/// While space is free, the horizon is this many turnovers. Fitted.
const LONGEST_HORIZON: f32 = 32.0;

/// The hand passes this many objects in this many ticks, so it goes round twice in a turnover.
const REVIEW_OBJECTS: usize = 32;
const REVIEW_TICKS: u64 = 16;
/// Marks a candidate that had only just been valued.
const FRESH: u32 = 1 << 31;
/// The list of candidates has a fixed size, so that a hit allocates nothing.
const MOST_CANDIDATES: usize = 256;
/// The hand adds to it only while there are fewer than this, leaving room for fresher ones.
const FEW_CANDIDATES: usize = 64;
/// With no candidate, the least of this many objects goes. It is then in about the lowest 2 %.
const SAMPLE: usize = 64;
/// The most victims that one eviction finds to have gained in worth, and spares. It bounds the work.
const MOST_SECOND_CHANCES: usize = 8;

/// What is kept with each cached object.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rank {
    grade: u8,
    /// The tick at which to value the object again.
    review: u32,
}

impl Rank {
    #[inline]
    pub(crate) fn new(worth: Worth, now: u32) -> Self {
        Self {
            grade: Grades::bin(worth.hits_per_tick * GRADE_TICKS) as u8,
            review: now.wrapping_add(lesser(worth.valid_ticks, 1e9) as u32),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Ranking {
    store: Store<Rank>,
    bytes_by_grade: Box<[u64; Grades::BINS]>,
    threshold: f32,
    horizon: f32,
    /// Slots that held an object at or below the threshold. Objects move and change, so each is
    /// checked before use.
    candidates: Box<[u32; MOST_CANDIDATES]>,
    candidates_len: usize,
    review_hand: usize,
    sample_hand: usize,
}

impl Ranking {
    pub(crate) fn new(store: Store<Rank>) -> Self {
        let mut bytes_by_grade = Box::new([0; Grades::BINS]);
        for entry in store.entries() {
            bytes_by_grade[usize::from(entry.value.grade)] += entry.size_bytes();
        }
        Self {
            store,
            bytes_by_grade,
            threshold: 0.0,
            horizon: LONGEST_HORIZON
                * Scope {
                    objects: 0,
                    horizon: 0.0,
                }
                .turnover(),
            candidates: Box::new([0; MOST_CANDIDATES]),
            candidates_len: 0,
            review_hand: 0,
            sample_hand: 0,
        }
    }

    #[inline]
    pub(crate) fn store(&self) -> &Store<Rank> {
        &self.store
    }

    /// For pins, counts and the capacity. Objects and sizes change through the ranking.
    #[inline]
    pub(crate) fn store_mut(&mut self) -> &mut Store<Rank> {
        &mut self.store
    }

    #[inline]
    pub(crate) fn scope(&self) -> Scope {
        Scope {
            objects: self.store.len(),
            horizon: self.horizon,
        }
    }

    #[inline]
    fn threshold(&self) -> u8 {
        self.threshold as u8
    }

    #[inline]
    fn nominate(&mut self, candidate: u32, limit: usize) {
        if self.candidates_len < limit {
            self.candidates[self.candidates_len] = candidate;
            self.candidates_len += 1;
        }
    }

    #[inline]
    pub(crate) fn rerank(&mut self, slot: usize, rank: Rank) {
        let entry = &mut self.store[slot];
        self.bytes_by_grade[usize::from(entry.value.grade)] -= entry.size_bytes();
        self.bytes_by_grade[usize::from(rank.grade)] += entry.size_bytes();
        entry.value = rank;
        if rank.grade < self.threshold() {
            self.nominate(slot as u32 | FRESH, MOST_CANDIDATES);
        }
    }

    /// One tick's upkeep. It allocates nothing.
    #[inline]
    pub(crate) fn tick(&mut self, ticks: u64, rank_of: impl Fn(Key) -> Rank) {
        if ticks.is_multiple_of(REVIEW_TICKS) || self.store.len() < SAMPLE {
            self.review(ticks, rank_of);
        }
    }

    #[inline(never)]
    fn review(&mut self, ticks: u64, rank_of: impl Fn(Key) -> Rank) {
        let len = self.store.len();
        if ticks.is_multiple_of(THRESHOLD_TICKS) || len < SAMPLE {
            self.move_threshold();
        }
        let from = if self.review_hand < len {
            self.review_hand
        } else {
            0
        };
        self.review_hand = len.min(from + REVIEW_OBJECTS);
        let threshold = self.threshold();
        for slot in from..self.review_hand {
            let Rank { grade, review } = self.store[slot].value;
            if (review.wrapping_sub(ticks as u32) as i32) < 0 {
                self.rerank(slot, rank_of(self.store[slot].key()));
            } else if grade <= threshold {
                self.nominate(slot as u32, FEW_CANDIDATES);
            }
        }
    }

    fn move_threshold(&mut self) {
        let (stats, turnover) = (self.store.stats(), self.scope().turnover());
        let mut spare_bytes = stats.capacity_bytes - stats.stored_bytes;
        let place = self.bytes_by_grade.iter().position(|bytes| {
            spare_bytes += bytes;
            spare_bytes > stats.capacity_bytes / BELOW_THRESHOLD_ONE_IN
        });
        let pull =
            (place.unwrap_or(0) as f32 - self.threshold).clamp(-STRONGEST_PULL, STRONGEST_PULL);
        self.threshold += pull * (THRESHOLD_SPEED * THRESHOLD_TICKS as f32 / turnover).min(1.0);
        if self.threshold < 0.01 {
            self.threshold = 0.0;
        }
        self.horizon =
            (GRADE_TICKS / Grades::start(self.threshold().into())).min(LONGEST_HORIZON * turnover);
    }

    /// Whether an object that is not here would be refused for its worth, and for no other reason.
    #[inline]
    pub(crate) fn refuses_outright(&self, rank: Rank, size_bytes: u64) -> bool {
        let stats = self.store.stats();
        let room_bytes = MAX_OBJECT_BYTES.min(stats.capacity_bytes - stats.pinned_bytes);
        rank.grade <= self.threshold() && !self.store.fits(size_bytes) && size_bytes <= room_bytes
    }

    /// Whether a newcomer may be worth the `size_bytes` that it would take.
    #[inline]
    pub(crate) fn clears_threshold(&self, rank: Rank, size_bytes: u64) -> bool {
        let stats = self.store.stats();
        let has_enough_below = || {
            let below_bytes: u64 = self.bytes_by_grade[..rank.grade.into()].iter().sum();
            stats.capacity_bytes - stats.stored_bytes + below_bytes >= size_bytes
        };
        rank.grade > self.threshold()
            && (size_bytes <= stats.capacity_bytes / BELOW_THRESHOLD_ONE_IN || has_enough_below())
    }

    /// The slot of an unpinned object of little worth, of which there must be one.
    pub(crate) fn victim(&mut self, rank_of: impl Fn(Key) -> Rank) -> usize {
        let mut least = (u8::MAX, None);
        for _ in 0..MOST_SECOND_CHANCES {
            let slot = match self.pop_candidate() {
                Some((slot, true)) => return slot,
                Some((slot, false)) => slot,
                None => self.least_of_sample(),
            };
            // A grade is too low if a viewer has come closer since.
            let (before, entry) = (self.store[slot].value.grade, &mut self.store[slot]);
            let rank = rank_of(entry.key());
            self.bytes_by_grade[usize::from(before)] -= entry.size_bytes();
            self.bytes_by_grade[usize::from(rank.grade)] += entry.size_bytes();
            entry.value = rank;
            if rank.grade <= before.max(self.threshold()) {
                return slot;
            }
            if rank.grade <= least.0 {
                least = (rank.grade, Some(slot));
            }
        }
        least.1.expect("some grade is at most the highest")
    }

    #[inline]
    pub(crate) fn is_above_threshold(&self, slot: usize) -> bool {
        self.store[slot].value.grade > self.threshold()
    }

    pub(crate) fn is_worth_less(&self, slot: usize, newcomer: Rank) -> bool {
        self.store[slot].value.grade < newcomer.grade
    }

    /// A candidate's slot, and whether it is fresh.
    fn pop_candidate(&mut self) -> Option<(usize, bool)> {
        while let Some(len) = self.candidates_len.checked_sub(1) {
            self.candidates_len = len;
            let slot = (self.candidates[len] & !FRESH) as usize;
            let entry = self.store.entries().get(slot);
            if entry
                .is_some_and(|entry| entry.value.grade <= self.threshold() && !entry.is_pinned())
            {
                return Some((slot, self.candidates[len] & FRESH != 0));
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
            let ranks = sample.enumerate().map(|(place, entry)| {
                u32::from(entry.pins()) << 16 | u32::from(entry.value.grade) << 8 | place as u32
            });
            if let Some(least) = ranks.min().filter(|least| least >> 16 == 0) {
                return from + usize::from(least as u8);
            }
        }
        unreachable!("the unpinned objects hold enough bytes")
    }

    pub(crate) fn insert(&mut self, key: Key, size_bytes: u64, rank: Rank) {
        self.bytes_by_grade[usize::from(rank.grade)] += size_bytes;
        self.store.insert(key, size_bytes, rank);
    }

    /// Removes an object, and reports it if it is a victim.
    pub(crate) fn remove(&mut self, slot: usize, victims: Option<&mut Vec<Key>>) {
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

impl Field for Rank {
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

impl Field for Ranking {
    fn write(&self, out: &mut Writer) {
        out.put(&self.store).put(&[self.threshold, self.horizon]);
        out.put(&[self.review_hand as u32, self.sample_hand as u32]);
        out.put(&self.candidates[..self.candidates_len].to_vec());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut ranking = Self::new(input.get()?);
        ranking.threshold = read_between(input, 0.0, Grades::BINS as f32)?;
        ranking.horizon = read_between(input, 0.1, GRADE_TICKS)?;
        [ranking.review_hand, ranking.sample_hand] =
            input.get::<[u32; 2]>()?.map(|hand| hand as usize);
        let candidates: Vec<u32> = input.get()?;
        input.require(
            candidates.len() <= MOST_CANDIDATES,
            "too many victims are waiting",
        )?;
        candidates
            .into_iter()
            .for_each(|candidate| ranking.nominate(candidate, MOST_CANDIDATES));
        Ok(ranking)
    }
}

#[cfg(test)]
mod tests {
    use cache_core::parts::Random;

    use super::*;

    #[test]
    fn the_totals_and_the_bar_agree_with_a_recount() {
        let (mut ranking, mut random) = (Ranking::new(Store::new(1_000_000)), Random::new(1));
        // Worth is fixed, so the ranking should end up with the best that fit.
        let rank = |key: Key| Rank {
            grade: (key.title % 250) as u8,
            review: 0,
        };
        for ticks in 1..80_000 {
            let (key, size_bytes) = (
                Key::new(random.below(10_000) as u64, 0, 0),
                1 + random.bits() % 999,
            );
            ranking.tick(ticks, rank);
            if ranking.store.find(key).is_some() {
                ranking.set_size(key, size_bytes).unwrap();
            } else if ranking.store.fits(size_bytes)
                || ranking.clears_threshold(rank(key), size_bytes)
            {
                ranking.insert(key, size_bytes, rank(key));
            }
            while !ranking.store.fits(0) {
                let victim = ranking.victim(rank);
                ranking.remove(victim, None);
            }
        }
        assert_eq!(
            ranking.bytes_by_grade,
            Ranking::new(ranking.store.clone()).bytes_by_grade
        );
        let share_below = |grade: u8| {
            let below = ranking
                .store
                .entries()
                .iter()
                .filter(|entry| entry.value.grade < grade);
            below.map(|entry| entry.size_bytes()).sum::<u64>() as f64 / 1e6
        };
        let shares = [ranking.threshold(), ranking.threshold() + 2].map(share_below);
        // The threshold trails the 1 % that it aims for.
        assert!(shares[0] < 0.02 && shares[1] > 0.005, "{shares:?}");
        // A fifth of the objects fit.
        assert!(
            (190..=202).contains(&ranking.threshold()),
            "{}",
            ranking.threshold
        );
    }
}
