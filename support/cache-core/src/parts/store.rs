use std::ops::{Index, IndexMut};

use super::paged_table::PagedTable;
use super::paged_vec::PagedVec;
use super::random::quick_hash;
use super::room::check_room;
use crate::snapshot::{Field, Reader, SnapshotError, Writer};
use crate::stats::increment;
use crate::{Answer, Error, Key, MAX_OBJECT_BYTES, Refusal, Stats};

/// A cached object: 24 bytes, and the policy's own `value`.
#[derive(Clone, Debug)]
pub struct Entry<V> {
    title: u64,
    segment: u64,
    size_low: u32,
    size_high: u8,
    rendition: u8,
    pins: u16,
    /// What the policy keeps about the object.
    pub value: V,
}

impl<V> Entry<V> {
    /// The object's key.
    #[inline]
    pub fn key(&self) -> Key {
        Key::new(self.title, self.rendition, self.segment)
    }

    /// The object's size.
    #[inline]
    pub fn size_bytes(&self) -> u64 {
        u64::from(self.size_high) << 32 | u64::from(self.size_low)
    }

    /// The number of pins on the object.
    #[inline]
    pub fn pins(&self) -> u16 {
        self.pins
    }

    /// Whether the object holds a pin.
    #[inline]
    pub fn is_pinned(&self) -> bool {
        self.pins > 0
    }

    fn set_size(&mut self, size_bytes: u64) {
        debug_assert!(size_bytes <= MAX_OBJECT_BYTES);
        (self.size_high, self.size_low) = ((size_bytes >> 32) as u8, size_bytes as u32);
    }
}

/// The cached objects, with their sizes, pins and [`Stats`].
///
/// Objects fill the slots `0..len()` without holes, so a policy can sample them or sweep them.
/// Removing one moves the last into its slot. Slots depend only on the calls made, and survive a
/// snapshot. Beside its [`Entry`], an object costs about 12 bytes of index.
///
/// With `GROUPED`, the renditions of a segment share a hash, so that one probe finds them all.
#[derive(Clone, Debug)]
pub struct Store<V, const GROUPED: bool = false> {
    entries: PagedVec<Entry<V>>,
    index: PagedTable<u32>,
    stats: Stats,
}

impl<V, const GROUPED: bool> Store<V, GROUPED> {
    /// An empty store. It allocates as objects arrive.
    pub fn new(capacity_bytes: u64) -> Self {
        let stats = Stats {
            capacity_bytes,
            ..Stats::default()
        };
        Self {
            entries: PagedVec::new(),
            index: PagedTable::new(),
            stats,
        }
    }

    #[inline]
    fn hash(key: Key) -> u64 {
        let rendition = if GROUPED { 0 } else { u64::from(key.rendition) };
        quick_hash(key.title, key.segment ^ rendition << 56)
    }

    /// The number of objects.
    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no objects.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The objects, by slot.
    #[inline]
    pub fn entries(&self) -> &PagedVec<Entry<V>> {
        &self.entries
    }

    /// The totals and counts.
    #[inline]
    pub fn stats(&self) -> Stats {
        Stats {
            objects: self.len() as u64,
            ..self.stats
        }
    }

    /// The slot of `key`.
    #[inline(always)]
    pub fn find(&self, key: Key) -> Option<usize> {
        let matches = |&slot: &u32| self.entries[slot as usize].key() == key;
        self.index
            .find(Self::hash(key), matches)
            .map(|&slot| slot as usize)
    }

    /// The size of `key`.
    #[inline]
    pub fn size_of(&self, key: Key) -> Option<u64> {
        self.find(key).map(|slot| self[slot].size_bytes())
    }

    /// Serves [`Policy::for_each_object`](crate::Policy::for_each_object).
    pub fn for_each_object(&self, visit: &mut dyn FnMut(Key, u64, u16)) {
        for entry in &self.entries {
            visit(entry.key(), entry.size_bytes(), entry.pins);
        }
    }

    /// Whether `extra_bytes` more would stay within the capacity.
    #[inline]
    pub fn fits(&self, extra_bytes: u64) -> bool {
        let free_bytes = self
            .stats
            .capacity_bytes
            .checked_sub(self.stats.stored_bytes);
        free_bytes.is_some_and(|free_bytes| extra_bytes <= free_bytes)
    }

    /// The refusals that every policy shares. After `Ok`, evicting unpinned objects makes room.
    #[inline]
    pub fn check_admission(&self, key: Key, size_bytes: u64) -> Result<(), Refusal> {
        if self.find(key).is_some() {
            return Err(Refusal::AlreadyCached);
        }
        check_room(self.stats(), size_bytes)
    }

    /// Adds an object that passed [`check_admission`](Self::check_admission), in the last slot.
    pub fn insert(&mut self, key: Key, size_bytes: u64, value: V) -> usize {
        debug_assert!(self.find(key).is_none());
        let slot = self.len();
        let Key {
            title,
            rendition,
            segment,
        } = key;
        let mut entry = Entry {
            title,
            segment,
            size_low: 0,
            size_high: 0,
            rendition,
            pins: 0,
            value,
        };
        entry.set_size(size_bytes);
        self.entries.push(entry);
        let rehash = |&slot: &u32| Self::hash(self.entries[slot as usize].key());
        self.index
            .insert_unique(Self::hash(key), slot as u32, rehash);
        // Wraps only near a capacity of 2^64, and evictions then undo it.
        self.stats.stored_bytes = self.stats.stored_bytes.wrapping_add(size_bytes);
        slot
    }

    /// Takes an unpinned object out. The last object, if it is another, moves into `slot`.
    pub fn remove(&mut self, slot: usize) -> Entry<V> {
        let hash_of = |&slot: &u32| Self::hash(self.entries[slot as usize].key());
        let (gone, last) = (slot as u32, self.len() as u32 - 1);
        self.index
            .remove(hash_of(&gone), |&other| other == gone, hash_of);
        if let Some(moved) = self.index.find_mut(hash_of(&last), |&other| other == last) {
            *moved = gone;
        }
        let entry = self.entries.swap_remove(slot);
        debug_assert!(!entry.is_pinned());
        self.stats.stored_bytes = self.stats.stored_bytes.wrapping_sub(entry.size_bytes());
        entry
    }

    /// Like [`remove`](Self::remove), and reports the object as a victim.
    pub fn evict(&mut self, slot: usize, victims: &mut Vec<Key>) -> Entry<V> {
        let entry = self.remove(slot);
        self.report_victim(entry.key(), victims);
        entry
    }

    /// Counts a victim and hands it to the host.
    #[inline]
    pub fn report_victim(&mut self, key: Key, victims: &mut Vec<Key>) {
        victims.push(key);
        increment(&mut self.stats.evictions);
    }

    /// Sets an object's size and pins, which the caller has checked.
    pub fn overwrite(&mut self, slot: usize, size_bytes: u64, pins: u16) {
        let (entry, stats) = (&mut self.entries[slot], &mut self.stats);
        stats.stored_bytes = stats.stored_bytes - entry.size_bytes() + size_bytes;
        stats.pinned_bytes -= entry.size_bytes() * u64::from(entry.is_pinned());
        stats.pinned_bytes += size_bytes * u64::from(pins > 0);
        entry.set_size(size_bytes);
        entry.pins = pins;
    }

    /// The slot of an object that the host may remove: `None` if absent, an error if pinned.
    pub fn find_removable(&self, key: Key) -> Result<Option<usize>, Error> {
        match self.find(key) {
            Some(slot) if self[slot].is_pinned() => Err(Error::Pinned),
            found => Ok(found),
        }
    }

    /// The slot of an object, if it is cached and `size_bytes` is in range.
    fn check_size(&self, key: Key, size_bytes: u64) -> Result<usize, Error> {
        if !(1..=MAX_OBJECT_BYTES).contains(&size_bytes) {
            return Err(Error::BadSize);
        }
        self.find(key).ok_or(Error::NotCached)
    }

    /// Changes an object's size and returns its slot. The caller then evicts until the store
    /// [`fits`](Self::fits), starting with this object if [`can_stay`](Self::can_stay) is false.
    pub fn set_size(&mut self, key: Key, size_bytes: u64) -> Result<usize, Error> {
        let slot = self.check_size(key, size_bytes)?;
        let (entry, stats) = (&mut self.entries[slot], &mut self.stats);
        let replace = |total: u64| (total - entry.size_bytes()).checked_add(size_bytes);
        let stored_bytes = replace(stats.stored_bytes).ok_or(Error::BadSize)?;
        if entry.is_pinned() {
            stats.pinned_bytes = replace(stats.pinned_bytes)
                .filter(|&total| total <= stats.capacity_bytes)
                .ok_or(Error::Pinned)?;
        }
        stats.stored_bytes = stored_bytes;
        entry.set_size(size_bytes);
        Ok(slot)
    }

    /// Whether the object fits beside the pinned ones.
    pub fn can_stay(&self, slot: usize) -> bool {
        let room_bytes = self.stats.capacity_bytes - self.stats.pinned_bytes;
        self[slot].is_pinned() || self[slot].size_bytes() <= room_bytes
    }

    /// Changes the capacity. The caller then evicts until the store [`fits`](Self::fits).
    pub fn set_capacity(&mut self, capacity_bytes: u64) -> Result<(), Error> {
        if capacity_bytes < self.stats.pinned_bytes {
            return Err(Error::Pinned);
        }
        self.stats.capacity_bytes = capacity_bytes;
        Ok(())
    }

    /// Adds a pin and returns the object's slot.
    #[inline]
    pub fn pin(&mut self, key: Key) -> Result<usize, Error> {
        let slot = self.find(key).ok_or(Error::NotCached)?;
        let entry = &mut self.entries[slot];
        entry.pins = entry.pins.checked_add(1).ok_or(Error::TooManyPins)?;
        if entry.pins == 1 {
            self.stats.pinned_bytes += entry.size_bytes();
        }
        Ok(slot)
    }

    /// Releases a pin and returns the object's slot.
    #[inline]
    pub fn unpin(&mut self, key: Key) -> Result<usize, Error> {
        let slot = self.find(key).ok_or(Error::NotCached)?;
        let entry = &mut self.entries[slot];
        entry.pins = entry.pins.checked_sub(1).ok_or(Error::NotPinned)?;
        if entry.pins == 0 {
            self.stats.pinned_bytes -= entry.size_bytes();
        }
        Ok(slot)
    }

    /// Counts the answer to a request, and passes it on.
    #[inline]
    pub fn count_answer(&mut self, answer: Answer) -> Answer {
        self.stats.count_answer(answer);
        answer
    }

    /// Counts the outcome of an offer, and passes it on.
    #[inline]
    pub fn count_admission(&mut self, outcome: Result<(), Refusal>) -> Result<(), Refusal> {
        self.stats.count_admission(outcome);
        outcome
    }
}

impl<V> Store<V, true> {
    /// Calls `visit` with each of [`siblings`](Self::siblings), to change its value.
    #[inline]
    pub fn update_siblings(&mut self, key: Key, mut visit: impl FnMut(&mut Entry<V>)) {
        for &slot in self.index.iter_hash(Self::hash(key)) {
            let entry = &mut self.entries[slot as usize];
            if entry.segment == key.segment && entry.title == key.title {
                visit(entry);
            }
        }
    }

    /// The slots of every cached rendition of `key`'s segment. Their order is arbitrary, changes
    /// across a snapshot and may repeat a slot, so no decision may depend on it.
    #[inline]
    pub fn siblings(&self, key: Key) -> impl Iterator<Item = usize> {
        let slots = self
            .index
            .iter_hash(Self::hash(key))
            .map(|&slot| slot as usize);
        slots
            .filter(move |&slot| self[slot].segment == key.segment && self[slot].title == key.title)
    }
}

impl<V, const GROUPED: bool> Index<usize> for Store<V, GROUPED> {
    type Output = Entry<V>;

    #[inline]
    fn index(&self, slot: usize) -> &Entry<V> {
        &self.entries[slot]
    }
}

impl<V, const GROUPED: bool> IndexMut<usize> for Store<V, GROUPED> {
    #[inline]
    fn index_mut(&mut self, slot: usize) -> &mut Entry<V> {
        &mut self.entries[slot]
    }
}

impl<V: Field, const GROUPED: bool> Field for Store<V, GROUPED> {
    fn write(&self, out: &mut Writer) {
        out.put(&self.stats.capacity_bytes);
        for counter in { self.stats }.counters() {
            out.put(counter);
        }
        out.put_len(self.len());
        for entry in &self.entries {
            out.put(&entry.key())
                .put(&entry.size_bytes())
                .put(&entry.pins)
                .put(&entry.value);
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut store = Self::new(input.get()?);
        for counter in store.stats.counters() {
            *counter = input.get()?;
        }
        for _ in 0..input.get_len()? {
            let (key, size_bytes, pins) = (input.get()?, input.get()?, input.get()?);
            let admissible = store.check_admission(key, size_bytes).is_ok();
            input.require(
                admissible && store.fits(size_bytes),
                "an object is repeated, empty or beyond the capacity",
            )?;
            let slot = store.insert(key, size_bytes, input.get()?);
            store.entries[slot].pins = pins;
            if pins > 0 {
                store.stats.pinned_bytes += size_bytes;
            }
        }
        Ok(store)
    }
}
