//! Finds the least profit without a scan. Profits change with time, but the objects that share a
//! saving keep their order, which is that of their last use. So each saving has a heap.

use cache_core::parts::PagedVec;

use crate::{Key, Objects};

#[derive(Clone, Copy, Debug)]
struct Use {
    last_s: f64,
    saving: f64,
    /// The queue and the place in it, unless the object is pinned or about to leave.
    place: Option<(u32, u32)>,
}

#[derive(Clone, Debug, Default)]
struct Queue {
    saving: f64,
    heap: PagedVec<u32>,
}

/// The access rate, mended so that it is 1 just after an access.
pub(super) fn access_rate(now_s: f64, last_s: f64) -> f64 {
    1.0 / (1.0 + (now_s - last_s).max(0.0))
}

#[derive(Clone, Debug, Default)]
pub(super) struct Queues {
    /// By the slots of [`Objects`].
    uses: PagedVec<Use>,
    queues: Vec<Queue>,
}

impl Queues {
    /// Follows an insertion. The object is not yet queued.
    pub(super) fn push(&mut self, last_s: f64) {
        self.uses.push(Use {
            last_s,
            saving: 0.0,
            place: None,
        });
    }

    /// Follows the removal of an object that is not queued.
    pub(super) fn swap_remove(&mut self, slot: usize) {
        self.uses.swap_remove(slot);
        if let Some(&Use {
            place: Some((queue, place)),
            ..
        }) = self.uses.get(slot)
        {
            self.queues[queue as usize].heap[place as usize] = slot as u32;
        }
    }

    pub(super) fn last_s(&self, slot: usize) -> f64 {
        self.uses[slot].last_s
    }

    pub(super) fn profit(&self, slot: usize, now_s: f64) -> f64 {
        access_rate(now_s, self.uses[slot].last_s) * self.uses[slot].saving
    }

    /// The queued object of least profit; among equals the least recent, then the lowest key.
    pub(super) fn least(&self, objects: &Objects, now_s: f64) -> Option<usize> {
        let heads = self
            .queues
            .iter()
            .filter_map(|queue| Some(*queue.heap.get(0)? as usize));
        let rank = |slot| (self.profit(slot, now_s), self.age_rank(objects, slot));
        heads.reduce(|best, slot| if rank(slot) < rank(best) { slot } else { best })
    }

    pub(super) fn touch(&mut self, objects: &Objects, slot: usize, now_s: f64) {
        self.uses[slot].last_s = now_s;
        if let Some((queue, place)) = self.uses[slot].place {
            self.settle(objects, queue as usize, place as usize);
        }
    }

    /// Queues an object under `saving`, unless it is pinned.
    pub(super) fn file(&mut self, objects: &Objects, slot: usize, saving: f64) {
        if self.uses[slot].saving != saving {
            self.withdraw(objects, slot);
            self.uses[slot].saving = saving;
        }
        self.follow_pins(objects, slot);
    }

    pub(super) fn follow_pins(&mut self, objects: &Objects, slot: usize) {
        if objects[slot].is_pinned() {
            self.withdraw(objects, slot);
        } else if self.uses[slot].place.is_none() {
            let queue = self.queue_for(self.uses[slot].saving);
            self.queues[queue].heap.push(slot as u32);
            self.settle(objects, queue, self.queues[queue].heap.len() - 1);
        }
    }

    pub(super) fn withdraw(&mut self, objects: &Objects, slot: usize) {
        if let Some((queue, place)) = self.uses[slot].place.take() {
            let heap = &mut self.queues[queue as usize].heap;
            heap.swap_remove(place as usize);
            if (place as usize) < heap.len() {
                self.settle(objects, queue as usize, place as usize);
            }
        }
    }

    fn queue_for(&mut self, saving: f64) -> usize {
        let same = self.queues.iter().position(|queue| queue.saving == saving);
        let queue = same.or_else(|| self.queues.iter().position(|queue| queue.heap.is_empty()));
        let queue = queue.unwrap_or_else(|| {
            self.queues.push(Queue::default());
            self.queues.len() - 1
        });
        self.queues[queue].saving = saving;
        queue
    }

    fn age_rank(&self, objects: &Objects, slot: usize) -> (f64, Key) {
        (self.uses[slot].last_s, objects[slot].key())
    }

    /// Sifts the object at `place` up or down to where it belongs.
    fn settle(&mut self, objects: &Objects, queue: usize, mut place: usize) {
        let slot = self.queues[queue].heap[place];
        let rank = self.age_rank(objects, slot as usize);
        loop {
            let heap = &self.queues[queue].heap;
            let rank_at = |place: usize| self.age_rank(objects, heap[place] as usize);
            let (parent, mut child) = (place.saturating_sub(1) / 2, 2 * place + 1);
            if child + 1 < heap.len() && rank_at(child + 1) < rank_at(child) {
                child += 1;
            }
            let next = if place > 0 && rank < rank_at(parent) {
                parent
            } else if child < heap.len() && rank_at(child) < rank {
                child
            } else {
                return self.put(queue, place, slot);
            };
            self.put(queue, place, heap[next]);
            self.put(queue, next, slot);
            place = next;
        }
    }

    fn put(&mut self, queue: usize, place: usize, slot: u32) {
        self.queues[queue].heap[place] = slot;
        self.uses[slot as usize].place = Some((queue as u32, place as u32));
    }
}
