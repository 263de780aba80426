//! Requests that no viewer announced: jumps, joins, and traffic with no order at all.
//!
//! Each object that was requested so has a decaying count and the time of its latest surprise. The
//! rate of further surprises is measured for each count and age, so the same table acts as LFU
//! where popularity lasts and as LRU where it does not.

use cache_core::Key;
use cache_core::parts::hash_pair;
use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{Tally, read_between, table};
use crate::math::{Scale, fade};

type Counts = Scale<1, 8>;
/// Ages go by octaves of units.
const AGES: usize = 26;
const TICKS_PER_UNIT: u32 = 16;
const COUNT_BITS: u32 = 6;
const COUNT_MASK: u32 = (1 << COUNT_BITS) - 1;
const PARTS_PER_COUNT: f32 = 4.0;

const WAYS: usize = 4;
const FEWEST_BUCKETS: usize = 64;
const RECORDS_PER_OBJECT: usize = 3;
/// One bucket is surveyed in this many ticks, to learn how long records stay at each age.
pub(crate) const SURVEY_TICKS: u32 = 16;
/// A rate looks this many octaves of age ahead, in case the object is only resting.
const OCTAVES_AHEAD: usize = 8;
/// Before any counts, a record's rate is this share of its count over its lifetime...
const PRIOR_SHARE: f32 = 0.01;
/// ...with the weight of this many surprises.
const PRIOR_SURPRISES: f32 = 0.02;

#[derive(Clone, Copy, Debug, Default)]
struct Record {
    /// 0 if the record is empty.
    hash: u32,
    /// The time in units, above the count.
    stamp: u32,
}

#[inline]
fn time_bits(now: u32) -> u32 {
    (now / TICKS_PER_UNIT) << COUNT_BITS
}

impl Record {
    #[inline]
    fn count(self) -> f32 {
        (self.stamp & COUNT_MASK) as f32 / PARTS_PER_COUNT
    }

    #[inline]
    fn age_units(self, now: u32) -> u32 {
        (time_bits(now) | COUNT_MASK).wrapping_sub(self.stamp) >> COUNT_BITS
    }

    #[inline]
    fn group(self, now: u32) -> (usize, usize) {
        (
            Counts::bin(self.count()),
            (self.age_units(now) | 1).ilog2() as usize,
        )
    }
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
struct Bucket([Record; WAYS]);

#[derive(Clone, Debug)]
pub(crate) struct Surprises {
    buckets: Vec<Bucket>,
    records: usize,
    survey_hand: u32,
    /// The ticks that a count lasts.
    memory: f32,
    repeats: Tally<{ Counts::BINS }, AGES>,
    waited: Tally<{ Counts::BINS }, AGES>,
    rates: Box<[[f32; AGES]; Counts::BINS]>,
}

#[inline]
fn hash(key: Key) -> u32 {
    let hash = hash_pair(key.title, key.segment ^ u64::from(key.rendition) << 56);
    (hash as u32).max(1)
}

impl Surprises {
    pub(crate) fn new(memory: f32) -> Self {
        let (repeats, waited) = Default::default();
        let buckets = vec![Bucket::default(); FEWEST_BUCKETS];
        let mut surprises = Self {
            buckets,
            records: 0,
            survey_hand: 0,
            memory,
            repeats,
            waited,
            rates: table(),
        };
        surprises.derive();
        surprises
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.buckets.len() as u64) >> u32::BITS) as usize
    }

    #[inline]
    fn rate(&self, record: Record, now: u32) -> f32 {
        let (count, age) = record.group(now);
        self.rates[count][age]
    }

    /// Starts to fetch `key`'s bucket from memory, so that the wait overlaps with other lookups.
    #[inline]
    pub(crate) fn warm(&self, key: Key) {
        std::hint::black_box(self.buckets[self.home(hash(key))].0[0].hash);
    }

    /// The surprises to expect for `key` in a tick, and the ticks since its latest.
    #[inline]
    pub(crate) fn expect(&self, key: Key, now: u32) -> Option<(f32, f32)> {
        let hash = hash(key);
        let &record = self.buckets[self.home(hash)]
            .0
            .iter()
            .find(|record| record.hash == hash)?;
        Some((
            self.rate(record, now),
            (record.age_units(now) * TICKS_PER_UNIT) as f32,
        ))
    }

    pub(crate) fn record(&mut self, key: Key, now: u32) {
        let hash = hash(key);
        let home = self.home(hash);
        let stamp =
            |count: f32| time_bits(now) | ((count * PARTS_PER_COUNT + 0.5) as u32).min(COUNT_MASK);
        match self.buckets[home]
            .0
            .iter_mut()
            .find(|record| record.hash == hash)
        {
            Some(record) => {
                let (count, age) = record.group(now);
                self.repeats.add(count, age, 1.0);
                let elapsed = (record.age_units(now) * TICKS_PER_UNIT) as f32;
                record.stamp = stamp(record.count() * fade(elapsed / self.memory) + 1.0);
            }
            None => self.place(
                Record {
                    hash,
                    stamp: stamp(1.0),
                },
                now,
            ),
        }
    }

    /// Replaces the least promising record in the bucket.
    fn place(&mut self, record: Record, now: u32) {
        let home = self.home(record.hash);
        let promise = |record: Record| {
            if record.hash == 0 {
                0
            } else {
                self.rate(record, now).to_bits()
            }
        };
        let promises = self.buckets[home].0.map(promise);
        let way = (0..WAYS).min_by_key(|&way| promises[way]).unwrap_or(0);
        let replaced = std::mem::replace(&mut self.buckets[home].0[way], record);
        self.records += usize::from(replaced.hash == 0);
    }

    /// Call it every [`SURVEY_TICKS`].
    pub(crate) fn survey(&mut self, now: u32) {
        let hand = self.survey_hand as usize;
        let hand = if hand < self.buckets.len() { hand } else { 0 };
        self.survey_hand = hand as u32 + 1;
        let ticks = SURVEY_TICKS as f32 * self.buckets.len() as f32;
        for record in self.buckets[hand]
            .0
            .iter_mut()
            .filter(|record| record.hash != 0)
        {
            let (count, age) = record.group(now);
            self.waited.add(count, age, ticks);
            // Any older and its time would wrap.
            if age == AGES - 1 {
                *record = Record::default();
                self.records -= 1;
            }
        }
    }

    /// Sizes the table for a cache of `objects`. It stays small while there are few surprises.
    #[inline]
    pub(crate) fn fit(&mut self, objects: usize, now: u32) {
        let len = self.buckets.len();
        let most = (objects.saturating_mul(RECORDS_PER_OBJECT) / WAYS).max(4 * FEWEST_BUCKETS);
        let is_busy = self.records > len * WAYS / 2;
        if is_busy && most > len + len / 4 || len > most + most / 4 {
            self.rebuild(most.min(2 * len), now);
        }
    }

    #[cold]
    fn rebuild(&mut self, buckets: usize, now: u32) {
        let old = std::mem::replace(&mut self.buckets, vec![Bucket::default(); buckets]);
        self.records = 0;
        for record in old
            .into_iter()
            .flat_map(|bucket| bucket.0)
            .filter(|record| record.hash != 0)
        {
            self.place(record, now);
        }
    }

    pub(crate) fn settle(&mut self, memory: f32) {
        self.memory = memory;
        self.repeats.settle();
        self.waited.settle();
        self.derive();
    }

    fn derive(&mut self) {
        let ticks = |age: usize| (TICKS_PER_UNIT << age) as f32;
        for (count, rates) in self.rates.iter_mut().enumerate() {
            let hazards: [f32; AGES] = std::array::from_fn(|age| {
                let prior = PRIOR_SHARE * Counts::start(count) / (self.memory + ticks(age));
                (self.repeats.row(count)[age] + PRIOR_SURPRISES)
                    / (self.waited.row(count)[age] + PRIOR_SURPRISES / prior)
            });
            for (age, rate) in rates.iter_mut().enumerate() {
                // The best hits for the time spent, over every choice of how long to wait.
                let (mut unrequested, mut spent) = (1.0f32, 0.0);
                let mut hits = 0.0;
                *rate = 0.0;
                for (later, &hazard) in hazards.iter().enumerate().skip(age).take(OCTAVES_AHEAD) {
                    let expected = hazard * ticks(later) * if later == age { 0.5 } else { 1.0 };
                    let chance = unrequested * (expected / (1.0 + 0.7 * expected)).min(0.95);
                    (hits, spent) = (hits + chance, spent + chance / hazard);
                    unrequested -= chance;
                    *rate = rate.max(hits / spent);
                }
            }
        }
    }
}

impl Field for Bucket {
    fn write(&self, out: &mut Writer) {
        out.put(&self.0.map(|record| [record.hash, record.stamp]));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let records: [[u32; 2]; WAYS] = input.get()?;
        Ok(Self(records.map(|[hash, stamp]| Record { hash, stamp })))
    }
}

impl Field for Surprises {
    fn write(&self, out: &mut Writer) {
        out.put(&self.memory)
            .put(&self.survey_hand)
            .put(&self.repeats)
            .put(&self.waited);
        out.put(&self.buckets);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut surprises = Self {
            memory: read_between(input, 1.0, 1e12)?,
            survey_hand: input.get()?,
            repeats: input.get()?,
            waited: input.get()?,
            buckets: input.get()?,
            records: 0,
            rates: table(),
        };
        input.require(
            surprises.buckets.len() >= FEWEST_BUCKETS,
            "the table of surprises is too small",
        )?;
        let records = surprises.buckets.iter().flat_map(|bucket| bucket.0);
        surprises.records = records.filter(|record| record.hash != 0).count();
        surprises.derive();
        Ok(surprises)
    }
}
