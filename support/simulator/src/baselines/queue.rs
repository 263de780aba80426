use cache_core::Key;
use hashlink::LinkedHashMap;

/// Objects in order of arrival, each with its size and a count of hits.
#[derive(Clone, Debug, Default)]
pub(super) struct Queue {
    pub objects: LinkedHashMap<Key, (u64, u8)>,
    pub bytes: u64,
}

impl Queue {
    pub fn push(&mut self, key: Key, size_bytes: u64, hits: u8) {
        self.objects.insert(key, (size_bytes, hits));
        self.bytes += size_bytes;
    }

    pub fn pop(&mut self) -> Option<(Key, (u64, u8))> {
        self.objects
            .pop_front()
            .inspect(|(_, (size_bytes, _))| self.bytes -= size_bytes)
    }

    /// Drops the oldest objects to make room, unless the new one could never fit.
    pub fn push_within(&mut self, capacity_bytes: u64, key: Key, size_bytes: u64) {
        if (1..=capacity_bytes).contains(&size_bytes) {
            while self.bytes > capacity_bytes - size_bytes {
                self.pop();
            }
            self.push(key, size_bytes, 0);
        }
    }
}
