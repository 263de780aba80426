//! The default replacement: one pool, in which a layer is worth the requests that need it.

use cache_core::parts::{Popularity, Sampler};
use cache_core::snapshot::{Field, Reader, Writer};

use crate::layers::Layers;
use crate::{Key, Refusal, SnapshotError};

#[derive(Clone, Debug, Default)]
pub(crate) struct Tuned {
    popularity: Popularity,
    sampler: Sampler,
}

/// Never more than the layer below is worth, so evicting those above loses nothing better.
#[inline]
fn worth(popularity: &Popularity, key: Key) -> f32 {
    let stop_below: f32 = (0..key.rendition)
        .map(|layer| popularity.share(layer))
        .sum();
    popularity.demand(key) * (1.0 - stop_below).max(0.0)
}

impl Tuned {
    #[inline]
    pub(crate) fn record(&mut self, layers: &Layers, key: Key) {
        self.popularity.record(key, layers.len());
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
        if !layers.fits(size_bytes) {
            let newcomer = worth(&self.popularity, key);
            if !self.sampler.clears_bar(newcomer) {
                return Err(Refusal::NotWorthIt);
            }
            layers.keeping_below(key, |layers| {
                if !layers.fits_beside_locked(size_bytes) {
                    return Err(Refusal::NoRoom);
                }
                let worth = |slot: usize| worth(&self.popularity, layers[slot].key());
                let is_locked = |slot: usize| layers.is_locked(layers[slot].key());
                let first = self
                    .sampler
                    .victim_below(newcomer, layers.len(), worth, is_locked);
                layers.take_out(
                    layers[first.ok_or(Refusal::NotWorthIt)?].key(),
                    true,
                    victims,
                );
                self.make_room(layers, size_bytes, victims);
                Ok(())
            })?;
        }
        layers.insert(key, size_bytes);
        self.popularity.fit(layers.len());
        Ok(())
    }

    pub(crate) fn make_room(
        &mut self,
        layers: &mut Layers,
        extra_bytes: u64,
        victims: &mut Vec<Key>,
    ) {
        while !layers.fits(extra_bytes) {
            let worth = |slot: usize| worth(&self.popularity, layers[slot].key());
            let is_locked = |slot: usize| layers.is_locked(layers[slot].key());
            let victim = self.sampler.victim(layers.len(), worth, is_locked);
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
