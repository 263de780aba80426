//! The default replacement: keep what saves the most origin bytes for each byte stored.

use cache_core::parts::{Popularity, Sampler};
use cache_core::snapshot::{Field, Reader, Writer};

use crate::graph::Versions;
use crate::{Graph, Key, Objects, Refusal, SnapshotError};

/// Even with cores to spare, a stored copy is worth something beside a transcoded one.
const LOWEST_CPU_PRICE: f32 = 0.05;
/// The price settles where one transcoding in fifty finds the processor busy.
const PRICE_RISE: f32 = 1.0 / 2048.0;
const PRICE_FALL: f32 = PRICE_RISE / 49.0;

#[derive(Clone, Debug)]
pub(crate) struct Tuned {
    appraiser: Appraiser,
    sampler: Sampler,
}

#[derive(Clone, Debug)]
struct Appraiser {
    popularity: Popularity,
    /// What transcoding a byte costs, where fetching it costs 1.
    cpu_price: f32,
}

impl Appraiser {
    /// The worth of one byte of an object whose segment has `demand`.
    #[inline]
    fn worth(&self, objects: &Objects, graph: &Graph, key: Key, demand: f32) -> f32 {
        let version = key.rendition;
        let own = self.popularity.share(version);
        if graph
            .parent(version, Versions::cached(objects, key))
            .is_some()
        {
            return demand * own * self.cpu_price;
        }
        // Lower versions count even if cached: this one makes them cheap to evict.
        let traffic = |target| self.popularity.share(target) * graph.rate_bps(target) as f32;
        let made: f32 = (0..version)
            .filter(|&target| graph.can_make(version, target))
            .map(traffic)
            .sum();
        demand * (own + (1.0 - self.cpu_price) * made / graph.rate_bps(version) as f32)
    }

    #[inline]
    fn appraise(&self, objects: &Objects, graph: &Graph, key: Key) -> f32 {
        self.worth(objects, graph, key, self.popularity.demand(key))
    }
}

impl Tuned {
    pub(crate) fn new() -> Self {
        let appraiser = Appraiser {
            popularity: Popularity::default(),
            cpu_price: LOWEST_CPU_PRICE,
        };
        Self {
            appraiser,
            sampler: Sampler::default(),
        }
    }

    #[inline]
    pub(crate) fn record(&mut self, objects: &Objects, key: Key) {
        self.appraiser.popularity.record(key, objects.len());
    }

    #[inline]
    pub(crate) fn record_transcoding(&mut self, had_cpu: bool) {
        let price = &mut self.appraiser.cpu_price;
        *price =
            (*price + if had_cpu { -PRICE_FALL } else { PRICE_RISE }).clamp(LOWEST_CPU_PRICE, 1.0);
    }

    /// Worth is per byte, so the first victim alone decides.
    #[inline]
    pub(crate) fn admit(
        &mut self,
        objects: &mut Objects,
        graph: &Graph,
        (key, size_bytes): (Key, u64),
        victims: &mut Vec<Key>,
    ) -> Result<(), Refusal> {
        if !objects.fits(size_bytes) {
            let newcomer = self.appraiser.appraise(objects, graph, key);
            if !self.sampler.clears_bar(newcomer) {
                return Err(Refusal::NotWorthIt);
            }
            let worth = |slot: usize| self.appraiser.appraise(objects, graph, objects[slot].key());
            let is_pinned = |slot: usize| objects[slot].is_pinned();
            let first = self
                .sampler
                .victim_below(newcomer, objects.len(), worth, is_pinned);
            objects.evict(first.ok_or(Refusal::NotWorthIt)?, victims);
            self.make_room(objects, graph, size_bytes, victims);
        }
        objects.insert(key, size_bytes, ());
        self.appraiser.popularity.fit(objects.len());
        Ok(())
    }

    pub(crate) fn make_room(
        &mut self,
        objects: &mut Objects,
        graph: &Graph,
        extra_bytes: u64,
        victims: &mut Vec<Key>,
    ) {
        while !objects.fits(extra_bytes) {
            let worth = |slot: usize| self.appraiser.appraise(objects, graph, objects[slot].key());
            let victim = self
                .sampler
                .victim(objects.len(), worth, |slot| objects[slot].is_pinned());
            objects.evict(
                victim.expect("the unpinned objects hold enough bytes"),
                victims,
            );
        }
        self.appraiser.popularity.fit(objects.len());
    }
}

impl Field for Tuned {
    fn write(&self, out: &mut Writer) {
        out.put(&self.appraiser.cpu_price)
            .put(&self.sampler)
            .put(&self.appraiser.popularity);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let cpu_price = input.get()?;
        input.require(
            (0.0..=1.0).contains(&cpu_price),
            "the processor's price is out of range",
        )?;
        let sampler = input.get()?;
        Ok(Self {
            appraiser: Appraiser {
                popularity: input.get()?,
                cpu_price,
            },
            sampler,
        })
    }
}
