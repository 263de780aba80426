use std::collections::VecDeque;

use cache_core::parts::Random;
use cache_core::{Answer, Error, Key, Policy, Refusal, Request};

use crate::{CAPACITY_BYTES, Objects};

/// [`Calls`] use the renditions below this.
pub const RENDITIONS: u8 = 4;
const TITLES: [u64; 6] = [0, 1, 2, 77, 1 << 40, u64::MAX];
const FIRST_SEGMENTS: [u64; 6] = [0, 0, 250, 0, 425_000_000, u64::MAX - 11];
const SEGMENTS: usize = 12;

/// One call of the contract, named after its method.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Call {
    Request(Request),
    Admit(Request),
    Remove(Key),
    SetSize(Key, u64),
    Pin(Key),
    Unpin(Key),
    Resize(u64),
    Prefetch(Key, usize),
}

/// What a [`Call`] returned.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Reply {
    Answer(Answer),
    Admitted(Result<(), Refusal>),
    Removed(Result<bool, Error>),
    Done(Result<(), Error>),
    Wanted(Vec<Key>),
}

/// A reply and its victims.
pub type Outcome = (Reply, Vec<Key>);

impl Call {
    /// Makes the call.
    pub fn apply(self, cache: &mut dyn Policy) -> Outcome {
        let earlier_victim = Key::new(3, 3, 3);
        let mut keys = vec![earlier_victim];
        let reply = match self {
            Self::Request(request) => Reply::Answer(cache.request(&request)),
            Self::Admit(object) => Reply::Admitted(cache.admit(&object, &mut keys)),
            Self::Remove(key) => Reply::Removed(cache.remove(key, &mut keys)),
            Self::SetSize(key, size_bytes) => {
                Reply::Done(cache.set_size(key, size_bytes, &mut keys))
            }
            Self::Pin(key) => Reply::Done(cache.pin(key)),
            Self::Unpin(key) => Reply::Done(cache.unpin(key)),
            Self::Resize(capacity_bytes) => Reply::Done(cache.resize(capacity_bytes, &mut keys)),
            Self::Prefetch(after, limit) => {
                cache.prefetch(after, limit, &mut keys);
                Reply::Wanted(keys.split_off(1))
            }
        };
        assert_eq!(keys.remove(0), earlier_victim, "keys must be appended");
        (reply, keys)
    }
}

/// A seeded mix of every call, over few enough keys that they collide, on an erratic clock.
#[derive(Debug)]
pub struct Calls {
    random: Random,
    objects: Objects,
    time_s: f64,
    viewers: [(usize, usize); 4],
    offers: VecDeque<Request>,
    pins: Vec<Key>,
}

impl Calls {
    /// The calls for `seed`.
    pub fn new(seed: u64, objects: Objects) -> Self {
        let (offers, pins) = Default::default();
        Self {
            random: Random::new(seed),
            objects,
            time_s: 1.7e9,
            viewers: [(0, 0); 4],
            offers,
            pins,
        }
    }

    /// The next call. Pass its reply to [`observe`](Self::observe).
    pub fn draw(&mut self) -> Call {
        if let Some(object) = self.offers.pop_front() {
            return Call::Admit(object);
        }
        if self.random.below(24) < self.pins.len() {
            return Call::Unpin(self.pins.swap_remove(self.random.below(self.pins.len())));
        }
        let key = self.key();
        match self.random.below(200) {
            0..130 => Call::Request(Request::new(self.time_s(), key, self.size_bytes())),
            130..140 => Call::Admit(Request::new(self.time_s(), key, self.size_bytes())),
            140..148 => Call::Remove(key),
            148..164 => Call::SetSize(key, self.size_bytes()),
            164..188 => Call::Pin(key),
            188..192 => Call::Unpin(key),
            192..197 => Call::Prefetch(key, self.random.below(5)),
            197 => Call::Resize(self.random.bits() % CAPACITY_BYTES / 400 * 400),
            _ => Call::Resize(CAPACITY_BYTES + self.random.bits() % CAPACITY_BYTES),
        }
    }

    /// Follows up as a host would: offers what was missing, and releases pins in time.
    pub fn observe(&mut self, call: Call, reply: &Reply) {
        match (call, reply) {
            (Call::Pin(key), Reply::Done(Ok(()))) => self.pins.push(key),
            (Call::Request(request), &Reply::Answer(answer)) => {
                let top = request.key.rendition;
                let first = match answer {
                    Answer::Transcode { source, .. } => {
                        self.pins.push(source);
                        top
                    }
                    Answer::Partial { cached_layers } => cached_layers,
                    Answer::Origin if self.objects == Objects::Layers => 0,
                    Answer::Origin => top,
                    _ => return,
                };
                for rendition in first..=top {
                    let (key, size_bytes) =
                        (request.key.with_rendition(rendition), self.size_bytes());
                    self.offers
                        .push_back(Request::new(request.time_s, key, size_bytes));
                }
            }
            _ => {}
        }
    }

    /// Half of the keys come from viewers who play in order.
    fn key(&mut self) -> Key {
        let random = &mut self.random;
        let mut place = (random.below(TITLES.len()), random.below(SEGMENTS));
        if let Some(viewer) = self.viewers.get_mut(random.below(8)) {
            *viewer = if viewer.1 + 1 < SEGMENTS {
                (viewer.0, viewer.1 + 1)
            } else {
                (place.0 / 2, 0)
            };
            place = *viewer;
        }
        let rendition = random.below(RENDITIONS.into()) as u8;
        Key::new(
            TITLES[place.0],
            rendition,
            FIRST_SEGMENTS[place.0] + place.1 as u64,
        )
    }

    fn size_bytes(&mut self) -> u64 {
        match self.random.below(200) {
            0 => 0,
            1 => u64::MAX,
            2..6 => self.random.bits() % (2 * CAPACITY_BYTES),
            _ => 1 + self.random.bits() % 160,
        }
    }

    fn time_s(&mut self) -> f64 {
        match self.random.below(1000) {
            0 => return f64::NAN,
            1 => return f64::NEG_INFINITY,
            2 => self.time_s -= 1e5,
            3 => self.time_s += 1e4,
            4..30 => self.time_s -= 3.0,
            30..300 => {}
            _ => self.time_s += 4.0 * self.random.unit(),
        }
        self.time_s
    }
}
