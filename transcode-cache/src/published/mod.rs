//! The paper's CPU-time constrained replacement, by CPUCacheProfit.

mod queues;

use cache_core::parts::{History, PagedVec};
use cache_core::snapshot::{Reader, Writer};

use self::queues::{Queues, access_rate};
use crate::graph::Versions;
use crate::{Graph, Key, Objects, Refusal, SnapshotError};

/// The braces of CPUCacheProfit (Definition 2.3): the time that caching `version` saves, on itself
/// and on each version that can be made from it, except its children in the CORT.
fn saving(graph: &Graph, version: u8, cached: Versions) -> f64 {
    let parent = graph.parent(version, cached).map(|(parent, _)| parent);
    let live_cost = |source, target| {
        graph
            .cost(source, target)
            .filter(|_| graph.can_make(source, target))
    };
    let cost_without = |target| {
        parent
            .and_then(|parent| live_cost(parent, target))
            .unwrap_or(graph.fetch_cost(target))
    };
    let is_child = |target| {
        let parent = graph.parent(target, cached.with(version));
        cached.contains(target) && parent.is_some_and(|(parent, _)| parent == version)
    };
    let others = (0..version).filter(|&target| !is_child(target));
    others.fold(cost_without(version), |total, target| {
        match live_cost(version, target) {
            Some(cost) => total + (cost_without(target) - cost).max(0.0),
            None => total,
        }
    })
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Published {
    queues: Queues,
    /// The last two accesses to absent objects, the later first.
    history: History<[Option<f64>; 2]>,
    /// By slot: the objects that will leave if the newcomer is admitted.
    leaving: PagedVec<bool>,
}

impl Published {
    pub(crate) fn profit(&self, slot: usize, now_s: f64) -> f64 {
        self.queues.profit(slot, now_s)
    }

    pub(crate) fn record(&mut self, objects: &Objects, key: Key, now_s: f64) {
        match objects.find(key) {
            Some(slot) => self.queues.touch(objects, slot, now_s),
            None => {
                let accesses = self.history.note(key, objects.len());
                *accesses = [Some(now_s), accesses[0]];
            }
        }
    }

    pub(crate) fn follow_pins(&mut self, objects: &Objects, slot: usize) {
        self.queues.follow_pins(objects, slot);
    }

    fn staying(&self, objects: &Objects, key: Key) -> Versions {
        Versions::among(objects, key, |slot| !self.leaving[slot])
    }

    /// Brings the savings of a segment's versions up to date.
    fn refile(&mut self, objects: &Objects, graph: &Graph, key: Key) {
        let staying = self.staying(objects, key);
        for slot in objects.siblings(key).filter(|&slot| !self.leaving[slot]) {
            self.queues.file(
                objects,
                slot,
                saving(graph, objects[slot].key().rendition, staying),
            );
        }
    }

    fn set_leaving(&mut self, objects: &Objects, graph: &Graph, slot: usize, leaving: bool) {
        self.leaving[slot] = leaving;
        self.queues.withdraw(objects, slot);
        self.refile(objects, graph, objects[slot].key());
    }

    /// The CPU-time constrained algorithm (Figure 5). Victims are only marked until the newcomer
    /// has beaten them all, so that a refusal evicts nothing.
    pub(crate) fn admit(
        &mut self,
        objects: &mut Objects,
        graph: &Graph,
        (key, size_bytes): (Key, u64),
        now_s: f64,
        victims: &mut Vec<Key>,
    ) -> Result<(), Refusal> {
        let previous_s = self.history.get(key).and_then(|accesses| accesses[1]);
        let rate = previous_s.map_or(0.0, |previous_s| access_rate(now_s, previous_s));
        let (first_victim, mut needed_bytes) = (victims.len(), size_bytes);
        while !objects.fits(needed_bytes) {
            let profit = rate * saving(graph, key.rendition, self.staying(objects, key));
            let least = self.queues.least(objects, now_s);
            let Some(slot) = least.filter(|&slot| self.profit(slot, now_s) < profit) else {
                for slot in victims
                    .drain(first_victim..)
                    .filter_map(|spared| objects.find(spared))
                {
                    self.set_leaving(objects, graph, slot, false);
                }
                return Err(Refusal::NotWorthIt);
            };
            self.set_leaving(objects, graph, slot, true);
            victims.push(objects[slot].key());
            needed_bytes = needed_bytes.saturating_sub(objects[slot].size_bytes());
        }
        for victim in victims.split_off(first_victim) {
            let slot = objects
                .find(victim)
                .expect("a leaving object is still cached");
            self.remove(objects, graph, slot, Some(victims));
        }
        objects.insert(key, size_bytes, Default::default());
        self.push(now_s);
        self.refile(objects, graph, key);
        Ok(())
    }

    fn push(&mut self, last_s: f64) {
        self.queues.push(last_s);
        self.leaving.push(false);
    }

    /// Takes an object out, as a victim if `victims` is given.
    pub(crate) fn remove(
        &mut self,
        objects: &mut Objects,
        graph: &Graph,
        slot: usize,
        victims: Option<&mut Vec<Key>>,
    ) {
        self.set_leaving(objects, graph, slot, true);
        *self.history.note(objects[slot].key(), objects.len()) =
            [Some(self.queues.last_s(slot)), None];
        match victims {
            Some(victims) => objects.evict(slot, victims),
            None => objects.remove(slot),
        };
        self.queues.swap_remove(slot);
        self.leaving.swap_remove(slot);
    }

    pub(crate) fn shrink_to_fit(
        &mut self,
        objects: &mut Objects,
        graph: &Graph,
        now_s: f64,
        victims: &mut Vec<Key>,
    ) {
        while !objects.fits(0) {
            let slot = self
                .queues
                .least(objects, now_s)
                .expect("the unpinned objects hold enough bytes");
            self.remove(objects, graph, slot, Some(victims));
        }
    }

    pub(crate) fn write(&self, out: &mut Writer) {
        for slot in 0..self.leaving.len() {
            out.put(&self.queues.last_s(slot));
        }
        out.put(&self.history);
    }

    pub(crate) fn read(
        input: &mut Reader<'_>,
        objects: &Objects,
        graph: &Graph,
    ) -> Result<Self, SnapshotError> {
        let mut published = Self::default();
        for _ in 0..objects.len() {
            published.push(input.get()?);
        }
        for object in objects.entries() {
            published.refile(objects, graph, object.key());
        }
        Ok(Self {
            history: input.get()?,
            ..published
        })
    }
}
