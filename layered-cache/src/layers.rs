//! The cached layers, and the two rules that bind them: none without those below it, and a pin
//! locks those below it.

use cache_core::parts::{Demand, Entry, PagedVec, Store, check_room};
use cache_core::snapshot::{Field, Reader, Writer};

use crate::stack::{Layer, Stack, layers_of};
use crate::{Answer, Error, Key, MAX_OBJECT_BYTES, MAX_OBJECTS, Refusal, SnapshotError, Stats};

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

/// The bytes of a segment that its pins lock, by partition.
fn locked_in(segment: &Entry<Stack>) -> [u64; 2] {
    let (mut locked_bytes, mut below_bytes) = ([0; 2], [0; 2]);
    for (number, layer) in layers_of(segment) {
        below_bytes[usize::from(number > 0)] += layer.size_bytes();
        if layer.pins() > 0 {
            locked_bytes = below_bytes;
        }
    }
    locked_bytes
}

#[derive(Clone, Debug)]
pub(crate) struct Layers {
    /// Its totals are those of the base layers alone.
    bases: Store<Stack>,
    upper_count: usize,
    upper_bytes: u64,
    upper_pinned_bytes: u64,
    locked_bytes: [u64; 2],
    /// The title and segment last requested, and their slot, to save the offers that follow a
    /// look-up each.
    latest: Option<(u64, u64, Option<usize>)>,
}

impl Layers {
    pub(crate) fn new(capacity_bytes: u64) -> Self {
        Self {
            bases: Store::new(capacity_bytes),
            upper_count: 0,
            upper_bytes: 0,
            upper_pinned_bytes: 0,
            locked_bytes: [0; 2],
            latest: None,
        }
    }

    /// The number of layers.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.bases.len() + self.upper_count
    }

    #[inline]
    pub(crate) fn segments(&self) -> &PagedVec<Entry<Stack>> {
        self.bases.entries()
    }

    #[inline]
    pub(crate) fn stats(&self) -> Stats {
        let mut stats = self.bases.stats();
        stats.objects += self.upper_count as u64;
        stats.stored_bytes += self.upper_bytes;
        stats.pinned_bytes += self.upper_pinned_bytes;
        stats
    }

    pub(crate) fn stored_bytes(&self, partition: usize) -> u64 {
        [self.bases.stats().stored_bytes, self.upper_bytes][partition]
    }

    pub(crate) fn locked_bytes(&self, partition: usize) -> u64 {
        self.locked_bytes[partition]
    }

    /// Whether `extra_bytes` more would stay within the capacity.
    #[inline]
    pub(crate) fn fits(&self, extra_bytes: u64) -> bool {
        let bytes = self.upper_bytes.checked_add(extra_bytes);
        bytes.is_some_and(|bytes| self.bases.fits(bytes))
    }

    /// Whether `size_bytes` would fit if every unlocked layer left.
    #[inline]
    pub(crate) fn fits_beside_locked(&self, size_bytes: u64) -> bool {
        size_bytes <= self.stats().capacity_bytes - self.locked_bytes.iter().sum::<u64>()
    }

    #[inline]
    fn slot(&self, key: Key) -> Option<usize> {
        match self.latest {
            Some((title, segment, slot)) if (title, segment) == (key.title, key.segment) => slot,
            _ => self.bases.find(key.with_rendition(0)),
        }
    }

    /// The slot of `key`'s segment, and the layer.
    #[inline]
    fn find(&self, key: Key) -> Result<(usize, Layer), Error> {
        let slot = self.slot(key).ok_or(Error::NotCached)?;
        let found = layers_of(&self.bases[slot]).nth(key.rendition.into());
        Ok((slot, found.ok_or(Error::NotCached)?.1))
    }

    #[inline]
    pub(crate) fn size_of(&self, key: Key) -> Option<u64> {
        self.find(key).ok().map(|(_, layer)| layer.size_bytes())
    }

    pub(crate) fn for_each_object(&self, visit: &mut dyn FnMut(Key, u64, u16)) {
        for base in self.segments() {
            for (number, layer) in layers_of(base) {
                visit(
                    base.key().with_rendition(number),
                    layer.size_bytes(),
                    layer.pins(),
                );
            }
        }
    }

    /// The bytes of `key`'s segment that no pin locks.
    #[inline]
    pub(crate) fn unlocked_bytes(&self, key: Key) -> u64 {
        let layers = self.slot(key).map(|slot| layers_of(&self.bases[slot]));
        layers
            .into_iter()
            .flatten()
            .fold(0, |bytes, (_, layer)| match layer.pins() {
                0 => bytes + layer.size_bytes(),
                _ => 0,
            })
    }

    /// The demand that `key`'s segment was last given.
    #[inline]
    pub(crate) fn demand(&self, key: Key) -> Option<Demand> {
        self.slot(key).map(|slot| self.bases[slot].value.demand)
    }

    /// The highest cached layer of `key`'s segment.
    #[inline]
    pub(crate) fn top(&self, key: Key) -> Option<u8> {
        self.slot(key).map(|slot| self.bases[slot].value.top())
    }

    #[inline]
    pub(crate) fn is_locked(&self, key: Key) -> bool {
        let locks = |(number, layer): (u8, Layer)| number >= key.rendition && layer.pins() > 0;
        self.locked_bytes[BASE] > 0
            && self
                .slot(key)
                .is_some_and(|slot| layers_of(&self.bases[slot]).any(locks))
    }

    /// Answers a request, and gives its segment the `demand` that follows from the one it had.
    #[inline(always)]
    pub(crate) fn answer(
        &mut self,
        key: Key,
        demand: impl FnOnce(Option<Demand>) -> Demand,
    ) -> Answer {
        let slot = self.bases.find(key.with_rendition(0));
        self.latest = Some((key.title, key.segment, slot));
        let stack = slot.map(|slot| &mut self.bases[slot].value);
        let demand = demand(stack.as_ref().map(|stack| stack.demand));
        let top = stack.map(|stack| {
            stack.demand = demand;
            stack.top()
        });
        self.bases.count_answer(match top {
            None => Answer::Origin,
            Some(top) if top >= key.rendition => Answer::Hit,
            Some(top) => Answer::Partial {
                cached_layers: top + 1,
            },
        })
    }

    #[inline]
    pub(crate) fn count_admission(&mut self, outcome: Result<(), Refusal>) -> Result<(), Refusal> {
        self.bases.count_admission(outcome)
    }

    /// The refusals that every policy shares.
    #[inline]
    pub(crate) fn check_layer(&self, key: Key, size_bytes: u64) -> Result<(), Refusal> {
        let top = self.top(key);
        if top >= Some(key.rendition) {
            return Err(Refusal::AlreadyCached);
        }
        check_room(self.stats(), size_bytes)?;
        if top != key.rendition.checked_sub(1) {
            return Err(Refusal::MissingLowerLayer);
        }
        Ok(())
    }

    /// Adds a layer that passed [`check_layer`](Self::check_layer), and fits.
    pub(crate) fn insert(&mut self, key: Key, size_bytes: u64, demand: Demand) {
        if key.rendition == 0 {
            let upper = Box::default();
            let slot = self.bases.insert(key, size_bytes, Stack { demand, upper });
            self.latest = Some((key.title, key.segment, Some(slot)));
        } else {
            let slot = self.slot(key).expect("the layers below are here");
            self.bases[slot].value.push(Layer::new(size_bytes, 0));
            self.upper_count += 1;
            self.upper_bytes += size_bytes;
        }
    }

    /// Evicts the layers above an unlocked `key`, highest first, and then takes out `key`, which
    /// is a victim only if `is_victim`.
    pub(crate) fn take_out(&mut self, key: Key, is_victim: bool, victims: &mut Vec<Key>) {
        let slot = self.slot(key).expect("the layer is here");
        self.take_out_of(slot, key.rendition, is_victim, victims);
    }

    /// The same for layer `first` of one of the [`segments`](Self::segments).
    pub(crate) fn take_out_of(
        &mut self,
        slot: usize,
        first: u8,
        is_victim: bool,
        victims: &mut Vec<Key>,
    ) {
        let (key, top) = (self.bases[slot].key(), self.bases[slot].value.top());
        for layer in (first..=top)
            .rev()
            .filter(|&layer| is_victim || layer > first)
        {
            self.bases.report_victim(key.with_rendition(layer), victims);
        }
        let (stack, kept) = (&mut self.bases[slot].value, first.saturating_sub(1));
        for layer in &stack.upper[kept.into()..] {
            self.upper_count -= 1;
            self.upper_bytes -= layer.size_bytes();
        }
        match first {
            0 => {
                self.bases.remove(slot);
                // Only an absence outlasts the move of the last segment.
                self.latest.take_if(|(_, _, slot)| slot.is_some());
            }
            _ => stack.cut(kept),
        }
    }

    /// Changes the size or the pins of a layer, keeping the totals.
    fn replace(&mut self, slot: usize, key: Key, old: Layer, new: Layer) {
        let locked_before = locked_in(&self.bases[slot]);
        match usize::from(key.rendition).checked_sub(1) {
            None => self.bases.overwrite(slot, new.size_bytes(), new.pins()),
            Some(place) => {
                self.bases[slot].value.upper[place] = new;
                self.upper_bytes = self.upper_bytes - old.size_bytes() + new.size_bytes();
                self.upper_pinned_bytes =
                    self.upper_pinned_bytes - old.pinned_bytes() + new.pinned_bytes();
            }
        }
        let locked = locked_in(&self.bases[slot]);
        self.locked_bytes = [BASE, ENHANCEMENT]
            .map(|part| self.locked_bytes[part] - locked_before[part] + locked[part]);
    }

    /// Changes a size. The caller then evicts until the layers fit.
    pub(crate) fn set_size(&mut self, key: Key, size_bytes: u64) -> Result<(), Error> {
        if !(1..=MAX_OBJECT_BYTES).contains(&size_bytes) {
            return Err(Error::BadSize);
        }
        let (slot, old) = self.find(key)?;
        let growth_bytes = size_bytes.saturating_sub(old.size_bytes());
        if self.is_locked(key) && !self.fits_beside_locked(growth_bytes) {
            return Err(Error::Pinned);
        }
        let total_bytes = self.stats().stored_bytes.checked_add(growth_bytes);
        total_bytes.ok_or(Error::BadSize)?;
        self.replace(slot, key, old, Layer::new(size_bytes, old.pins()));
        Ok(())
    }

    /// Changes the capacity. The caller then evicts until the layers fit.
    pub(crate) fn set_capacity(&mut self, capacity_bytes: u64) -> Result<(), Error> {
        if capacity_bytes < self.locked_bytes.iter().sum() {
            return Err(Error::Pinned);
        }
        self.bases.set_capacity(capacity_bytes)
    }

    fn add_pins(&mut self, key: Key, change: i16, overflow: Error) -> Result<(), Error> {
        let (slot, old) = self.find(key)?;
        let pins = old.pins().checked_add_signed(change).ok_or(overflow)?;
        self.replace(slot, key, old, Layer::new(old.size_bytes(), pins));
        Ok(())
    }

    pub(crate) fn pin(&mut self, key: Key) -> Result<(), Error> {
        self.add_pins(key, 1, Error::TooManyPins)
    }

    pub(crate) fn unpin(&mut self, key: Key) -> Result<(), Error> {
        self.add_pins(key, -1, Error::NotPinned)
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
        out.put(&self.bases);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut layers = Self {
            bases: input.get()?,
            ..Self::new(0)
        };
        for base in layers.bases.entries() {
            input.require(base.key().rendition == 0, "a layer lacks the one below it")?;
            for layer in &base.value.upper {
                let fits = layers.fits(layer.size_bytes()) && layers.len() < MAX_OBJECTS;
                input.require(fits, "the layers exceed the capacity")?;
                layers.upper_count += 1;
                layers.upper_bytes += layer.size_bytes();
                layers.upper_pinned_bytes += layer.pinned_bytes();
            }
            let locked = locked_in(base);
            layers.locked_bytes =
                [BASE, ENHANCEMENT].map(|part| layers.locked_bytes[part] + locked[part]);
        }
        Ok(layers)
    }
}
