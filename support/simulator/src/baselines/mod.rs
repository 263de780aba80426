//! General-purpose policies, which see only an object's name and size. Each says whether a
//! request hits.

use std::collections::{BTreeMap, HashMap};

use cache_core::Key;
use hashlink::LinkedHashMap;

use super::progress;
use super::spool::Spool;
use super::trace::Trace;
use crate::failure::Result;

/// Objects in order of arrival, each with its size and a count of hits.
#[derive(Default)]
struct Queue {
    objects: LinkedHashMap<Key, (u64, u8)>,
    bytes: u64,
}

impl Queue {
    fn push(&mut self, key: Key, size_bytes: u64, hits: u8) {
        self.objects.insert(key, (size_bytes, hits));
        self.bytes += size_bytes;
    }

    fn pop(&mut self) -> Option<(Key, (u64, u8))> {
        self.objects
            .pop_front()
            .inspect(|(_, (size_bytes, _))| self.bytes -= size_bytes)
    }

    fn push_within(&mut self, capacity_bytes: u64, key: Key, size_bytes: u64) {
        if (1..=capacity_bytes).contains(&size_bytes) {
            while self.bytes > capacity_bytes - size_bytes {
                self.pop();
            }
            self.push(key, size_bytes, 0);
        }
    }
}

pub struct Lru {
    capacity_bytes: u64,
    queue: Queue,
}

impl Lru {
    pub fn new(capacity_bytes: u64) -> Self {
        Self {
            capacity_bytes,
            queue: Queue::default(),
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.queue.objects.keys().copied()
    }

    pub fn access(&mut self, key: Key, size_bytes: u64) -> bool {
        let is_hit = self.queue.objects.to_back(&key).is_some();
        if !is_hit {
            self.queue.push_within(self.capacity_bytes, key, size_bytes);
        }
        is_hit
    }
}

/// Yang, Zhang, Qiu, Yue and Vinayak, "FIFO queues are all you need for cache eviction", with
/// libCacheSim's settings. Newcomers wait in a small queue. Those that are hit there, or come back
/// while a ghost queue remembers them, go to the main queue.
#[derive(Default)]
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

    pub fn new(capacity_bytes: u64) -> Self {
        Self {
            capacity_bytes,
            ..Self::default()
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.small
            .objects
            .keys()
            .chain(self.main.objects.keys())
            .copied()
    }

    fn small_bytes(&self) -> u64 {
        self.capacity_bytes / 10
    }

    fn main_bytes(&self) -> u64 {
        self.capacity_bytes - self.small_bytes()
    }

    pub fn access(&mut self, key: Key, size_bytes: u64) -> bool {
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

/// Admits every object, and evicts the one whose next request is furthest off.
pub struct Belady {
    capacity_bytes: u64,
    stored_bytes: u64,
    /// Sizes, by the position in the trace of the object's next request.
    objects: BTreeMap<u64, u64>,
}

impl Belady {
    pub fn new(capacity_bytes: u64) -> Self {
        Self {
            capacity_bytes,
            stored_bytes: 0,
            objects: BTreeMap::new(),
        }
    }

    /// For each request, the position of the next one for its object. A last request gets a
    /// position of its own beyond the end.
    pub fn foresee(trace: &Trace) -> Result<Spool<8>> {
        let bar = progress::bar("Looking ahead", Some(trace.requests));
        let (future, mut next) = (Spool::new()?, HashMap::new());
        for (first, count) in trace.chunks().rev() {
            let positions = (first..first + count as u64).rev();
            let mut records: Vec<_> = (trace.read(first, count)?.rev().zip(positions))
                .map(|(request, position)| {
                    next.insert(request.key, position)
                        .unwrap_or(!position)
                        .to_le_bytes()
                })
                .collect();
            records.reverse();
            future.write(first, &records)?;
            bar.inc(count as u64);
        }
        Ok(future)
    }

    pub fn access(&mut self, position: u64, next_position: u64, size_bytes: u64) -> bool {
        if let Some(stored_bytes) = self.objects.remove(&position) {
            self.objects.insert(next_position, stored_bytes);
            return true;
        }
        if (1..=self.capacity_bytes).contains(&size_bytes) {
            while self.stored_bytes > self.capacity_bytes - size_bytes
                && let Some((_, victim_bytes)) = self.objects.pop_last()
            {
                self.stored_bytes -= victim_bytes;
            }
            self.objects.insert(next_position, size_bytes);
            self.stored_bytes += size_bytes;
        }
        false
    }
}
