use cache_core::parts::Demand;
use cache_core::snapshot::{Reader, Writer};

use crate::layers::{BASE, ENHANCEMENT, Layers, partition_of};
use crate::published::Published;
use crate::tuned::Tuned;
use crate::{Answer, Error, Key, Policy, Refusal, Request, Settings, SnapshotError, Stats};

const NAME: &str = "layered";
const SNAPSHOT_VERSION: u16 = 2;

#[derive(Debug)]
enum Replacement {
    Tuned(Tuned),
    Published(Box<Published>),
}

/// A live cache of layers. Use it through [`Policy`], with the layer as a key's `rendition`.
///
/// A request names the highest layer wanted, and its size is not used. Each layer is an object of
/// its own. Evicting or removing one takes those above it along, and a pin locks those below.
#[derive(Debug)]
pub struct LayeredCache {
    layers: Layers,
    replacement: Replacement,
}

impl LayeredCache {
    /// A cache with one pool for all layers, which keeps those that the most requests need.
    pub fn new(capacity_bytes: u64) -> Self {
        Self {
            layers: Layers::new(capacity_bytes),
            replacement: Replacement::Tuned(Tuned::default()),
        }
    }

    /// A cache with the paper's partitions, admission threshold and priority.
    pub fn published(capacity_bytes: u64, settings: Settings) -> Self {
        let replacement = Replacement::Published(Box::new(Published::new(settings)));
        Self {
            layers: Layers::new(capacity_bytes),
            replacement,
        }
    }

    /// How many layers of a segment are here, from the base up. It does not count as a request.
    pub fn cached_layers(&self, title: u64, segment: u64) -> u16 {
        self.layers
            .top(Key::new(title, 0, segment))
            .map_or(0, |top| u16::from(top) + 1)
    }

    /// The base partition's share of the capacity, N. Only a [`published`](Self::published) cache
    /// has partitions.
    pub fn base_share(&self) -> Option<f64> {
        match &self.replacement {
            Replacement::Published(published) => Some(published.base_share()),
            Replacement::Tuned(_) => None,
        }
    }

    fn take_out(&mut self, key: Key, is_victim: bool, victims: &mut Vec<Key>) {
        match &mut self.replacement {
            Replacement::Tuned(_) => self.layers.take_out(key, is_victim, victims),
            Replacement::Published(published) => {
                published.take_out(&mut self.layers, key, is_victim, victims)
            }
        }
    }

    fn shrink_to_fit(&mut self, ceilings_bytes: [u64; 2], victims: &mut Vec<Key>) {
        match &mut self.replacement {
            Replacement::Tuned(tuned) => tuned.make_room(&mut self.layers, None, victims),
            Replacement::Published(published) => {
                published.make_room(&mut self.layers, ceilings_bytes, 0, victims)
            }
        }
    }

    /// The published policy's bounds on the partitions. The default has none.
    fn ceilings_bytes(&self) -> [u64; 2] {
        match &self.replacement {
            Replacement::Tuned(_) => [u64::MAX; 2],
            Replacement::Published(published) => published.ceilings_bytes(&self.layers),
        }
    }
}

impl Policy for LayeredCache {
    fn name(&self) -> &'static str {
        NAME
    }

    fn is_layered(&self) -> bool {
        true
    }

    fn request(&mut self, request: &Request) -> Answer {
        match &mut self.replacement {
            Replacement::Tuned(tuned) => tuned.request(&mut self.layers, request.key),
            Replacement::Published(published) => {
                let answer = self.layers.answer(request.key, |_| Demand::default());
                published.record(&self.layers, request, answer);
                answer
            }
        }
    }

    fn admit(&mut self, object: &Request, victims: &mut Vec<Key>) -> Result<(), Refusal> {
        let Self {
            layers,
            replacement,
        } = self;
        let outcome = layers
            .check_layer(object.key, object.size_bytes)
            .and_then(|()| match replacement {
                Replacement::Tuned(tuned) => {
                    tuned.admit(layers, object.key, object.size_bytes, victims)
                }
                Replacement::Published(published) => published.admit(layers, object, victims),
            });
        layers.count_admission(outcome)
    }

    fn remove(&mut self, key: Key, victims: &mut Vec<Key>) -> Result<bool, Error> {
        if self.layers.is_locked(key) {
            return Err(Error::Pinned);
        }
        let was_here = self.contains(key);
        if was_here {
            self.take_out(key, false, victims);
        }
        Ok(was_here)
    }

    fn set_size(&mut self, key: Key, size_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        let (part, ceilings_bytes) = (partition_of(key), self.ceilings_bytes());
        self.layers.set_size(key, size_bytes)?;
        let can_stay = self.layers.fits_beside_locked(size_bytes)
            && size_bytes <= ceilings_bytes[part].saturating_sub(self.layers.locked_bytes(part));
        if !can_stay && !self.layers.is_locked(key) {
            self.take_out(key, true, victims);
        }
        self.shrink_to_fit(ceilings_bytes, victims);
        Ok(())
    }

    fn pin(&mut self, key: Key) -> Result<(), Error> {
        self.layers.pin(key)
    }

    fn unpin(&mut self, key: Key) -> Result<(), Error> {
        self.layers.unpin(key)
    }

    fn resize(&mut self, capacity_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        self.layers.set_capacity(capacity_bytes)?;
        self.shrink_to_fit(self.ceilings_bytes(), victims);
        Ok(())
    }

    fn protected_bytes(&self) -> u64 {
        self.layers.locked_bytes(BASE) + self.layers.locked_bytes(ENHANCEMENT)
    }

    fn size_of(&self, key: Key) -> Option<u64> {
        self.layers.size_of(key)
    }

    fn for_each_object(&self, visit: &mut dyn FnMut(Key, u64, u16)) {
        self.layers.for_each_object(visit);
    }

    fn stats(&self) -> Stats {
        self.layers.stats()
    }

    fn save(&self) -> Vec<u8> {
        let mut out = Writer::new(NAME, SNAPSHOT_VERSION);
        out.put(&self.layers);
        match &self.replacement {
            Replacement::Tuned(tuned) => _ = out.put(&false).put(tuned),
            Replacement::Published(published) => published.write(out.put(&true)),
        }
        out.finish()
    }

    fn load(snapshot: &[u8]) -> Result<Self, SnapshotError> {
        let mut input = Reader::open(snapshot, NAME, SNAPSHOT_VERSION)?;
        let layers = input.get()?;
        let replacement = match input.get()? {
            false => Replacement::Tuned(input.get()?),
            true => Replacement::Published(Box::new(Published::read(&mut input, &layers)?)),
        };
        input.finish()?;
        Ok(Self {
            layers,
            replacement,
        })
    }
}
