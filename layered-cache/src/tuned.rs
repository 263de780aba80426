//! The default replacement: one pool, in which a layer is worth the requests that need it.

use cache_core::parts::{Demand, Popularity, Sampler};
use cache_core::snapshot::{Field, Reader, Writer};

use crate::layers::Layers;
use crate::{Answer, Key, Refusal, SnapshotError};

#[derive(Clone, Debug, Default)]
pub(crate) struct Tuned {
    popularity: Popularity,
    sampler: Sampler,
}

/// Never more than the layer below is worth, so only top layers need be sampled.
#[inline]
fn worth(popularity: &Popularity, layer: u8, demand: Demand) -> f32 {
    popularity.hit_density(demand) * (1.0 - popularity.share(0..layer.into()))
}

/// What the top layer of the segment in each slot is worth, and whether it must stay: because it is
/// pinned, or lies below the newcomer.
#[inline]
fn appraisal(
    popularity: &Popularity,
    layers: &Layers,
    newcomer: Option<Key>,
) -> (impl Fn(usize) -> f32, impl Fn(usize) -> bool) {
    let segments = layers.segments();
    let worth = move |slot: usize| {
        let stack = &segments[slot].value;
        worth(popularity, stack.top(), stack.demand)
    };
    let must_stay = move |slot: usize| {
        let base = &segments[slot];
        newcomer.is_some_and(|above| above.with_rendition(0) == base.key())
            || layers.is_locked(base.key().with_rendition(base.value.top()))
    };
    (worth, must_stay)
}

fn evict_top(layers: &mut Layers, slot: usize, victims: &mut Vec<Key>) {
    layers.take_out_of(slot, layers.segments()[slot].value.top(), true, victims);
}

impl Tuned {
    /// Demand is counted by segment, so a segment's upper layers earn half as many counters.
    #[inline]
    fn fit(&mut self, layers: &Layers) {
        self.popularity
            .fit(layers.segments().len().midpoint(layers.len()));
    }

    #[inline]
    pub(crate) fn request(&mut self, layers: &mut Layers, key: Key) -> Answer {
        let objects = layers.len();
        let place = self.popularity.warm(key);
        layers.answer(key, |cached| {
            self.popularity.record(place, objects, || cached)
        })
    }

    /// Worth is per byte, so the first victim alone decides.
    #[inline]
    pub(crate) fn admit(
        &mut self,
        layers: &mut Layers,
        key: Key,
        size_bytes: u64,
        victims: &mut Vec<Key>,
    ) -> Result<(), Refusal> {
        let remembered = self.popularity.demand(key);
        let demand = remembered
            .or_else(|| layers.demand(key))
            .unwrap_or_default();
        if !layers.fits(size_bytes) {
            let newcomer = worth(&self.popularity, key.rendition, demand);
            if !self.sampler.clears_bar(newcomer) {
                return Err(Refusal::NotWorthIt);
            }
            if !layers.fits_beside_locked(size_bytes + layers.unlocked_bytes(key)) {
                return Err(Refusal::NoRoom);
            }
            let (worth, must_stay) = appraisal(&self.popularity, layers, Some(key));
            let first =
                self.sampler
                    .victim_below(newcomer, layers.segments().len(), worth, must_stay);
            evict_top(layers, first.ok_or(Refusal::NotWorthIt)?, victims);
            self.make_room(layers, Some((key, size_bytes)), victims);
        }
        layers.insert(key, size_bytes, demand);
        self.fit(layers);
        Ok(())
    }

    pub(crate) fn make_room(
        &mut self,
        layers: &mut Layers,
        newcomer: Option<(Key, u64)>,
        victims: &mut Vec<Key>,
    ) {
        let (newcomer, extra_bytes) = newcomer.unzip();
        while !layers.fits(extra_bytes.unwrap_or(0)) {
            let (worth, must_stay) = appraisal(&self.popularity, layers, newcomer);
            let victim = self
                .sampler
                .victim(layers.segments().len(), worth, must_stay);
            evict_top(
                layers,
                victim.expect("the unlocked layers hold enough bytes"),
                victims,
            );
            self.fit(layers);
        }
    }
}

impl Field for Tuned {
    fn write(&self, out: &mut Writer) {
        out.put(&self.sampler).put(&self.popularity);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            sampler: input.get()?,
            popularity: input.get()?,
        })
    }
}
