//! The default replacement: keep what saves the most origin bytes for each byte stored.

use cache_core::parts::{Demand, Place, Popularity, Sampler};
use cache_core::snapshot::{Field, Reader, Writer};

use crate::graph::Versions;
use crate::{Graph, Key, MAX_VERSIONS, Objects, Refusal, SnapshotError};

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

/// What an object was told when its segment was last requested or added to. The published policy
/// leaves it blank.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Note {
    demand: Demand,
    has_source: bool,
}

impl Note {
    #[inline]
    fn new(graph: &Graph, version: u8, cached: Versions, demand: Demand) -> Self {
        Self {
            demand,
            has_source: graph.has_source(version, cached),
        }
    }

    /// The copy of the demand that the cached versions of `key`'s segment share.
    #[inline]
    fn demand(objects: &Objects, key: Key) -> Option<Demand> {
        let slot = objects.siblings(key).next()?;
        Some(objects[slot].value.demand)
    }

    #[inline]
    fn tell_siblings(
        objects: &mut Objects,
        graph: &Graph,
        key: Key,
        cached: Versions,
        demand: Demand,
    ) {
        objects.update_siblings(key, |object| {
            object.value = Self::new(graph, object.key().rendition, cached, demand)
        });
    }
}

impl Appraiser {
    /// The origin bytes that one stored byte saves at each request for its segment.
    #[inline]
    fn saving(&self, graph: &Graph, version: u8, has_source: bool) -> f32 {
        let share = |version: u8| {
            self.popularity
                .share(version.into()..usize::from(version) + 1)
        };
        if has_source {
            return share(version) * self.cpu_price;
        }
        // Lower versions count even if cached: this one makes them cheap to evict.
        let targets = (0..version).filter(|&target| graph.can_make(version, target));
        let made: f32 = targets
            .map(|target| share(target) * graph.rate_bps(target) as f32)
            .sum();
        share(version) + (1.0 - self.cpu_price) * made / graph.rate_bps(version) as f32
    }

    /// The worth of one byte of the object in each slot.
    #[inline]
    fn worths<'a>(
        &'a self,
        objects: &'a Objects,
        graph: &Graph,
    ) -> impl Fn(usize) -> f32 + use<'a> {
        let mut savings = [[0.0; 2]; MAX_VERSIONS];
        for (version, pair) in savings.iter_mut().enumerate().take(graph.versions().len()) {
            *pair = [false, true].map(|has_source| self.saving(graph, version as u8, has_source));
        }
        move |slot| {
            let (version, Note { demand, has_source }) =
                (objects[slot].key().rendition, objects[slot].value);
            self.popularity.hit_density(demand)
                * savings[usize::from(version)][usize::from(has_source)]
        }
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
    pub(crate) fn warm(&self, key: Key) -> Place {
        self.appraiser.popularity.warm(key)
    }

    #[inline]
    pub(crate) fn record(
        &mut self,
        objects: &mut Objects,
        graph: &Graph,
        (key, place): (Key, Place),
        cached: Versions,
    ) {
        let demand = self.appraiser.popularity.record(place, objects.len(), || {
            (!cached.is_empty()).then(|| Note::demand(objects, key))?
        });
        if !cached.is_empty() {
            Note::tell_siblings(objects, graph, key, cached, demand);
        }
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
        cached: Versions,
        victims: &mut Vec<Key>,
    ) -> Result<(), Refusal> {
        let remembered = self.appraiser.popularity.demand(key);
        let demand = remembered
            .or_else(|| Note::demand(objects, key))
            .unwrap_or_default();
        if !objects.fits(size_bytes) {
            let has_source = graph.has_source(key.rendition, cached);
            let newcomer = self.appraiser.popularity.hit_density(demand)
                * self.appraiser.saving(graph, key.rendition, has_source);
            if !self.sampler.clears_bar(newcomer) {
                return Err(Refusal::NotWorthIt);
            }
            let worth = self.appraiser.worths(objects, graph);
            let is_pinned = |slot: usize| objects[slot].is_pinned();
            let first = self
                .sampler
                .victim_below(newcomer, objects.len(), worth, is_pinned);
            objects.evict(first.ok_or(Refusal::NotWorthIt)?, victims);
            self.make_room(objects, graph, size_bytes, victims);
        }
        objects.insert(
            key,
            size_bytes,
            Note::new(graph, key.rendition, cached, demand),
        );
        if !cached.is_empty() {
            // Some of them may have been victims.
            Note::tell_siblings(objects, graph, key, Versions::cached(objects, key), demand);
        }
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
            let worth = self.appraiser.worths(objects, graph);
            let victim = self
                .sampler
                .victim(objects.len(), worth, |slot| objects[slot].is_pinned());
            objects.evict(
                victim.expect("the unpinned objects hold enough bytes"),
                victims,
            );
            self.appraiser.popularity.fit(objects.len());
        }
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

impl Field for Note {
    fn write(&self, out: &mut Writer) {
        out.put(&self.demand).put(&self.has_source);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            demand: input.get()?,
            has_source: input.get()?,
        })
    }
}
