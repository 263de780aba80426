//! The paper's policy: two partitions, threshold admission, and replacement by priority.

mod partition;
mod priorities;
mod stretch;

use cache_core::parts::{Clock, Demand, History};
use cache_core::snapshot::{Reader, Writer};

use self::partition::Partition;
use self::priorities::Priorities;
use crate::layers::{BASE, ENHANCEMENT, Layers, partition_of};
use crate::{Answer, Key, MAX_OBJECT_BYTES, Refusal, Request, Settings, SnapshotError};

/// Free space earns history for at most this many objects, about 80 MB of it.
const MOST_EXPECTED_OBJECTS: f64 = 1e6;
/// The mean size of an offer follows about this many.
const OFFERS_IN_MEAN: f64 = 64.0;

#[derive(Debug)]
pub(crate) struct Published {
    settings: Settings,
    clock: Clock,
    partition: Partition,
    priorities: Priorities,
    /// The requests for each segment, by the key of its base layer, while that is absent.
    history: History<u32>,
    /// The mean size of recent offers, admitted or not.
    offer_bytes: Option<f64>,
}

impl Published {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            settings,
            clock: Clock::default(),
            partition: Partition::new(&settings),
            priorities: Priorities::new(settings.weight),
            history: History::default(),
            offer_bytes: None,
        }
    }

    pub(crate) fn base_share(&self) -> f64 {
        self.partition.base_share()
    }

    fn limits_bytes(&self, layers: &Layers) -> [u64; 2] {
        self.partition.limits_bytes(layers.stats().capacity_bytes)
    }

    /// The most that each partition may hold now. One that the moving boundary has left over its
    /// limit may not grow, and shrinks as the other claims the space.
    pub(crate) fn ceilings_bytes(&self, layers: &Layers) -> [u64; 2] {
        let limits = self.limits_bytes(layers);
        [BASE, ENHANCEMENT].map(|part| limits[part].max(layers.stored_bytes(part)))
    }

    /// The objects that the cache would hold if it were full. The history is sized for these: one
    /// for the cached objects alone could forget each segment before its second request, and so
    /// keep an empty cache empty.
    fn expected_objects(&self, layers: &Layers) -> usize {
        let stats = layers.stats();
        let free_bytes = (stats.capacity_bytes - stats.stored_bytes) as f64;
        let more = self.offer_bytes.map_or(0.0, |bytes| free_bytes / bytes);
        layers.len() + more.min(MOST_EXPECTED_OBJECTS) as usize
    }

    pub(crate) fn record(&mut self, layers: &Layers, request: &Request, answer: Answer) {
        let key = request.key;
        self.clock.advance(request.time_s);
        self.partition.record(key);
        let top_served = match answer {
            Answer::Hit => key.rendition,
            Answer::Partial { cached_layers } => cached_layers - 1,
            _ => {
                let objects = self.expected_objects(layers);
                let requests = self.history.note(key.with_rendition(0), objects);
                return *requests = requests.saturating_add(1);
            }
        };
        (0..=top_served).for_each(|layer| self.priorities.count_request(key.with_rendition(layer)));
    }

    /// CACHE_ADMISSION and SEGMENT_STORED (Algorithms 1 and 2), for one layer.
    pub(crate) fn admit(
        &mut self,
        layers: &mut Layers,
        object: &Request,
        victims: &mut Vec<Key>,
    ) -> Result<(), Refusal> {
        let Request {
            key, size_bytes, ..
        } = *object;
        let now_s = self.clock.catch_up(object.time_s);
        let mean_bytes = self.offer_bytes.get_or_insert(size_bytes as f64);
        *mean_bytes += (size_bytes as f64 - *mean_bytes) / OFFERS_IN_MEAN;
        let part = partition_of(key);
        let limit_bytes = self.limits_bytes(layers)[part];
        if size_bytes > limit_bytes {
            return Err(Refusal::TooLarge);
        }
        // An enhancement layer's segment passed the threshold when its base layer came in.
        if part == BASE && self.history.get(key).copied().unwrap_or(0) <= self.settings.threshold {
            return Err(Refusal::NotWorthIt);
        }
        layers.keeping_below(key, |layers| {
            if layers.locked_bytes(part) > limit_bytes - size_bytes
                || !layers.fits_beside_locked(size_bytes)
            {
                return Err(Refusal::NoRoom);
            }
            let mut ceilings_bytes = self.ceilings_bytes(layers);
            ceilings_bytes[part] -= size_bytes;
            self.make_room(layers, ceilings_bytes, size_bytes, victims);
            Ok(())
        })?;
        layers.insert(key, size_bytes, Demand::default());
        self.priorities.insert(key, now_s);
        Ok(())
    }

    /// CACHE_REPLACEMENT (Algorithm 3). Evicts from each partition down to its ceiling as far as
    /// locks allow, and then from whichever is further over its limit until `extra_bytes` fit.
    pub(crate) fn make_room(
        &mut self,
        layers: &mut Layers,
        ceilings_bytes: [u64; 2],
        extra_bytes: u64,
        victims: &mut Vec<Key>,
    ) {
        let limits_bytes = self.limits_bytes(layers);
        loop {
            let excess = |part: usize, bounds: [u64; 2]| {
                i128::from(layers.stored_bytes(part)) - i128::from(bounds[part])
            };
            let evictable = [BASE, ENHANCEMENT]
                .into_iter()
                .filter(|&part| layers.stored_bytes(part) > layers.locked_bytes(part));
            let part = evictable
                .clone()
                .find(|&part| excess(part, ceilings_bytes) > 0)
                .or_else(|| {
                    evictable
                        .filter(|_| !layers.fits(extra_bytes))
                        .max_by_key(|&part| excess(part, limits_bytes))
                });
            let Some(part) = part else { return };
            let victim = self.priorities.least(layers, part, self.clock.now_s());
            self.take_out(
                layers,
                victim.expect("the partition has an unlocked segment"),
                true,
                victims,
            );
        }
    }

    pub(crate) fn take_out(
        &mut self,
        layers: &mut Layers,
        key: Key,
        is_victim: bool,
        victims: &mut Vec<Key>,
    ) {
        for layer in key.rendition..=layers.top(key).unwrap_or(0) {
            self.priorities
                .remove(key.with_rendition(layer), self.clock.now_s());
        }
        layers.take_out(key, is_victim, victims);
    }

    pub(crate) fn write(&self, out: &mut Writer) {
        out.put(&self.settings).put(&self.clock);
        self.partition.write(out);
        self.priorities.write(out);
        out.put(&self.history).put(&self.offer_bytes);
    }

    pub(crate) fn read(input: &mut Reader<'_>, layers: &Layers) -> Result<Self, SnapshotError> {
        let (settings, clock): (Settings, Clock) = (input.get()?, input.get()?);
        let partition = Partition::read(input, &settings)?;
        let priorities = Priorities::read(input, layers, settings.weight, clock.now_s())?;
        Ok(Self {
            settings,
            clock,
            partition,
            priorities,
            history: input.get()?,
            offer_bytes: match input.version() {
                1 => None,
                _ => input
                    .get::<Option<f64>>()?
                    .map(|bytes| bytes.clamp(1.0, MAX_OBJECT_BYTES as f64)),
            },
        })
    }
}
