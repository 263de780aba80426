//! The cached layers, and the two rules that bind them: none without those below it, and a pin
//! locks those below it.

use std::ops::Deref;

use cache_core::parts::{Demand, Store};
use cache_core::snapshot::{Field, Reader, Writer};

use crate::{Answer, Error, Key, Refusal, SnapshotError};

/// Indexes the totals that are kept by partition.
pub(crate) const BASE: usize = 0;
pub(crate) const ENHANCEMENT: usize = 1;

pub(crate) fn partition_of(key: Key) -> usize {
    if key.rendition == 0 {
        BASE
    } else {
        ENHANCEMENT
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Layers {
    store: Store<Demand, true>,
    stored_bytes: [u64; 2],
    locked_bytes: [u64; 2],
}

impl Deref for Layers {
    type Target = Store<Demand, true>;

    fn deref(&self) -> &Self::Target {
        &self.store
    }
}

impl Layers {
    pub(crate) fn new(capacity_bytes: u64) -> Self {
        Self {
            store: Store::new(capacity_bytes),
            stored_bytes: [0; 2],
            locked_bytes: [0; 2],
        }
    }

    pub(crate) fn stored_bytes(&self, partition: usize) -> u64 {
        self.stored_bytes[partition]
    }

    pub(crate) fn locked_bytes(&self, partition: usize) -> u64 {
        self.locked_bytes[partition]
    }

    /// Whether `size_bytes` would fit if every unlocked layer left.
    pub(crate) fn fits_beside_locked(&self, size_bytes: u64) -> bool {
        size_bytes <= self.stats().capacity_bytes - self.locked_bytes.iter().sum::<u64>()
    }

    /// The bytes of the layers below `key` that no pin locks.
    #[inline]
    pub(crate) fn unlocked_bytes_below(&self, key: Key) -> u64 {
        let below = (0..key.rendition).map(|layer| key.with_rendition(layer));
        below
            .filter(|&layer| !self.is_locked(layer))
            .filter_map(|layer| self.size_of(layer))
            .sum()
    }

    /// The highest cached layer of `key`'s segment.
    #[inline]
    pub(crate) fn top(&self, key: Key) -> Option<u8> {
        self.siblings(key)
            .map(|slot| self[slot].key().rendition)
            .max()
    }

    /// The highest pinned layer of `key`'s segment.
    #[inline]
    fn top_pinned(&self, key: Key) -> Option<u8> {
        if self.locked_bytes[BASE] == 0 {
            return None;
        }
        let pinned = self.siblings(key).filter(|&slot| self[slot].is_pinned());
        pinned.map(|slot| self[slot].key().rendition).max()
    }

    #[inline]
    pub(crate) fn is_locked(&self, key: Key) -> bool {
        self.top_pinned(key) >= Some(key.rendition)
    }

    /// Answers a request, and tells the segment's layers its `demand`.
    #[inline]
    pub(crate) fn answer(&mut self, key: Key, demand: Demand) -> Answer {
        let mut top = None;
        self.store.update_siblings(key, |layer| {
            layer.value = demand;
            top = top.max(Some(layer.key().rendition));
        });
        self.store.count_answer(match top {
            None => Answer::Origin,
            Some(top) if top >= key.rendition => Answer::Hit,
            Some(top) => Answer::Partial {
                cached_layers: top + 1,
            },
        })
    }

    #[inline]
    pub(crate) fn count_admission(&mut self, outcome: Result<(), Refusal>) -> Result<(), Refusal> {
        self.store.count_admission(outcome)
    }

    #[inline]
    pub(crate) fn check_layer(&self, key: Key, size_bytes: u64) -> Result<(), Refusal> {
        self.check_admission(key, size_bytes)?;
        match key.rendition.checked_sub(1) {
            Some(below) if self.find(key.with_rendition(below)).is_none() => {
                Err(Refusal::MissingLowerLayer)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn insert(&mut self, key: Key, size_bytes: u64, demand: Demand) {
        self.store.insert(key, size_bytes, demand);
        self.stored_bytes[partition_of(key)] += size_bytes;
    }

    /// Evicts the layers above an unlocked `key`, highest first, and then takes out `key`, which
    /// is a victim only if `is_victim`.
    pub(crate) fn take_out(&mut self, key: Key, is_victim: bool, victims: &mut Vec<Key>) {
        for layer in (key.rendition..=self.top(key).unwrap_or(0)).rev() {
            let slot = self
                .find(key.with_rendition(layer))
                .expect("layers have no gaps");
            let gone = if is_victim || layer > key.rendition {
                self.store.evict(slot, victims)
            } else {
                self.store.remove(slot)
            };
            self.stored_bytes[partition_of(gone.key())] -= gone.size_bytes();
        }
    }

    /// Changes a size. The caller then evicts until the layers fit.
    pub(crate) fn set_size(&mut self, key: Key, size_bytes: u64) -> Result<(), Error> {
        let old_bytes = self[self.check_size(key, size_bytes)?].size_bytes();
        let is_locked = self.is_locked(key);
        if is_locked && !self.fits_beside_locked(size_bytes.saturating_sub(old_bytes)) {
            return Err(Error::Pinned);
        }
        self.store.set_size(key, size_bytes)?;
        let partition = partition_of(key);
        self.stored_bytes[partition] = self.stored_bytes[partition] - old_bytes + size_bytes;
        if is_locked {
            self.locked_bytes[partition] = self.locked_bytes[partition] - old_bytes + size_bytes;
        }
        Ok(())
    }

    /// Changes the capacity. The caller then evicts until the layers fit.
    pub(crate) fn set_capacity(&mut self, capacity_bytes: u64) -> Result<(), Error> {
        if capacity_bytes < self.locked_bytes.iter().sum() {
            return Err(Error::Pinned);
        }
        self.store.set_capacity(capacity_bytes)
    }

    /// The bytes that only the pins on `key` lock, by partition.
    fn locked_only_by(&self, key: Key) -> [u64; 2] {
        let others = self
            .siblings(key)
            .map(|slot| &self[slot])
            .filter(|layer| layer.key() != key);
        let top_other = others
            .filter(|layer| layer.is_pinned())
            .map(|layer| layer.key().rendition)
            .max();
        let mut bytes = [0; 2];
        for layer in (0..=key.rendition)
            .rev()
            .take_while(|&layer| Some(layer) > top_other)
        {
            let key = key.with_rendition(layer);
            bytes[partition_of(key)] += self.size_of(key).unwrap_or(0);
        }
        bytes
    }

    pub(crate) fn pin(&mut self, key: Key) -> Result<(), Error> {
        let slot = self.store.pin(key)?;
        if self[slot].pins() == 1 {
            let bytes = self.locked_only_by(key);
            self.locked_bytes =
                [BASE, ENHANCEMENT].map(|part| self.locked_bytes[part] + bytes[part]);
        }
        Ok(())
    }

    pub(crate) fn unpin(&mut self, key: Key) -> Result<(), Error> {
        let slot = self.store.unpin(key)?;
        if !self[slot].is_pinned() {
            let bytes = self.locked_only_by(key);
            self.locked_bytes =
                [BASE, ENHANCEMENT].map(|part| self.locked_bytes[part] - bytes[part]);
        }
        Ok(())
    }

    /// Runs `make_room` with the layers below `key` locked, so that they outlast it.
    pub(crate) fn keeping_below<T>(
        &mut self,
        key: Key,
        make_room: impl FnOnce(&mut Self) -> T,
    ) -> T {
        // A layer that has no pin to spare is locked already.
        let below = key
            .rendition
            .checked_sub(1)
            .map(|layer| key.with_rendition(layer));
        let pinned = below.filter(|&below| self.pin(below).is_ok());
        let outcome = make_room(self);
        if let Some(below) = pinned {
            self.unpin(below).expect("it was pinned above");
        }
        outcome
    }
}

impl Field for Layers {
    fn write(&self, out: &mut Writer) {
        out.put(&self.store);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut layers = Self {
            store: input.get()?,
            ..Self::new(0)
        };
        for layer in layers.store.entries() {
            let (key, store) = (layer.key(), &layers.store);
            let below = key.with_rendition(key.rendition.saturating_sub(1));
            input.require(
                store.find(below).is_some(),
                "a layer lacks the one below it",
            )?;
            layers.stored_bytes[partition_of(key)] += layer.size_bytes();
            if store
                .siblings(key)
                .any(|slot| store[slot].is_pinned() && store[slot].key() >= key)
            {
                layers.locked_bytes[partition_of(key)] += layer.size_bytes();
            }
        }
        Ok(layers)
    }
}
