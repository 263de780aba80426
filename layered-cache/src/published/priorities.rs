//! Finds the segment of least priority without a scan. Every priority changes with time, so
//! stretches are ordered by a bound, and appraised in that order until none left could do better.

use std::collections::{BTreeMap, BTreeSet};

use cache_core::snapshot::{Reader, Writer};

use super::stretch::{Bound, Stretch, stretch_of};
use crate::layers::{Layers, partition_of};
use crate::{Key, SnapshotError};

/// After this many stretches the search settles for the best so far, as when thousands tie.
const MOST_STRETCHES: usize = 256;

/// An integer that sorts as the intercept does.
fn ordinal(intercept: f64) -> i64 {
    let bits = intercept.to_bits() as i64;
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

fn from_ordinal(ordinal: i64) -> f64 {
    f64::from_bits((ordinal ^ ((ordinal >> 63) as u64 >> 1) as i64) as u64)
}

/// The stretches of one partition. Bounds of one slope never cross, so each slope has an order.
#[derive(Debug, Default)]
struct Order(BTreeMap<i8, BTreeSet<(i64, Key)>>);

impl Order {
    fn insert(&mut self, first: Key, bound: Bound) {
        self.0
            .entry(bound.slope_class)
            .or_default()
            .insert((ordinal(bound.intercept), first));
    }

    fn remove(&mut self, first: Key, bound: Bound) {
        if let Some(class) = self.0.get_mut(&bound.slope_class) {
            class.remove(&(ordinal(bound.intercept), first));
        }
    }

    /// Takes out the stretch with the highest bound, if that is at least `floor`.
    fn pop_above(&mut self, floor: f64, now_s: f64) -> Option<Key> {
        let heights = self.0.iter_mut().filter_map(|(&slope_class, class)| {
            let intercept = from_ordinal(class.last()?.0);
            Some((
                Bound {
                    slope_class,
                    intercept,
                }
                .at(now_s),
                class,
            ))
        });
        let (_, class) = heights
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|highest| highest.0 >= floor)?;
        class.pop_last().map(|(_, first)| first)
    }
}

#[derive(Debug)]
pub(super) struct Priorities {
    weight: f64,
    stretches: BTreeMap<Key, Stretch>,
    orders: [Order; 2],
    appraised: Vec<(Key, Bound)>,
}

impl Priorities {
    pub(super) fn new(weight: f64) -> Self {
        Self {
            weight,
            stretches: BTreeMap::new(),
            orders: Default::default(),
            appraised: Vec::new(),
        }
    }

    pub(super) fn count_request(&mut self, key: Key) {
        if let Some(stretch) = self.stretches.get_mut(&stretch_of(key)) {
            stretch.count_request(key);
        }
    }

    pub(super) fn insert(&mut self, key: Key, now_s: f64) {
        self.edit(key, now_s, |stretch| stretch.insert(key, now_s));
    }

    pub(super) fn remove(&mut self, key: Key, now_s: f64) {
        self.edit(key, now_s, |stretch| stretch.remove(key));
    }

    fn edit(&mut self, key: Key, now_s: f64, change: impl FnOnce(&mut Stretch)) {
        let (first, order) = (stretch_of(key), &mut self.orders[partition_of(key)]);
        let stretch = self.stretches.entry(first).or_default();
        order.remove(first, stretch.bound);
        change(stretch);
        if stretch.is_empty() {
            self.stretches.remove(&first);
        } else {
            stretch.appraise(first, self.weight, now_s, |_, _| {});
            order.insert(first, stretch.bound);
        }
    }

    /// The unlocked segment of least priority in a partition; among equals, the highest key.
    pub(super) fn least(&mut self, layers: &Layers, partition: usize, now_s: f64) -> Option<Key> {
        let order = &mut self.orders[partition];
        let (mut least, mut victim) = (f64::INFINITY, None);
        while victim.is_none() || self.appraised.len() < MOST_STRETCHES {
            let floor = if victim.is_some() {
                1.0 / least
            } else {
                f64::NEG_INFINITY
            };
            let Some(first) = order.pop_above(floor, now_s) else {
                break;
            };
            let stretch = self
                .stretches
                .get_mut(&first)
                .expect("the order lists only stretches");
            stretch.appraise(first, self.weight, now_s, |key, priority| {
                if (priority < least || priority == least && Some(key) > victim)
                    && !layers.is_locked(key)
                {
                    (least, victim) = (priority, Some(key));
                }
            });
            self.appraised.push((first, stretch.bound));
        }
        for (first, bound) in self.appraised.drain(..) {
            order.insert(first, bound);
        }
        victim
    }

    pub(super) fn write(&self, out: &mut Writer) {
        out.put_len(self.stretches.len());
        for (first, stretch) in &self.stretches {
            stretch.write(out.put(first));
        }
    }

    pub(super) fn read(
        input: &mut Reader<'_>,
        layers: &Layers,
        weight: f64,
        now_s: f64,
    ) -> Result<Self, SnapshotError> {
        const MISMATCH: &str = "the priorities are not those of the cached layers";
        let (mut priorities, mut segments) = (Self::new(weight), 0);
        for _ in 0..input.get_len()? {
            let (first, stretch) = (stretch_of(input.get()?), Stretch::read(input, now_s)?);
            input.require(
                stretch.keys(first).all(|key| layers.size_of(key).is_some()),
                MISMATCH,
            )?;
            segments += stretch.keys(first).count();
            priorities.orders[partition_of(first)].insert(first, stretch.bound);
            input.require(
                priorities.stretches.insert(first, stretch).is_none(),
                MISMATCH,
            )?;
        }
        input.require(segments == layers.len(), MISMATCH)?;
        Ok(priorities)
    }
}
