use cache_core::{Key, Request};

use super::queue::Queue;
use crate::replay::Cache;
use crate::tally::Tally;

/// Admits every object, and evicts the least recently used.
#[derive(Clone, Debug)]
pub struct Lru {
    capacity_bytes: u64,
    queue: Queue,
}

impl Lru {
    /// An empty cache.
    pub fn new(capacity_bytes: u64) -> Self {
        Self {
            capacity_bytes,
            queue: Queue::default(),
        }
    }

    /// Whether an object is stored. It does not count as a use.
    pub fn contains(&self, key: Key) -> bool {
        self.queue.objects.contains_key(&key)
    }

    /// Uses an object, storing it if need be, and says whether it was there already.
    pub fn access(&mut self, key: Key, size_bytes: u64) -> bool {
        let is_hit = self.queue.objects.to_back(&key).is_some();
        if !is_hit {
            self.queue.push_within(self.capacity_bytes, key, size_bytes);
        }
        is_hit
    }
}

impl Cache for Lru {
    fn serve(&mut self, request: &Request, tally: &mut Tally) {
        let is_hit = self.access(request.key, request.size_bytes);
        tally.count_hit_or_miss(is_hit, request.size_bytes);
    }

    fn for_each_key(&self, visit: &mut dyn FnMut(Key)) {
        self.queue.objects.keys().copied().for_each(visit);
    }
}
