use std::ops::{Range, RangeInclusive};

use super::demand::{CLASSES, Demand, TICKS_PER_ROUND};
use super::hit_density::HitDensity;
use super::paged_table::{linear_bucket, split_from};
use super::paged_vec::PagedVec;
use super::random::hash_pair;
use super::sampler::rank;
use crate::Key;
use crate::snapshot::{Field, Reader, SnapshotError, Writer};

const WAYS: usize = 4;
/// This many consecutive segments have neighbouring buckets, so a viewer who plays in order seldom
/// waits for main memory. Any other numbering only loses that.
const RUN: usize = 8;
const COUNTERS_PER_RUN: usize = RUN * WAYS;
/// 16 kB, with which even a cache of a few dozen objects sees segments come back.
const FEWEST_RUNS: usize = 64;
/// 32 bytes an object. The table shrinks when it is twice as large as that.
const COUNTERS_PER_OBJECT: usize = 4;

/// After this many requests, one run is sampled and one class is updated. A larger cache has more
/// requests to learn from, and takes its steps further apart.
const REQUESTS_PER_STEP: RangeInclusive<usize> = 32..=256;
const STEPS_PER_TICK: usize = 4;
/// What was learned fades with this half-life. Viewers come in bursts, so less is noisy.
const LEARNING_ROUNDS: usize = 128;
/// A young cache's counts are still rising, and what they meant at first soon misleads. So the
/// half-life is at most this share of its life.
const LEARNING_SHARE: f64 = 0.4;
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

/// Where a segment's counter is or would be, until the table is next [fitted](Popularity::fit).
#[derive(Clone, Copy, Debug)]
pub struct Place {
    key: Key,
    run: usize,
    bucket: usize,
    tag: u16,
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
    requests_this_step: u32,
    /// The steps take the classes in turn, and the runs.
    steps: u64,
    /// The segment that was last requested, which is usually the next to be offered. It only saves
    /// a look-up.
    latest: Option<(u64, u64, Demand)>,
    by_rendition: Vec<u32>,
    by_rendition_total: u32,
}

/// The way that has `tag`. Which one it is cannot be predicted, so all are compared.
#[inline]
fn way_of(ways: &[Counter; WAYS], tag: u16) -> Option<usize> {
    let matches = (0..WAYS).fold(0u32, |set, way| {
        set | u32::from(ways[way].tag == tag) << way
    });
    matches.checked_ilog2().map(|way| way as usize % WAYS)
}

impl Default for Popularity {
    fn default() -> Self {
        Self {
            runs: std::iter::repeat_n(Run::default(), FEWEST_RUNS).collect(),
            hit_density: HitDensity::default(),
            tick: 0,
            requests_this_tick: 0,
            requests: 0,
            requests_this_step: 0,
            steps: 0,
            latest: None,
            by_rendition: vec![0; 256],
            by_rendition_total: 0,
        }
    }
}

impl Popularity {
    #[inline]
    fn locate(&self, key: Key) -> Place {
        let hash = hash_pair(key.title, key.segment / RUN as u64);
        let mask = usize::MAX >> (self.runs.len() - 1).leading_zeros();
        Place {
            key,
            run: linear_bucket(hash as usize / RUN, mask, self.runs.len()),
            bucket: (hash ^ key.segment) as usize % RUN,
            tag: ((hash >> 48) as u16).max(1),
        }
    }

    /// Finds the place for [`record`](Self::record), and starts to fetch its run from main memory,
    /// so that the wait overlaps with other look-ups.
    #[inline(always)]
    pub fn warm(&self, key: Key) -> Place {
        let place = self.locate(key);
        let Run(buckets) = &self.runs[place.run];
        // Two buckets share a cache line.
        std::hint::black_box(
            [0, 2, 4, 6]
                .iter()
                .fold(0, |all, &line| all ^ buckets[line][0].tag),
        );
        place
    }

    /// The demand for `key`'s segment in all renditions, if it is remembered.
    #[inline]
    pub fn demand(&self, key: Key) -> Option<Demand> {
        if let Some((title, segment, demand)) = self.latest
            && (title, segment) == (key.title, key.segment)
        {
            return Some(demand);
        }
        let Place {
            run, bucket, tag, ..
        } = self.locate(key);
        let ways = &self.runs[run].0[bucket];
        way_of(ways, tag).map(|way| ways[way].demand)
    }

    /// Counts a request to a cache that holds `objects`, and returns the segment's new demand. If
    /// the table has forgotten the segment, `cached` gives the copy that the cache has, if any.
    #[inline(always)]
    pub fn record(
        &mut self,
        Place {
            key,
            run,
            bucket,
            tag,
        }: Place,
        objects: usize,
        cached: impl FnOnce() -> Option<Demand>,
    ) -> Demand {
        self.count_rendition(key.rendition);
        self.pass_time(objects);
        let (tick, ways) = (self.tick, &mut self.runs[run].0[bucket]);
        let (way, before) = match way_of(ways, tag) {
            Some(way) => {
                self.hit_density.count_request(ways[way].demand, tick);
                (way, ways[way].demand)
            }
            // Its wait was not counted, so neither is the request that ends it.
            None => {
                let rank = |way: usize| rank(self.hit_density.of(ways[way].demand, tick), way);
                let weakest = (0..WAYS).map(rank).fold(u64::MAX, u64::min);
                (weakest as usize % WAYS, cached().unwrap_or_default())
            }
        };
        let demand = before.requested(tick);
        ways[way] = Counter { tag, demand };
        self.latest = Some((key.title, key.segment, demand));
        demand
    }

    /// Lets the time of one request pass.
    #[inline]
    fn pass_time(&mut self, objects: usize) {
        let requests_per_tick = objects / TICKS_PER_ROUND + 1;
        self.requests_this_tick += 1;
        if self.requests_this_tick as usize >= requests_per_tick {
            (self.tick, self.requests_this_tick) = (self.tick.wrapping_add(1), 0);
        }
        self.requests_this_step += 1;
        let (fewest, most) = REQUESTS_PER_STEP.into_inner();
        if self.requests_this_step as usize
            >= (requests_per_tick / STEPS_PER_TICK).clamp(fewest, most)
        {
            let requests = std::mem::take(&mut self.requests_this_step);
            self.requests = self.requests.saturating_add(requests.into());
            self.steps = self.steps.wrapping_add(1);
            self.sample_waits(f64::from(requests) / requests_per_tick as f64);
            self.update_class(objects, requests);
        }
    }

    /// Counts the `ticks` for which all segments have waited, by letting one run stand for all.
    fn sample_waits(&mut self, ticks: f64) {
        let runs = self.runs.len();
        let Run(buckets) = &mut self.runs[(self.steps % runs as u64) as usize];
        for counter in buckets.as_flattened_mut() {
            if counter.demand.age(self.tick) >= OLDEST_TICKS {
                *counter = Counter::default();
            }
            self.hit_density
                .count_wait(counter.demand, self.tick, ticks * runs as f64);
        }
    }

    fn update_class(&mut self, objects: usize, step_requests: u32) {
        let since_last = f64::from(step_requests) * CLASSES as f64;
        let half_life = (LEARNING_ROUNDS as f64 * objects.max(FEWEST_OBJECTS) as f64)
            .min(LEARNING_SHARE * self.requests as f64)
            .max(since_last);
        // A straight line stands in for the exponential, which platforms round differently.
        let kept = 1.0 - std::f64::consts::LN_2 * since_last / half_life;
        self.hit_density.update(self.steps as usize % CLASSES, kept);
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
            self.latest = None;
        } else if self.runs.len() > 2 * wanted {
            self.runs.pop();
            self.latest = None;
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
            .put(&self.requests_this_step)
            .put(&self.steps);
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
            (popularity.requests_this_step, popularity.steps) = (input.get()?, input.get()?);
            input.require(
                (popularity.requests_this_step as usize) < *REQUESTS_PER_STEP.end(),
                "the request count is out of range",
            )?;
        }
        Ok(popularity)
    }
}
