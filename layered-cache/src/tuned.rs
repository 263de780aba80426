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

/// Never more than the layer below is worth, so evicting those above loses nothing better.
#[inline]
fn worth(popularity: &Popularity, key: Key, demand: Demand) -> f32 {
    popularity.requests(demand) * (1.0 - popularity.share(0..key.rendition.into()))
}

/// Whether a layer is locked, or lies below the newcomer.
#[inline]
fn must_stay(layers: &Layers, slot: usize, newcomer: Option<Key>) -> bool {
    let key = layers[slot].key();
    newcomer.is_some_and(|above| above.with_rendition(key.rendition) == key)
        || layers.is_locked(key)
}

impl Tuned {
    #[inline]
    pub(crate) fn request(&mut self, layers: &mut Layers, key: Key) -> Answer {
        let demand = self.popularity.record(key, layers.len());
        layers.answer(key, demand)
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
        let demand = self.popularity.demand(key);
        if !layers.fits(size_bytes) {
            let newcomer = worth(&self.popularity, key, demand);
            if !self.sampler.clears_bar(newcomer) {
                return Err(Refusal::NotWorthIt);
            }
            if !layers.fits_beside_locked(size_bytes + layers.unlocked_bytes_below(key)) {
                return Err(Refusal::NoRoom);
            }
            let worth =
                |slot: usize| worth(&self.popularity, layers[slot].key(), layers[slot].value);
            let must_stay = |slot: usize| must_stay(layers, slot, Some(key));
            let first = self
                .sampler
                .victim_below(newcomer, layers.len(), worth, must_stay);
            layers.take_out(
                layers[first.ok_or(Refusal::NotWorthIt)?].key(),
                true,
                victims,
            );
            self.make_room(layers, Some((key, size_bytes)), victims);
        }
        layers.insert(key, size_bytes, demand);
        self.popularity.fit(layers.len());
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
            let worth =
                |slot: usize| worth(&self.popularity, layers[slot].key(), layers[slot].value);
            let must_stay = |slot: usize| must_stay(layers, slot, newcomer);
            let victim = self.sampler.victim(layers.len(), worth, must_stay);
            let victim = victim.expect("the unlocked layers hold enough bytes");
            layers.take_out(layers[victim].key(), true, victims);
        }
        self.popularity.fit(layers.len());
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
