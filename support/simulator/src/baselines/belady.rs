use std::collections::{BTreeMap, HashMap};

use cache_core::{Key, Request};

use crate::replay::Cache;
use crate::tally::Tally;

/// Knows the future: admits every object, and evicts the one whose next request is furthest off.
///
/// That is the best choice if all objects have one size and all must be admitted. Otherwise it is a
/// yardstick, and no strict bound.
#[derive(Clone, Debug)]
pub struct Belady {
    capacity_bytes: u64,
    stored_bytes: u64,
    /// Keys and sizes, by the position in the trace of the object's next request.
    objects: BTreeMap<u64, (Key, u64)>,
    position: u64,
    /// For each request that is still to come, the position of the next one for its object.
    next_positions: std::vec::IntoIter<u64>,
}

impl Belady {
    /// An empty cache that is about to be given `requests`, in this order.
    pub fn new(capacity_bytes: u64, requests: &[Request]) -> Self {
        let mut cache = Self {
            capacity_bytes,
            stored_bytes: 0,
            objects: BTreeMap::new(),
            position: 0,
            next_positions: Vec::new().into_iter(),
        };
        cache.foresee(0, Lookahead::default().next_positions(0, requests));
        cache
    }

    /// Tells it of the next stretch of a long trace, which starts at position `first`.
    pub(crate) fn foresee(&mut self, first: u64, next_positions: Vec<u64>) {
        (self.position, self.next_positions) = (first, next_positions.into_iter());
    }
}

impl Cache for Belady {
    fn serve(&mut self, request: &Request, tally: &mut Tally) {
        let (position, size_bytes) = (self.position, request.size_bytes);
        let next_position = self.next_positions.next().unwrap_or(never(position));
        self.position += 1;
        let stored = self.objects.remove(&position);
        tally.count_hit_or_miss(stored.is_some(), size_bytes);
        if let Some(object) = stored {
            self.objects.insert(next_position, object);
        } else if (1..=self.capacity_bytes).contains(&size_bytes) {
            while self.stored_bytes > self.capacity_bytes - size_bytes
                && let Some((_, (_, victim_bytes))) = self.objects.pop_last()
            {
                self.stored_bytes -= victim_bytes;
            }
            self.objects
                .insert(next_position, (request.key, size_bytes));
            self.stored_bytes += size_bytes;
        }
    }

    fn for_each_key(&self, visit: &mut dyn FnMut(Key)) {
        self.objects.values().for_each(|&(key, _)| visit(key));
    }
}

/// Stands for the next request after an object's last: beyond any trace's end, and unlike any other.
fn never(position: u64) -> u64 {
    !position
}

/// Reads a trace backwards, a stretch at a time, to find each request's successor.
#[derive(Default)]
pub(crate) struct Lookahead {
    earliest: HashMap<Key, u64>,
}

impl Lookahead {
    /// For each of `requests`, which start at position `first`, that of its object's next request.
    pub fn next_positions(&mut self, first: u64, requests: &[Request]) -> Vec<u64> {
        let mut next_positions = vec![0; requests.len()];
        for (index, request) in requests.iter().enumerate().rev() {
            let position = first + index as u64;
            let next = self.earliest.insert(request.key, position);
            next_positions[index] = next.unwrap_or(never(position));
        }
        next_positions
    }
}
