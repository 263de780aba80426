//! The published policy against a plain model that recomputes every profit for every victim.

mod common;

use std::collections::BTreeMap;

use cache_core::parts::Clock;
use common::{BURST_S, CPU_CORES, ORIGIN_BPS, RATES_BPS};
use reelcache_contract::{CAPACITY_BYTES, Call, Calls, Host, Objects, Reply};
use transcode_cache::{Answer, Key, MAX_OBJECT_BYTES, Policy, Refusal, Request, TranscodeCache};

#[derive(Clone, Copy)]
struct Object {
    size_bytes: u64,
    pins: u32,
    last_s: f64,
}

#[derive(Clone, Default)]
struct Model {
    capacity_bytes: u64,
    objects: BTreeMap<Key, Object>,
    accesses: BTreeMap<Key, Vec<f64>>,
    clock: Clock,
    cpu_free_s: f64,
    origin_free_s: f64,
    segment_s: Option<f64>,
    /// The last fetch, the bits that it stands charged with, and when it was to drain.
    last_fetch: Option<(Key, f64, f64)>,
}

fn edge(source: u8, target: u8) -> Option<f64> {
    common::cost(source, target).filter(|&cost| cost <= 1.0)
}

impl Model {
    fn bytes(&self, counts: impl Fn(&Object) -> bool) -> u64 {
        self.objects
            .values()
            .filter(|object| counts(object))
            .map(|object| object.size_bytes)
            .sum()
    }

    fn parent(&self, key: Key) -> Option<Key> {
        self.parent_with(key, None)
    }

    fn parent_with(&self, key: Key, newcomer: Option<Key>) -> Option<Key> {
        let cost = |source: &Key| edge(source.rendition, key.rendition);
        let sources = (0..4).map(|version| key.with_rendition(version));
        sources
            .filter(|source| self.objects.contains_key(source) || newcomer == Some(*source))
            .filter(|source| cost(source).is_some())
            .min_by(|a, b| cost(a).partial_cmp(&cost(b)).unwrap())
    }

    fn profit(&self, key: Key, last_s: f64) -> f64 {
        let otherwise = |version: u8| {
            let transcoding = self
                .parent(key)
                .and_then(|parent| edge(parent.rendition, version));
            transcoding.unwrap_or(RATES_BPS[usize::from(version)] / RATES_BPS[0])
        };
        let mut saving = otherwise(key.rendition);
        let is_child = |version: u8| {
            let child = key.with_rendition(version);
            self.objects.contains_key(&child) && self.parent_with(child, Some(key)) == Some(key)
        };
        for version in (0..4).filter(|&version| !is_child(version)) {
            saving += edge(key.rendition, version)
                .map_or(0.0, |cost| (otherwise(version) - cost).max(0.0));
        }
        1.0 / (1.0 + (self.clock.now_s() - last_s)) * saving
    }

    fn least(&self) -> (f64, f64, Key) {
        let idle = self.objects.iter().filter(|(_, object)| object.pins == 0);
        idle.map(|(&key, object)| (self.profit(key, object.last_s), object.last_s, key))
            .min_by(|a, b| a.partial_cmp(b).unwrap())
            .unwrap()
    }

    fn drop_object(&mut self, key: Key) -> Key {
        let object = self.objects.remove(&key).unwrap();
        self.accesses.insert(key, vec![object.last_s]);
        key
    }

    fn request(
        &mut self,
        Request {
            time_s,
            key,
            size_bytes,
            ..
        }: Request,
    ) -> Answer {
        let now_s = self.clock.advance(time_s);
        if let Some(object) = self.objects.get_mut(&key) {
            object.last_s = now_s;
            return Answer::Hit;
        }
        let answer = if let Some(source) = self
            .parent(key)
            .filter(|_| self.cpu_free_s - now_s <= BURST_S)
        {
            let object = self.objects.get_mut(&source).unwrap();
            (object.pins, object.last_s) = (object.pins + 1, now_s);
            let playing_s =
                8.0 * object.size_bytes as f64 / RATES_BPS[usize::from(source.rendition)];
            let cpu_s = edge(source.rendition, key.rendition).unwrap() * playing_s;
            self.cpu_free_s = self.cpu_free_s.max(now_s) + (cpu_s / CPU_CORES).min(3600.0);
            Answer::Transcode { source, cpu_s }
        } else if self.origin_free_s - now_s <= BURST_S {
            let bits = match size_bytes {
                1..=MAX_OBJECT_BYTES => 8.0 * size_bytes as f64,
                _ => self.segment_s.unwrap_or(4.0) * RATES_BPS[usize::from(key.rendition)],
            };
            let fetch_s = (bits / ORIGIN_BPS).min(3600.0);
            self.origin_free_s = self.origin_free_s.max(now_s) + fetch_s;
            self.last_fetch = Some((key, fetch_s * ORIGIN_BPS, self.origin_free_s));
            Answer::Origin
        } else {
            return Answer::Blocked;
        };
        self.accesses.entry(key).or_default().push(now_s);
        answer
    }

    fn refund(&mut self, key: Key, size_bytes: u64) {
        let last = self.last_fetch.as_mut();
        if let Some((_, bits, drained_s)) = last.filter(|last| last.0 == key && size_bytes > 0) {
            let excess_bits = (*bits - 8.0 * size_bytes as f64).max(0.0);
            let waiting_s = (drained_s.min(self.origin_free_s) - self.clock.now_s()).max(0.0);
            self.origin_free_s -= (excess_bits / ORIGIN_BPS).min(waiting_s);
            *bits -= excess_bits;
        }
    }

    /// Figure 5 of the paper, on a copy that a refusal throws away.
    fn admit(
        &mut self,
        Request {
            time_s,
            key,
            size_bytes,
            ..
        }: Request,
    ) -> Result<Vec<Key>, Refusal> {
        let now_s = self.clock.catch_up(time_s);
        self.refund(key, size_bytes);
        if self.objects.contains_key(&key) {
            return Err(Refusal::AlreadyCached);
        } else if size_bytes == 0 {
            return Err(Refusal::Empty);
        } else if size_bytes > self.capacity_bytes {
            return Err(Refusal::TooLarge);
        } else if size_bytes + self.bytes(|object| object.pins > 0) > self.capacity_bytes {
            return Err(Refusal::NoRoom);
        }
        self.segment_s = Some(8.0 * size_bytes as f64 / RATES_BPS[usize::from(key.rendition)]);
        let previous_s = self
            .accesses
            .get(&key)
            .and_then(|times| times.iter().rev().nth(1).copied());
        let mut trial = Self {
            objects: self.objects.clone(),
            clock: self.clock,
            ..Self::default()
        };
        let mut victims = Vec::new();
        while trial.bytes(|_| true) + size_bytes > self.capacity_bytes {
            let (least, _, victim) = trial.least();
            if least >= previous_s.map_or(0.0, |previous_s| trial.profit(key, previous_s)) {
                return Err(Refusal::NotWorthIt);
            }
            victims.push(trial.drop_object(victim));
        }
        victims
            .iter()
            .for_each(|&victim| _ = self.drop_object(victim));
        self.objects.insert(
            key,
            Object {
                size_bytes,
                pins: 0,
                last_s: now_s,
            },
        );
        Ok(victims)
    }

    /// Follows a call that succeeded, and gives its victims. [`Host`] has checked the reply.
    fn follow(&mut self, call: Call) -> Vec<Key> {
        let mut victims = Vec::new();
        match call {
            Call::Pin(key) => self.objects.get_mut(&key).unwrap().pins += 1,
            Call::Unpin(key) => self.objects.get_mut(&key).unwrap().pins -= 1,
            Call::Remove(key) => _ = self.drop_object(key),
            Call::Resize(capacity_bytes) => self.capacity_bytes = capacity_bytes,
            Call::SetSize(key, size_bytes) => {
                self.objects.get_mut(&key).unwrap().size_bytes = size_bytes;
                self.refund(key, size_bytes);
                self.segment_s =
                    Some(8.0 * size_bytes as f64 / RATES_BPS[usize::from(key.rendition)]);
                let room_bytes = self.capacity_bytes - self.bytes(|object| object.pins > 0);
                if self.objects[&key].pins == 0 && size_bytes > room_bytes {
                    victims.push(self.drop_object(key));
                }
            }
            _ => unreachable!(),
        }
        while self.bytes(|_| true) > self.capacity_bytes {
            victims.push(self.drop_object(self.least().2));
        }
        victims
    }
}

#[test]
fn the_published_policy_agrees_with_a_plain_model() {
    for seed in 0..6 {
        let mut cache =
            TranscodeCache::published(CAPACITY_BYTES, common::graph(), common::budget());
        let mut model = Model {
            capacity_bytes: CAPACITY_BYTES,
            ..Model::default()
        };
        let mut host = Host::new(&cache, Objects::Independent);
        let mut calls = Calls::new(seed, Objects::Independent);
        for step in 0..15_000 {
            let call = calls.draw();
            let outcome = host.call(&mut cache, call);
            let expected = match (call, outcome.0.clone()) {
                (Call::Request(request), _) => (Reply::Answer(model.request(request)), Vec::new()),
                (Call::Admit(object), _) => match model.admit(object) {
                    Ok(victims) => (Reply::Admitted(Ok(())), victims),
                    Err(refusal) => (Reply::Admitted(Err(refusal)), Vec::new()),
                },
                (_, reply @ (Reply::Done(Ok(())) | Reply::Removed(Ok(true)))) => {
                    (reply, model.follow(call))
                }
                (_, reply) => (reply, Vec::new()),
            };
            assert_eq!(outcome, expected, "seed {seed}, step {step}: {call:?}");
            calls.observe(call, &outcome.0);
            for (&key, object) in model.objects.iter().filter(|_| step % 20 == 0) {
                assert_eq!(cache.parent(key), model.parent(key));
                assert_eq!(cache.profit(key), Some(model.profit(key, object.last_s)));
                let children = model
                    .objects
                    .keys()
                    .filter(|child| child.title == key.title && model.parent(**child) == Some(key));
                assert!(cache.children(key).eq(children.copied()));
            }
        }
        let stats = cache.stats();
        assert!(
            stats.transcodes.min(stats.blocked).min(stats.evictions) > 100,
            "{stats:?}"
        );
    }
}
