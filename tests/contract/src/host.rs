use std::collections::BTreeMap;

use cache_core::{Answer, Error, Key, MAX_OBJECT_BYTES, Policy, Refusal};

use crate::{Call, Outcome, Reply};

/// What the objects of a segment are to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objects {
    /// Renditions, each of use alone.
    Independent,
    /// Layers, each useless without those below it.
    Layers,
}

/// A host that keeps its own books from the policy's replies, and panics at a broken promise.
#[derive(Debug)]
pub struct Host {
    objects: Objects,
    capacity_bytes: u64,
    /// The size and pins of each object.
    stored: BTreeMap<Key, (u64, u16)>,
}

fn listing(cache: &dyn Policy) -> BTreeMap<Key, (u64, u16)> {
    let mut stored = BTreeMap::new();
    cache.for_each_object(&mut |key, size_bytes, pins| {
        assert_eq!(
            stored.insert(key, (size_bytes, pins)),
            None,
            "{key:?} is listed twice"
        );
    });
    stored
}

impl Host {
    /// A host that holds what `cache` holds.
    pub fn new(cache: &dyn Policy, objects: Objects) -> Self {
        let host = Self {
            objects,
            capacity_bytes: cache.stats().capacity_bytes,
            stored: listing(cache),
        };
        host.audit(cache);
        host
    }

    /// Makes a call and checks its outcome.
    pub fn call(&mut self, cache: &mut dyn Policy, call: Call) -> Outcome {
        let before = cache.stats();
        let (reply, victims) = call.apply(cache);
        let may_evict = self.record(call, &reply);
        assert!(
            may_evict || victims.is_empty(),
            "{call:?} gave {reply:?} and evicted {victims:?}"
        );
        for victim in &victims {
            let gone = self.stored.remove(victim);
            assert!(
                matches!(gone, Some((_, 0))),
                "{call:?} evicted {victim:?}, held as {gone:?}"
            );
        }
        let after = cache.stats();
        assert_eq!(
            after.evictions.wrapping_sub(before.evictions),
            victims.len() as u64
        );
        let is_request = matches!(call, Call::Request(_));
        assert_eq!(
            after.requests().wrapping_sub(before.requests()),
            u64::from(is_request)
        );
        let admitted = reply == Reply::Admitted(Ok(()));
        assert_eq!(
            after.admissions.wrapping_sub(before.admissions),
            u64::from(admitted)
        );
        if let Call::Admit(object) = call {
            assert!(!admitted || cache.size_of(object.key) == Some(object.size_bytes));
        }
        self.audit(cache);
        (reply, victims)
    }

    /// Enters a reply in the books, and says whether it may come with victims.
    fn record(&mut self, call: Call, reply: &Reply) -> bool {
        match (call, reply) {
            (Call::Request(request), &Reply::Answer(answer)) => {
                self.record_answer(request.key, answer)
            }
            (Call::Admit(object), &Reply::Admitted(outcome)) => {
                let is_cached = self.stored.contains_key(&object.key);
                assert_eq!(outcome == Err(Refusal::AlreadyCached), is_cached);
                if outcome.is_ok() {
                    assert!(object.size_bytes > 0);
                    self.stored.insert(object.key, (object.size_bytes, 0));
                }
                return outcome.is_ok();
            }
            (Call::Remove(key), &Reply::Removed(outcome)) => {
                if self.is_protected(key) {
                    assert_eq!(outcome, Err(Error::Pinned));
                } else {
                    assert_eq!(outcome, Ok(self.stored.remove(&key).is_some()));
                }
                return outcome == Ok(true) && self.objects == Objects::Layers;
            }
            (Call::SetSize(key, size_bytes), &Reply::Done(outcome)) => {
                if !(1..=MAX_OBJECT_BYTES).contains(&size_bytes) {
                    assert_eq!(outcome, Err(Error::BadSize));
                } else if outcome == Err(Error::Pinned) {
                    assert!(self.is_protected(key));
                } else {
                    let object = self.stored.get_mut(&key).ok_or(Error::NotCached);
                    assert_eq!(outcome, object.map(|object| object.0 = size_bytes));
                }
                return outcome.is_ok();
            }
            (Call::Pin(key), &Reply::Done(outcome)) => {
                assert_eq!(outcome, self.add_pins(key, 1, Error::TooManyPins));
            }
            (Call::Unpin(key), &Reply::Done(outcome)) => {
                assert_eq!(outcome, self.add_pins(key, -1, Error::NotPinned));
            }
            (Call::Resize(capacity_bytes), &Reply::Done(outcome)) => {
                let protected = self
                    .stored
                    .iter()
                    .filter(|(key, _)| self.is_protected(**key));
                if protected.map(|(_, object)| object.0).sum::<u64>() > capacity_bytes {
                    assert_eq!(outcome, Err(Error::Pinned));
                } else {
                    assert_eq!(outcome, Ok(()));
                    self.capacity_bytes = capacity_bytes;
                }
                return outcome.is_ok();
            }
            (Call::Prefetch(_, limit), Reply::Wanted(wanted)) => {
                assert!(wanted.len() <= limit);
                assert!(wanted.iter().all(|key| !self.stored.contains_key(key)));
            }
            _ => unreachable!("{reply:?} does not answer {call:?}"),
        }
        false
    }

    fn record_answer(&mut self, key: Key, answer: Answer) {
        assert_eq!(
            answer == Answer::Hit,
            self.stored.contains_key(&key),
            "{key:?}: {answer:?}"
        );
        if let Answer::Transcode { source, cpu_s } = answer {
            assert!(source.with_rendition(key.rendition) == key && cpu_s >= 0.0);
            assert_eq!(self.add_pins(source, 1, Error::TooManyPins), Ok(()));
        } else if self.objects == Objects::Layers && answer != Answer::Hit {
            let here = (0..key.rendition)
                .filter(|&layer| self.stored.contains_key(&key.with_rendition(layer)));
            match here.count() as u8 {
                0 => assert_eq!(answer, Answer::Origin),
                cached_layers => assert_eq!(answer, Answer::Partial { cached_layers }),
            }
        }
    }

    fn add_pins(&mut self, key: Key, change: i16, overflow: Error) -> Result<(), Error> {
        let (_, pins) = self.stored.get_mut(&key).ok_or(Error::NotCached)?;
        *pins = pins.checked_add_signed(change).ok_or(overflow)?;
        Ok(())
    }

    fn is_protected(&self, key: Key) -> bool {
        let top = if self.objects == Objects::Layers {
            u8::MAX
        } else {
            key.rendition
        };
        let at_or_above =
            (key.rendition..=top).map_while(|layer| self.stored.get(&key.with_rendition(layer)));
        at_or_above.into_iter().any(|&(_, pins)| pins > 0)
    }

    fn audit(&self, cache: &dyn Policy) {
        assert_eq!(listing(cache), self.stored);
        let stats = cache.stats();
        let pinned = self.stored.values().filter(|object| object.1 > 0);
        assert_eq!(stats.pinned_bytes, pinned.map(|object| object.0).sum());
        assert_eq!(
            stats.stored_bytes,
            self.stored.values().map(|object| object.0).sum()
        );
        assert_eq!(
            (stats.objects, stats.capacity_bytes),
            (self.stored.len() as u64, self.capacity_bytes)
        );
        assert!(stats.stored_bytes <= self.capacity_bytes, "{stats:?}");
        for key in self
            .stored
            .keys()
            .filter(|key| self.objects == Objects::Layers && key.rendition > 0)
        {
            let below = key.with_rendition(key.rendition - 1);
            assert!(
                self.stored.contains_key(&below),
                "{key:?} lacks the layer below"
            );
        }
    }
}
