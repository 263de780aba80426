//! Work in flight: random calls among jobs that overlap, against a host's own books.

use std::collections::BTreeMap;

use cache_core::parts::Random;
use cache_core::{Answer, Error, InFlight, Key, Policy, Refusal, Request, Reservation};

use crate::CAPACITY_BYTES;
use crate::calls::{Call, Calls, Reply};
use crate::host::Objects;
use crate::snapshots::reseal;

/// Enough for jobs to meet on one segment, and to hold a good part of the capacity.
const USUAL_JOBS: usize = 12;

#[derive(Debug)]
struct Host {
    objects: Objects,
    calls: Calls,
    random: Random,
    /// The sizes of the finished objects, and the room of the jobs.
    stored: BTreeMap<Key, u64>,
    jobs: BTreeMap<Key, u64>,
}

impl Host {
    fn new<P: Policy>(cache: &InFlight<P>, objects: Objects, seed: u64) -> Self {
        Self {
            objects,
            calls: Calls::new(seed, objects),
            random: Random::new(seed),
            stored: listing(cache),
            jobs: cache.jobs().collect(),
        }
    }

    /// Makes one call, checks it, and returns a description of its outcome.
    fn step<P: Policy>(&mut self, cache: &mut InFlight<P>) -> String {
        let mut victims = Vec::new();
        let due = self.jobs.keys().nth(self.random.below(4 * USUAL_JOBS));
        let outcome = match due.copied() {
            Some(key) => self.end_job(cache, key, &mut victims),
            None => match self.calls.draw() {
                Call::Admit(object) if self.random.below(8) > 0 => {
                    self.reserve(cache, &object, &mut victims)
                }
                call => {
                    let reply;
                    (reply, victims) = call.apply(cache);
                    self.calls.observe(call, &reply);
                    self.record(call, &reply);
                    format!("{reply:?}")
                }
            },
        };
        for victim in &victims {
            assert!(
                self.stored.remove(victim).is_some(),
                "{victim:?} is no object"
            );
        }
        self.audit(cache);
        format!("{outcome} {victims:?}")
    }

    fn reserve<P: Policy>(
        &mut self,
        cache: &mut InFlight<P>,
        object: &Request,
        victims: &mut Vec<Key>,
    ) -> String {
        let (source, cpu_s) = (object.key, 0.1);
        let answer = [Answer::Origin, Answer::Transcode { source, cpu_s }][self.random.below(2)];
        let outcome = cache.reserve(object, answer, victims).unwrap();
        let (is_cached, has_job) = (self.has(object.key), self.jobs.contains_key(&object.key));
        assert_eq!(outcome == Reservation::Cached, is_cached);
        assert_eq!(outcome == Reservation::Join, has_job);
        let has_room = outcome == Reservation::Room;
        assert!(has_room || victims.is_empty());
        if outcome.is_job() {
            self.jobs
                .insert(object.key, object.size_bytes * u64::from(has_room));
        }
        format!("{outcome:?}")
    }

    fn end_job<P: Policy>(
        &mut self,
        cache: &mut InFlight<P>,
        key: Key,
        victims: &mut Vec<Key>,
    ) -> String {
        let reserved_bytes = self.jobs.remove(&key).unwrap();
        let size_bytes = match self.random.below(20) {
            0 => self.random.bits() % 3 * CAPACITY_BYTES,
            _ => 1 + self.random.bits() % 160,
        };
        let object = Request::new(f64::NAN, key, size_bytes);
        let verdict = if self.random.below(5) == 0 {
            cache.abandon(object.time_s, key).unwrap();
            None
        } else {
            Some(cache.commit(&object, victims).unwrap())
        };
        assert_eq!(cache.abandon(object.time_s, key), Err(Error::NoJob));
        if verdict == Some(Ok(())) {
            self.stored.insert(key, size_bytes);
        } else {
            assert!(victims.is_empty());
            let had_enough_room = (1..=reserved_bytes).contains(&size_bytes);
            assert!(verdict.is_none() || !had_enough_room || !self.has_layers_below(key));
        }
        if self.objects == Objects::Layers && verdict != Some(Ok(())) || self.lost_room(cache, key)
        {
            self.jobs_above(key).for_each(|room| *room = 0);
        }
        format!("{verdict:?}")
    }

    /// Whether a layer outgrew its room and was offered anew, which frees the room above it.
    fn lost_room<P: Policy>(&self, cache: &InFlight<P>, key: Key) -> bool {
        let above = key.with_rendition(key.rendition.saturating_add(1));
        self.objects == Objects::Layers && !cache.policy().contains(above)
    }

    fn jobs_above(&mut self, key: Key) -> impl Iterator<Item = &mut u64> {
        let above = self.jobs.iter_mut().filter(move |(other, _)| {
            other.with_rendition(key.rendition) == key && other.rendition > key.rendition
        });
        above.map(|(_, room)| room)
    }

    fn has(&self, key: Key) -> bool {
        self.stored.contains_key(&key)
    }

    fn has_layers_below(&self, key: Key) -> bool {
        self.objects != Objects::Layers
            || (0..key.rendition).all(|layer| self.has(key.with_rendition(layer)))
    }

    fn record(&mut self, call: Call, reply: &Reply) {
        match (call, reply) {
            (Call::Request(request), &Reply::Answer(answer)) => self.check(request.key, answer),
            (Call::Admit(object), &Reply::Admitted(verdict)) => {
                let has_job = self.jobs.contains_key(&object.key);
                assert_eq!(verdict == Err(Refusal::InFlight), has_job);
                if verdict.is_ok() {
                    self.stored.insert(object.key, object.size_bytes);
                }
            }
            (Call::Remove(key), &Reply::Removed(Ok(was_here))) => {
                assert_eq!(self.stored.remove(&key).is_some(), was_here);
            }
            (Call::SetSize(key, size_bytes), Reply::Done(Ok(()))) => {
                assert!(self.stored.insert(key, size_bytes).is_some());
            }
            (Call::Pin(key) | Call::Unpin(key), Reply::Done(Ok(()))) => assert!(self.has(key)),
            (_, Reply::Wanted(wanted)) => {
                assert!(wanted.iter().all(|key| !self.jobs.contains_key(key)));
            }
            _ => {}
        }
    }

    fn check(&self, key: Key, answer: Answer) {
        let is_layered = self.objects == Objects::Layers;
        let needed = if is_layered { 0 } else { key.rendition }..=key.rendition;
        let needed = needed.map(|rendition| key.with_rendition(rendition));
        let missing: Vec<_> = needed.filter(|&key| !self.has(key)).collect();
        let is_under_way = missing.iter().all(|key| self.jobs.contains_key(key));
        assert_eq!(answer == Answer::Hit, missing.is_empty());
        assert_eq!(answer == Answer::Join, is_under_way && !missing.is_empty());
        match answer {
            Answer::Transcode { source, .. } => assert!(self.has(source)),
            Answer::Partial { cached_layers } => assert_eq!(cached_layers, missing[0].rendition),
            Answer::Origin if is_layered => assert_eq!(missing[0].rendition, 0),
            _ => {}
        }
    }

    fn audit<P: Policy>(&self, cache: &InFlight<P>) {
        assert_eq!(listing(cache), self.stored);
        assert_eq!(BTreeMap::from_iter(cache.jobs()), self.jobs);
        assert!(self.jobs.keys().all(|&key| !cache.contains(key)));
        assert!(self.stored.keys().all(|&key| self.has_layers_below(key)));
        let stats = cache.stats();
        let totals = |sizes: &BTreeMap<Key, u64>| (sizes.len() as u64, sizes.values().sum());
        assert_eq!((stats.objects, stats.stored_bytes), totals(&self.stored));
        assert_eq!((stats.jobs, stats.reserved_bytes), totals(&self.jobs));
        assert!(stats.stored_bytes + stats.reserved_bytes <= stats.capacity_bytes);
    }
}

fn listing(cache: &dyn Policy) -> BTreeMap<Key, u64> {
    let mut stored = BTreeMap::new();
    cache.for_each_object(&mut |key, size_bytes, _| _ = stored.insert(key, size_bytes));
    stored
}

/// Makes `count` random calls that start and end jobs, and panics at a broken promise.
pub fn with_jobs<P: Policy>(cache: &mut InFlight<P>, objects: Objects, count: usize) {
    let mut host = Host::new(cache, objects, 9);
    (0..count).for_each(|_| drop(host.step(cache)));
}

/// Unfinished objects are hidden and take room, a twin that is saved and loaded again and again
/// decides the same, and a host that ends every job and releases every pin leaves nothing held.
pub fn jobs_keep_their_promises<P: Policy>(new: impl Fn(u64) -> P, objects: Objects) {
    for seed in 0..2 {
        let [mut cache, mut twin] = [(); 2].map(|()| InFlight::new(new(CAPACITY_BYTES)));
        let [mut host, mut twin_host] = [(); 2].map(|()| Host::new(&cache, objects, seed));
        for step in 0..10_000 {
            if step % 211 == 0 {
                twin = InFlight::load(&twin.save()).expect("a cache loads its own snapshot");
            }
            let outcomes = (host.step(&mut cache), twin_host.step(&mut twin));
            assert_eq!(outcomes.0, outcomes.1, "seed {seed}, step {step}");
        }
        assert!(twin.save() == cache.save(), "seed {seed}: the twin differs");
        let stats = cache.stats();
        assert!(
            stats.joins.min(stats.evictions) > 20,
            "too little happened: {stats:?}"
        );

        for &key in host.jobs.keys() {
            cache.abandon(0.0, key).unwrap();
        }
        for &key in host.stored.keys() {
            while cache.unpin(key).is_ok() {}
        }
        let stats = cache.stats();
        assert_eq!(
            [stats.jobs, stats.reserved_bytes, stats.pinned_bytes],
            [0; 3]
        );
        assert_eq!(cache.protected_bytes(), 0);
        assert_eq!(listing(cache.policy()), host.stored);
    }
}

/// A snapshot whose jobs were changed is refused, or gives a cache that keeps its promises.
pub fn forged_jobs_are_harmless<P: Policy>(new: impl Fn(u64) -> P, objects: Objects) {
    let mut cache = InFlight::new(new(CAPACITY_BYTES));
    with_jobs(&mut cache, objects, 1500);
    let (good, mut random) = (cache.save(), Random::new(1));
    let wrapper_bytes = good.len() - cache.policy().save().len();
    for _ in 0..300 {
        let mut forged = good.clone();
        forged[good.len() - 1 - random.below(wrapper_bytes)] = [0, 1, 2, 0x7f][random.below(4)];
        reseal(&mut forged);
        if let Ok(mut cache) = InFlight::<P>::load(&forged) {
            with_jobs(&mut cache, objects, 60);
        }
    }
}
