use cache_core::{Key, Request};

use super::queue::Queue;
use crate::replay::Cache;
use crate::tally::Tally;

/// Yang, Zhang, Qiu, Yue and Vinayak, "FIFO queues are all you need for cache eviction", with
/// libCacheSim's settings. Newcomers wait in a small queue. Those that are hit there, or come back
/// while a ghost queue remembers them, go to the main queue.
#[derive(Clone, Debug)]
pub struct S3Fifo {
    capacity_bytes: u64,
    small: Queue,
    main: Queue,
    ghosts: Queue,
    has_evicted: bool,
}

impl S3Fifo {
    const HITS_TO_PROMOTE: u8 = 2;
    const MOST_HITS: u8 = 3;

    /// An empty cache.
    pub fn new(capacity_bytes: u64) -> Self {
        Self {
            capacity_bytes,
            small: Queue::default(),
            main: Queue::default(),
            ghosts: Queue::default(),
            has_evicted: false,
        }
    }

    fn small_bytes(&self) -> u64 {
        self.capacity_bytes / 10
    }

    fn main_bytes(&self) -> u64 {
        self.capacity_bytes - self.small_bytes()
    }

    fn access(&mut self, key: Key, size_bytes: u64) -> bool {
        if let Some((_, hits)) = self
            .small
            .objects
            .get_mut(&key)
            .or_else(|| self.main.objects.get_mut(&key))
        {
            *hits = (*hits + 1).min(Self::MOST_HITS);
            return true;
        }
        if !(1..=self.small_bytes()).contains(&size_bytes) {
            return false;
        }
        let ghost = self
            .ghosts
            .objects
            .remove(&key)
            .inspect(|ghost| self.ghosts.bytes -= ghost.0);
        while self.small.bytes + self.main.bytes > self.capacity_bytes - size_bytes {
            self.has_evicted = true;
            if self.main.bytes > self.main_bytes() || self.small.bytes == 0 {
                self.evict_from_main();
            } else {
                self.evict_from_small();
            }
        }
        let is_filling = !self.has_evicted && self.small.bytes >= self.small_bytes();
        let queue = if ghost.is_some() || is_filling {
            &mut self.main
        } else {
            &mut self.small
        };
        queue.push(key, size_bytes, 0);
        false
    }

    fn evict_from_small(&mut self) {
        while let Some((key, (size_bytes, hits))) = self.small.pop() {
            if hits < Self::HITS_TO_PROMOTE {
                return self.ghosts.push_within(self.main_bytes(), key, size_bytes);
            }
            self.main.push(key, size_bytes, 0);
        }
    }

    fn evict_from_main(&mut self) {
        while let Some((key, (size_bytes, hits @ 1..))) = self.main.pop() {
            self.main.push(key, size_bytes, hits - 1);
        }
    }
}

impl Cache for S3Fifo {
    fn serve(&mut self, request: &Request, tally: &mut Tally) {
        let is_hit = self.access(request.key, request.size_bytes);
        tally.count_hit_or_miss(is_hit, request.size_bytes);
    }

    fn for_each_key(&self, visit: &mut dyn FnMut(Key)) {
        let keys = self.small.objects.keys().chain(self.main.objects.keys());
        keys.copied().for_each(visit);
    }
}
