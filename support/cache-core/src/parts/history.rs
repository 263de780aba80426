use super::Store;
use crate::Key;
use crate::snapshot::{Field, Reader, SnapshotError, Writer};

const FEWEST_KEYS: usize = 1024;
const KEYS_PER_OBJECT: usize = 2;

/// Exact notes on keys that are not cached: two for each object of the cache, and at least 1,024.
/// Beyond that the oldest are forgotten.
#[derive(Clone, Debug)]
pub struct History<V> {
    notes: Store<V>,
    oldest: usize,
}

impl<V> Default for History<V> {
    fn default() -> Self {
        Self {
            notes: Store::new(u64::MAX),
            oldest: 0,
        }
    }
}

impl<V: Default> History<V> {
    /// The note on `key`, if it is remembered.
    pub fn get(&self, key: Key) -> Option<&V> {
        self.notes.find(key).map(|slot| &self.notes[slot].value)
    }

    /// The note on `key`, which starts as the default, in a cache with room for `objects`.
    pub fn note(&mut self, key: Key, objects: usize) -> &mut V {
        let slot = self.notes.find(key).unwrap_or_else(|| {
            // Up to two leave for each that comes, so the history shrinks with the cache.
            for _ in 0..2 {
                if self.notes.len() >= FEWEST_KEYS.max(KEYS_PER_OBJECT * objects) {
                    self.forget_oldest();
                }
            }
            self.notes.insert(key, 1, V::default())
        });
        &mut self.notes[slot].value
    }

    /// The newest note moves into the freed slot, where it lasts until the hand comes round.
    fn forget_oldest(&mut self) {
        if self.oldest >= self.notes.len() {
            self.oldest = 0;
        }
        self.notes.remove(self.oldest);
        self.oldest += 1;
    }
}

impl<V: Field> Field for History<V> {
    fn write(&self, out: &mut Writer) {
        out.put(&(self.oldest as u32)).put_len(self.notes.len());
        for note in self.notes.entries() {
            out.put(&note.key()).put(&note.value);
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut history = Self {
            oldest: input.get::<u32>()? as usize,
            ..Self::default()
        };
        for _ in 0..input.get_len()? {
            let key = input.get()?;
            input.require(
                history.notes.check_admission(key, 1).is_ok(),
                "the history repeats a key",
            )?;
            history.notes.insert(key, 1, input.get()?);
        }
        Ok(history)
    }
}
