//! A title's viewers, in order of position.

use std::ops::{Deref, DerefMut};

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::viewer::Viewer;

/// Bounds the viewers that one insertion moves.
pub(crate) const MOST_VIEWERS: usize = 16_384;
/// A viewer who comes or goes matters little to those beyond this many ahead of it.
const ALERTED: usize = 8;

/// The furthest viewer is first. Of those at one position, the one who came earliest is first.
///
/// A hit may bring a new viewer but must not allocate, so the capacity changes only on request.
#[derive(Clone, Debug, Default)]
pub(crate) struct Viewers {
    storage: Box<[Viewer]>,
    len: u16,
}

impl Viewers {
    #[inline]
    pub(crate) fn capacity(&self) -> usize {
        self.storage.len()
    }

    /// The capacity must hold the viewers that there are.
    pub(crate) fn set_capacity(&mut self, capacity: usize) {
        let mut resized = Vec::with_capacity(capacity);
        resized.extend_from_slice(self);
        resized.resize(capacity, Viewer::default());
        self.storage = resized.into_boxed_slice();
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// The index of the nearest viewer who has not yet come to `position`.
    #[inline]
    pub(crate) fn first_behind(&self, position: u64) -> usize {
        self.partition_point(|viewer| viewer.position >= position)
    }

    /// Moves a viewer from index `from` up to index `to`.
    #[inline]
    pub(crate) fn move_up(&mut self, from: usize, to: usize) -> &mut Viewer {
        if from > to {
            let viewer = self.storage[from];
            self.storage.copy_within(to..from, to + 1);
            self.storage[to] = viewer;
        }
        &mut self.storage[to]
    }

    /// Adds a viewer if the capacity allows.
    pub(crate) fn try_insert(&mut self, index: usize, viewer: Viewer) {
        let len = self.len();
        if len < self.capacity() {
            self.storage[len] = viewer;
            self.len += 1;
            self.move_up(len, index);
            self.alert_ahead(index);
        }
    }

    /// Has the viewers just ahead of `index` look again at who follows them.
    pub(crate) fn alert_ahead(&mut self, index: usize) {
        self[index.saturating_sub(ALERTED)..index]
            .iter_mut()
            .for_each(Viewer::forget_worth);
    }

    pub(crate) fn remove_gone(&mut self) {
        for index in 0..usize::from(std::mem::take(&mut self.len)) {
            self.storage[usize::from(self.len)] = self.storage[index];
            self.len += u16::from(!self.storage[index].is_gone());
        }
    }
}

impl Deref for Viewers {
    type Target = [Viewer];

    #[inline]
    fn deref(&self) -> &[Viewer] {
        &self.storage[..self.len.into()]
    }
}

impl DerefMut for Viewers {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Viewer] {
        &mut self.storage[..self.len.into()]
    }
}

impl Field for Viewers {
    fn write(&self, out: &mut Writer) {
        out.put(&self.len).put_len(self.capacity());
        self.iter().for_each(|viewer| viewer.write(out));
        // The spare capacity is written too, so that a small snapshot cannot claim much memory.
        (self.len()..self.capacity()).for_each(|_| Viewer::default().write(out));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (len, storage): (u16, Vec<Viewer>) = (input.get()?, input.get()?);
        let is_sorted = |viewers: &[Viewer]| viewers.is_sorted_by(|a, b| a.position >= b.position);
        input.require(
            storage.len() <= MOST_VIEWERS && storage.get(..len.into()).is_some_and(is_sorted),
            "a title's viewers are too many or out of order",
        )?;
        Ok(Self {
            storage: storage.into_boxed_slice(),
            len,
        })
    }
}
