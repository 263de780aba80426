use std::ops::Range;

use super::demand::{CLASSES, Demand, TICKS_PER_ROUND};
use super::hit_density::HitDensity;
use super::paged_table::{linear_bucket, split_from};
use super::paged_vec::PagedVec;
use super::random::hash_pair;
use crate::Key;
use crate::snapshot::{Field, Reader, SnapshotError, Writer};

const WAYS: usize = 4;
/// This many consecutive segments have neighbouring buckets, so a viewer who plays in order seldom
/// waits for main memory. Any other numbering only loses that.
const RUN: usize = 8;
const COUNTERS_PER_RUN: usize = RUN * WAYS;
/// 8 kB, with which even a cache of a few dozen objects sees segments come back.
const FEWEST_RUNS: usize = 32;
/// 32 bytes an object. The table shrinks when it is twice as large as that.
const COUNTERS_PER_OBJECT: usize = 4;

/// One class is updated after this many requests, which costs a few nanoseconds for each.
const REQUESTS_PER_UPDATE: u64 = 32;
/// What was learned fades with this half-life. Viewers come in bursts, so less is noisy.
const LEARNING_ROUNDS: usize = 128;
/// A young cache's counts are still rising, and what they meant at first soon misleads. So the
/// half-life is at most this share of its life.
const LEARNING_SHARE: f64 = 0.25;
/// A smaller cache learns as slowly as one of this many objects.
const FEWEST_OBJECTS: usize = 256;
/// A counter is dropped at this age, before its 16-bit tick can come round again.
const OLDEST_TICKS: u16 = 1 << 15;
const SHARES_HALVE_AT: u32 = 1 << 16;

/// A segment's demand, under 16 bits of its hash. A tag of 0 marks a free counter.
#[derive(Clone, Copy, Debug, Default)]
struct Counter {
    tag: u16,
    demand: Demand,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Run([[Counter; WAYS]; RUN]);

/// Remembers the requests for each segment, cached or not, and learns from them what a segment is
/// worth keeping. It also knows which renditions are requested.
///
/// When the table is full, the segments that are worth least are forgotten.
#[derive(Clone, Debug)]
pub struct Popularity {
    /// Grows and shrinks one run at a time, by linear hashing.
    runs: PagedVec<Run>,
    hit_density: HitDensity,
    tick: u16,
    requests_this_tick: u32,
    /// The requests since it began to learn.
    requests: u64,
    /// The counter that was last sampled for its wait.
    sampled: usize,
    by_rendition: Vec<u32>,
    by_rendition_total: u32,
}

impl Default for Popularity {
    fn default() -> Self {
        Self {
            runs: std::iter::repeat_n(Run::default(), FEWEST_RUNS).collect(),
            hit_density: HitDensity::default(),
            tick: 0,
            requests_this_tick: 0,
            requests: 0,
            sampled: 0,
            by_rendition: vec![0; 256],
            by_rendition_total: 0,
        }
    }
}

impl Popularity {
    /// The run of `key`'s segment, its bucket there, and its tag.
    #[inline]
    fn locate(&self, key: Key) -> (usize, usize, u16) {
        let hash = hash_pair(key.title, key.segment / RUN as u64);
        let mask = usize::MAX >> (self.runs.len() - 1).leading_zeros();
        (
            linear_bucket(hash as usize / RUN, mask, self.runs.len()),
            (hash ^ key.segment) as usize % RUN,
            ((hash >> 48) as u16).max(1),
        )
    }

    /// Starts to fetch the buckets of `key`'s run, so that the wait overlaps with other look-ups.
    #[inline]
    pub fn warm(&self, key: Key) {
        // Two buckets share a cache line.
        let lines = self.runs[self.locate(key).0].0.iter().step_by(2);
        std::hint::black_box(lines.fold(0, |all, bucket| all ^ bucket[0].tag));
    }

    /// The demand for `key`'s segment in all renditions, if it is remembered.
    #[inline]
    pub fn demand(&self, key: Key) -> Option<Demand> {
        let (run, bucket, tag) = self.locate(key);
        let found = self.runs[run].0[bucket].iter().rfind(|way| way.tag == tag);
        found.map(|way| way.demand)
    }

    /// Counts a request to a cache that holds `objects`, and returns the segment's new demand. If
    /// the table has forgotten the segment, `cached` gives the copy that the cache has, if any.
    #[inline]
    pub fn record(
        &mut self,
        key: Key,
        objects: usize,
        cached: impl FnOnce() -> Option<Demand>,
    ) -> Demand {
        self.count_rendition(key.rendition);
        self.pass_time(objects);
        let (tick, (run, bucket, tag)) = (self.tick, self.locate(key));
        let ways = &mut self.runs[run].0[bucket];
        let (way, before) = match ways.iter().rposition(|way| way.tag == tag) {
            Some(way) => {
                self.hit_density.count_request(ways[way].demand, tick);
                (way, ways[way].demand)
            }
            // Its wait was not counted, so neither is the request that ends it.
            None => {
                let worth = |&way: &usize| self.hit_density.of(ways[way].demand, tick).to_bits();
                let weakest = (0..WAYS).min_by_key(worth).unwrap_or(0);
                (weakest, cached().unwrap_or_default())
            }
        };
        let demand = before.requested(tick);
        ways[way] = Counter { tag, demand };
        demand
    }

    /// Lets the time of one request pass. One counter, each in its turn, waits for all.
    #[inline]
    fn pass_time(&mut self, objects: usize) {
        let requests_per_tick = objects / TICKS_PER_ROUND + 1;
        self.requests_this_tick += 1;
        if self.requests_this_tick as usize >= requests_per_tick {
            (self.tick, self.requests_this_tick) = (self.tick.wrapping_add(1), 0);
        }

        let counters = self.runs.len() * COUNTERS_PER_RUN;
        self.sampled += 1;
        if self.sampled >= counters {
            self.sampled = 0;
        }
        let run = self.runs[self.sampled / COUNTERS_PER_RUN]
            .0
            .as_flattened_mut();
        let counter = &mut run[self.sampled % COUNTERS_PER_RUN];
        if counter.demand.age(self.tick) >= OLDEST_TICKS {
            *counter = Counter::default();
        }
        let waiting = counters * usize::from(counter.tag != 0);
        let ticks = waiting as i64 as f64 / requests_per_tick as i64 as f64;
        self.hit_density
            .count_wait(counter.demand, self.tick, ticks);

        self.requests = self.requests.wrapping_add(1);
        if self.requests.is_multiple_of(REQUESTS_PER_UPDATE) {
            self.update_next_class(objects);
        }
    }

    fn update_next_class(&mut self, objects: usize) {
        let class = self.requests / REQUESTS_PER_UPDATE % CLASSES as u64;
        let since_last = (REQUESTS_PER_UPDATE * CLASSES as u64) as f64;
        let half_life = (LEARNING_ROUNDS as f64 * objects.max(FEWEST_OBJECTS) as f64)
            .min(LEARNING_SHARE * self.requests as f64)
            .max(since_last);
        // A straight line stands in for the exponential, which platforms round differently.
        let kept = 1.0 - std::f64::consts::LN_2 * since_last / half_life;
        self.hit_density.update(class as usize, kept);
    }

    #[inline]
    fn count_rendition(&mut self, rendition: u8) {
        self.by_rendition[usize::from(rendition)] += 1;
        self.by_rendition_total += 1;
        if self.by_rendition_total >= SHARES_HALVE_AT {
            self.by_rendition.iter_mut().for_each(|count| *count /= 2);
            self.by_rendition_total = self.by_rendition.iter().sum();
        }
    }

    /// The requests that a segment with this demand is expected to get for each tick it is kept.
    #[inline]
    pub fn hit_density(&self, demand: Demand) -> f32 {
        self.hit_density.of(demand, self.tick)
    }

    /// The share of recent requests, in all titles, that were for one of `renditions`.
    #[inline]
    pub fn share(&self, renditions: Range<usize>) -> f32 {
        let requests: u32 = self.by_rendition[renditions].iter().sum();
        requests as f32 / (self.by_rendition_total + 1) as f32
    }

    /// Takes one step towards the size for a cache that holds `objects`. Call it as each object
    /// comes or goes.
    #[inline]
    pub fn fit(&mut self, objects: usize) {
        let wanted = FEWEST_RUNS.max(objects.div_ceil(COUNTERS_PER_RUN) * COUNTERS_PER_OBJECT);
        if self.runs.len() < wanted {
            // A tag does not say in which half a counter belongs, so the run starts afresh. Little
            // is lost: a cache that grows holds most of what was requested, and has copies.
            let old = split_from(self.runs.len());
            self.runs[old] = Run::default();
            self.runs.push(Run::default());
        } else if self.runs.len() > 2 * wanted {
            self.runs.pop();
        }
    }
}

impl Field for Counter {
    fn write(&self, out: &mut Writer) {
        out.put(&self.tag).put(&self.demand);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            tag: input.get()?,
            demand: input.get()?,
        })
    }
}

impl Field for Popularity {
    fn write(&self, out: &mut Writer) {
        out.put(&self.tick)
            .put(&self.requests_this_tick)
            .put(&self.by_rendition)
            .put_len(self.runs.len() * RUN);
        self.runs.iter().for_each(|run| run.0.write(out));
        out.put(&self.hit_density)
            .put(&self.requests)
            .put(&(self.sampled as u64));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (tick, requests_this_tick) = (input.get()?, input.get()?);
        input.require(
            requests_this_tick < u32::MAX,
            "the request count is out of range",
        )?;
        let by_rendition: Vec<u32> = input.get()?;
        let total: u64 = by_rendition.iter().map(|&count| u64::from(count)).sum();
        let is_plausible = by_rendition.len() == 256 && total < SHARES_HALVE_AT.into();
        input.require(is_plausible, "the renditions' shares are out of range")?;
        let buckets = input.get_len()?;
        input.require(
            buckets.is_multiple_of(RUN) && buckets > RUN,
            "the popularity table has a wrong size",
        )?;
        let runs = (0..buckets / RUN).map(|_| input.get().map(Run));
        let mut popularity = Self {
            runs: runs.collect::<Result<_, _>>()?,
            tick,
            requests_this_tick,
            by_rendition,
            by_rendition_total: total as u32,
            ..Self::default()
        };
        // Version 1 had the counts, and learned nothing from them.
        if input.version() > 1 {
            (popularity.hit_density, popularity.requests) = (input.get()?, input.get()?);
            let sampled: u64 = input.get()?;
            popularity.sampled = sampled.min(isize::MAX as u64) as usize;
        }
        Ok(popularity)
    }
}
