use std::ops::Range;

use super::hash_pair;
use crate::Key;
use crate::snapshot::{Field, Reader, SnapshotError, Writer};

const WAYS: usize = 4;
/// This many consecutive segments have neighbouring buckets, so a viewer who plays in order seldom
/// waits for main memory.
const RUN: u64 = 8;
const FEWEST_BUCKETS: usize = 64;
/// The table doubles below this and halves above four times this: 20 to 40 bytes an object while
/// the cache grows.
const COUNTERS_PER_OBJECT: f64 = 2.5;

/// Time runs in rounds, each of as many requests as the cache has objects, so that neither the
/// host's clock nor the cache's size needs a setting.
const TICKS_PER_ROUND: usize = 64;
/// Half-lives as powers of two in ticks: 32 rounds, and an eighth of one.
const LASTING_HALF_LIFE: u32 = 11;
const BURST_HALF_LIFE: u32 = 3;
/// One request, in the counters' fixed point.
const ONE: u32 = 256;
/// A burst below this is chance.
const BURST_FLOOR: u32 = ONE * 7 / 4;
const BURST_WEIGHT: u32 = 32;
const SHARES_HALVE_AT: u32 = 1 << 16;

/// Halves `count` every `2^half_life` ticks, in straight lines between the halvings.
#[inline]
fn decay(count: u16, ticks: u16, half_life: u32) -> u32 {
    let halved = u32::from(count) >> (u32::from(ticks) >> half_life).min(31);
    let part = u32::from(ticks) & ((1 << half_life) - 1);
    halved - (halved * part).div_ceil(2 << half_life)
}

/// Two decaying counts of one segment's requests. A cached object keeps a copy, so that valuing it
/// needs no look-up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    tick: u16,
    lasting: u16,
    burst: u16,
}

#[derive(Clone, Copy, Debug, Default)]
struct Counter {
    tag: u16,
    demand: Demand,
}

impl Demand {
    #[inline]
    fn counts(self, tick: u16) -> (u32, u32) {
        let ticks = tick.wrapping_sub(self.tick);
        (
            decay(self.lasting, ticks, LASTING_HALF_LIFE),
            decay(self.burst, ticks, BURST_HALF_LIFE),
        )
    }

    #[inline]
    fn score(self, tick: u16) -> u32 {
        let (lasting, burst) = self.counts(tick);
        lasting + BURST_WEIGHT * burst.saturating_sub(BURST_FLOOR)
    }
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
struct Bucket([Counter; WAYS]);

/// Estimates how often each segment is requested, cached or not, and in which renditions.
///
/// A segment has a lasting count, and a burst count that fades at once. Requests within a burst add
/// little to the lasting count, so a live segment is valued while it is watched and not after.
/// When the table is full, the least requested segments are forgotten.
#[derive(Clone, Debug)]
pub struct Popularity {
    buckets: Vec<Bucket>,
    tick: u16,
    requests_this_tick: u32,
    by_rendition: Vec<u32>,
    by_rendition_total: u32,
}

impl Default for Popularity {
    fn default() -> Self {
        Self {
            buckets: vec![Bucket::default(); FEWEST_BUCKETS],
            tick: 0,
            requests_this_tick: 0,
            by_rendition: vec![0; 256],
            by_rendition_total: 0,
        }
    }
}

impl Popularity {
    #[inline]
    fn locate(&self, title: u64, segment: u64) -> (usize, u16) {
        let hash = hash_pair(title, segment / RUN);
        (
            (hash ^ (segment % RUN)) as usize & (self.buckets.len() - 1),
            ((hash >> 48) as u16).max(1),
        )
    }

    /// Starts to fetch the buckets of `key`'s run, so that the wait overlaps with other look-ups.
    #[inline]
    pub fn warm(&self, key: Key) {
        let (bucket, _) = self.locate(key.title, key.segment);
        // Two buckets share a cache line.
        let lines = (0..RUN as usize)
            .step_by(2)
            .map(|step| self.buckets[bucket ^ step].0[0].tag);
        std::hint::black_box(lines.fold(0, |all, tag| all ^ tag));
    }

    /// The demand for `key`'s segment in all renditions.
    #[inline]
    pub fn demand(&self, key: Key) -> Demand {
        let (bucket, tag) = self.locate(key.title, key.segment);
        let found = self.buckets[bucket].0.iter().rfind(|way| way.tag == tag);
        found.map_or(Demand::default(), |way| way.demand)
    }

    /// Counts a request to a cache that holds `objects`. It returns the segment's new demand.
    #[inline]
    pub fn record(&mut self, key: Key, objects: usize) -> Demand {
        self.count_rendition(key.rendition);
        self.requests_this_tick += 1;
        if self.requests_this_tick as usize > objects / TICKS_PER_ROUND {
            (self.tick, self.requests_this_tick) = (self.tick.wrapping_add(1), 0);
        }
        let (tick, (bucket, tag)) = (self.tick, self.locate(key.title, key.segment));
        let ways = &self.buckets[bucket].0;
        let (way, (lasting, burst)) = match ways.iter().rposition(|way| way.tag == tag) {
            Some(way) => (way, ways[way].demand.counts(tick)),
            None => {
                let weakest = (0..WAYS)
                    .min_by_key(|&way| ways[way].demand.score(tick))
                    .unwrap_or(0);
                // A crowd on the segment before is about to arrive here.
                let before = self.demand(Key::new(key.title, 0, key.segment.wrapping_sub(1)));
                (
                    weakest,
                    (0, before.counts(tick).1.saturating_sub(BURST_FLOOR) / 2),
                )
            }
        };
        let saturate = |count: u32| count.min(u16::MAX.into()) as u16;
        let lasting = saturate(lasting + ONE * ONE / (ONE + burst));
        let demand = Demand {
            tick,
            lasting,
            burst: saturate(burst + ONE),
        };
        self.buckets[bucket].0[way] = Counter { tag, demand };
        demand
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

    /// What a demand has come to by now, in recent requests.
    #[inline]
    pub fn requests(&self, demand: Demand) -> f32 {
        demand.score(self.tick) as f32 / ONE as f32
    }

    /// The share of recent requests, in all titles, that were for one of `renditions`.
    #[inline]
    pub fn share(&self, renditions: Range<usize>) -> f32 {
        let requests: u32 = self.by_rendition[renditions].iter().sum();
        requests as f32 / (self.by_rendition_total + 1) as f32
    }

    /// Sizes the table for a cache that holds `objects`.
    #[inline]
    pub fn fit(&mut self, objects: usize) {
        let wanted = (objects as f64 * COUNTERS_PER_OBJECT) as usize / WAYS;
        while self.buckets.len() < wanted {
            // A tag does not say which half it belongs in. The wrong copy fades.
            self.buckets.reserve_exact(self.buckets.len());
            self.buckets.extend_from_within(..);
        }
        while self.buckets.len() > FEWEST_BUCKETS.max(3 * wanted) {
            self.halve();
        }
    }

    #[cold]
    fn halve(&mut self) {
        let (tick, upper) = (self.tick, self.buckets.split_off(self.buckets.len() / 2));
        for (kept, dropped) in self.buckets.iter_mut().zip(upper) {
            for (kept, dropped) in kept.0.iter_mut().zip(dropped.0) {
                if dropped.demand.score(tick) > kept.demand.score(tick) {
                    *kept = dropped;
                }
            }
        }
        self.buckets.shrink_to_fit();
    }
}

impl Field for Demand {
    fn write(&self, out: &mut Writer) {
        out.put(&self.tick).put(&self.lasting).put(&self.burst);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            tick: input.get()?,
            lasting: input.get()?,
            burst: input.get()?,
        })
    }
}

impl Field for Bucket {
    fn write(&self, out: &mut Writer) {
        for way in &self.0 {
            out.put(&way.tag).put(&way.demand);
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut bucket = Self::default();
        for way in &mut bucket.0 {
            *way = Counter {
                tag: input.get()?,
                demand: input.get()?,
            };
        }
        Ok(bucket)
    }
}

impl Field for Popularity {
    fn write(&self, out: &mut Writer) {
        out.put(&self.tick)
            .put(&self.requests_this_tick)
            .put(&self.by_rendition)
            .put(&self.buckets);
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
        let buckets: Vec<Bucket> = input.get()?;
        input.require(
            buckets.len().is_power_of_two() && buckets.len() >= FEWEST_BUCKETS,
            "the popularity table has a wrong size",
        )?;
        Ok(Self {
            buckets,
            tick,
            requests_this_tick,
            by_rendition,
            by_rendition_total: total as u32,
        })
    }
}
