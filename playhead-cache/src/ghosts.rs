//! The requests that no viewer predicted: seeks, joins, and traffic with no order at all.
//!
//! An object that was requested so has a ghost entry, whether it is cached or not: a hash of its
//! key, a fading count and the time of the latest such request. The rate of further ones is measured
//! for each count and age, so the same table acts as LFU where popularity lasts and as LRU where it
//! does not.
//!
//! The table grows and shrinks one bucket at a time, by linear hashing, so that no call stalls.

use cache_core::Key;
use cache_core::parts::{PagedVec, hash_pair};
use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{Histogram, read_between, table};
use crate::math::{Scale, fade};

type Counts = Scale<1, 8>;
/// A record has 26 bits for its time, in units of 16 ticks, and 6 for its count, in quarters. Ages go
/// by octaves of those units.
const AGES: usize = 26;
const TICKS_PER_UNIT: u32 = 16;
const COUNT_BITS: u32 = 6;
const COUNT_MASK: u32 = (1 << COUNT_BITS) - 1;
const PARTS_PER_COUNT: f32 = 4.0;

/// A bucket has this many records, in half a cache line.
const WAYS: usize = 4;
/// The table starts at 2 kB, and may grow to this many records for each cached object.
const FEWEST_BUCKETS: usize = 64;
const RECORDS_PER_OBJECT: usize = 4;
/// One bucket is surveyed in this many ticks, to learn how long records stay at each age.
pub(crate) const SURVEY_TICKS: u32 = 16;
/// A rate looks this many octaves of age ahead, in case the object is only resting. Fitted.
const OCTAVES_AHEAD: usize = 8;
/// Before any counts, a record's rate is this share of its count over its lifetime, with the weight
/// of `PRIOR_REQUESTS`. Fitted.
const PRIOR_SHARE: f32 = 0.01;
const PRIOR_REQUESTS: f32 = 0.02;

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

impl Bucket {
    fn records(&self) -> impl Iterator<Item = Record> {
        self.0.into_iter().filter(|record| record.hash != 0)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Ghosts {
    buckets: PagedVec<Bucket>,
    records: usize,
    survey_hand: u32,
    /// The ticks that a count lasts.
    memory: f32,
    repeats: Histogram<{ Counts::BINS }, AGES>,
    waited: Histogram<{ Counts::BINS }, AGES>,
    rates: Box<[[f32; AGES]; Counts::BINS]>,
}

#[inline]
fn hash(key: Key) -> u32 {
    let hash = hash_pair(key.title, key.segment ^ u64::from(key.rendition) << 56);
    (hash as u32).max(1)
}

fn empty_buckets(count: usize) -> PagedVec<Bucket> {
    (0..count).map(|_| Bucket::default()).collect()
}

impl Ghosts {
    pub(crate) fn new(memory: f32) -> Self {
        let (repeats, waited) = Default::default();
        let buckets = empty_buckets(FEWEST_BUCKETS);
        let mut ghosts = Self {
            buckets,
            records: 0,
            survey_hand: 0,
            memory,
            repeats,
            waited,
            rates: table(),
        };
        ghosts.derive();
        ghosts
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        let count = self.buckets.len();
        let mask = usize::MAX >> (count - 1).leading_zeros();
        let bucket = hash as usize & mask;
        std::hint::select_unpredictable(bucket < count, bucket, bucket & mask >> 1)
    }

    #[inline]
    fn rate(&self, record: Record, now: u32) -> f32 {
        let (count, age) = record.group(now);
        self.rates[count][age]
    }

    /// Starts to fetch `key`'s bucket from memory, so that the wait overlaps with other lookups.
    #[inline]
    pub(crate) fn preload(&self, key: Key) {
        std::hint::black_box(self.buckets[self.home(hash(key))].0[0].hash);
    }

    /// The unpredicted requests to expect for `key` in a tick, and the ticks since its latest.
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

    /// Adds or removes one bucket if that suits a cache of `objects` better, and says whether it
    /// did. The table stays small while most requests are predicted.
    #[inline]
    pub(crate) fn fit(&mut self, objects: usize, now: u32) -> bool {
        let len = self.buckets.len();
        let most = (objects.saturating_mul(RECORDS_PER_OBJECT) / WAYS).max(4 * FEWEST_BUCKETS);
        let displaced = if len < most && self.records > len * WAYS / 4 {
            self.buckets.push(Bucket::default());
            // Linear hashing: the new bucket takes half of the hashes of this one.
            Some(std::mem::take(&mut self.buckets[len - (1 << len.ilog2())]))
        } else if len > most + most / 4 {
            self.buckets.pop()
        } else {
            None
        };
        for record in displaced.iter().flat_map(Bucket::records) {
            self.records -= 1;
            self.place(record, now);
        }
        displaced.is_some()
    }

    /// Puts the records of a version 1 snapshot, which had another order, where they now belong.
    pub(crate) fn rehash(&mut self, now: u32) {
        let roomy = empty_buckets((2 * self.buckets.len()).next_power_of_two());
        let old = std::mem::replace(&mut self.buckets, roomy);
        self.records = 0;
        for record in old.iter().flat_map(Bucket::records) {
            self.place(record, now);
        }
    }

    pub(crate) fn fold(&mut self, memory: f32) {
        self.memory = memory;
        self.repeats.fold();
        self.waited.fold();
        self.derive();
    }

    fn derive(&mut self) {
        let ticks = |age: usize| (TICKS_PER_UNIT << age) as f32;
        for (count, rates) in self.rates.iter_mut().enumerate() {
            let hazards: [f32; AGES] = std::array::from_fn(|age| {
                let prior = PRIOR_SHARE * Counts::start(count) / (self.memory + ticks(age));
                (self.repeats.row(count)[age] + PRIOR_REQUESTS)
                    / (self.waited.row(count)[age] + PRIOR_REQUESTS / prior)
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

impl Field for Ghosts {
    fn write(&self, out: &mut Writer) {
        out.put(&self.memory)
            .put(&self.survey_hand)
            .put(&self.repeats)
            .put(&self.waited);
        out.put(&self.buckets);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut ghosts = Self {
            memory: read_between(input, 1.0, 1e12)?,
            survey_hand: input.get()?,
            repeats: input.get()?,
            waited: input.get()?,
            buckets: input.get()?,
            records: 0,
            rates: table(),
        };
        input.require(
            ghosts.buckets.len() >= FEWEST_BUCKETS,
            "the table of unpredicted requests is too small",
        )?;
        ghosts.records = ghosts.buckets.iter().flat_map(Bucket::records).count();
        ghosts.derive();
        Ok(ghosts)
    }
}
