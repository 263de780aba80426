use cache_core::parts::{Charge, Clock, check_room};
use cache_core::snapshot::{Reader, Writer};

use crate::graph::Versions;
use crate::ledger::Ledger;
use crate::published::Published;
use crate::tuned::Tuned;
use crate::{
    Answer, Budget, Error, Graph, Key, MAX_PINS, Objects, Policy, Refusal, Request, SnapshotError,
    Stats,
};

const NAME: &str = "transcode";
const SNAPSHOT_VERSION: u16 = 2;

#[derive(Clone, Debug)]
enum Replacement {
    Tuned(Tuned),
    Published(Box<Published>),
}

/// A live cache that transcodes what it lacks from what it has. Use it through [`Policy`].
///
/// A request for a rendition that the graph lacks goes to the origin and is never admitted.
#[derive(Clone, Debug)]
pub struct TranscodeCache {
    objects: Objects,
    graph: Graph,
    ledger: Ledger,
    clock: Clock,
    replacement: Replacement,
}

impl TranscodeCache {
    /// A cache that keeps what saves the most origin bytes, judged by past requests. As the
    /// processor budget runs short, it keeps more renditions and transcodes less.
    pub fn new(capacity_bytes: u64, graph: Graph, budget: Budget) -> Self {
        Self {
            objects: Objects::new(capacity_bytes),
            graph,
            ledger: Ledger::new(budget),
            clock: Clock::default(),
            replacement: Replacement::Tuned(Tuned::new()),
        }
    }

    /// A cache that keeps the objects of the highest CPUCacheProfit, as the paper does.
    pub fn published(capacity_bytes: u64, graph: Graph, budget: Budget) -> Self {
        let replacement = Replacement::Published(Box::default());
        Self {
            replacement,
            ..Self::new(capacity_bytes, graph, budget)
        }
    }

    /// Whether it was made by [`published`](Self::published).
    pub fn is_published(&self) -> bool {
        matches!(self.replacement, Replacement::Published(_))
    }

    /// The object relation graph.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Changes the budget. Work that was already ordered drains at the new rates.
    pub fn set_budget(&mut self, budget: Budget) {
        self.ledger.set_budget(budget, self.clock.now_s());
    }

    /// The parent of `key` in the cached object relation tree (CORT, Definition 2.2): its cheapest
    /// cached source, or `None` for the origin. `key` itself need not be cached.
    pub fn parent(&self, key: Key) -> Option<Key> {
        self.parent_without(key, &|_| false)
    }

    /// The [`parent`](Self::parent) among the objects for which `has_job` is false.
    #[doc(hidden)]
    pub fn parent_without(&self, key: Key, has_job: &dyn Fn(Key) -> bool) -> Option<Key> {
        let (source, _) = self
            .graph
            .parent(key.rendition, self.finished(key, has_job))?;
        Some(key.with_rendition(source))
    }

    /// The cached objects whose [`parent`](Self::parent) is `key`, lowest first.
    pub fn children(&self, key: Key) -> impl Iterator<Item = Key> {
        let cached = Versions::cached(&self.objects, key).iter();
        cached
            .map(move |version| key.with_rendition(version))
            .filter(move |&child| self.parent(child) == Some(key))
    }

    /// The CPUCacheProfit of a cached object at the latest time seen. Only a
    /// [`published`](Self::published) cache keeps it.
    pub fn profit(&self, key: Key) -> Option<f64> {
        match &self.replacement {
            Replacement::Published(published) => {
                Some(published.profit(self.objects.find(key)?, self.clock.now_s()))
            }
            Replacement::Tuned(_) => None,
        }
    }

    fn finished(&self, key: Key, has_job: &dyn Fn(Key) -> bool) -> Versions {
        Versions::among(&self.objects, key, |slot| {
            !has_job(self.objects[slot].key())
        })
    }

    /// Records a request and answers it, but charges nothing. `has_job` tells unfinished objects.
    #[inline(always)]
    fn answer(&mut self, request: &Request, has_job: Option<&dyn Fn(Key) -> bool>) -> Answer {
        let (key, now_s) = (request.key, self.clock.advance(request.time_s));
        let place = match &self.replacement {
            Replacement::Tuned(tuned) => Some(tuned.warm(key)),
            Replacement::Published(_) => None,
        };
        let cached = Versions::cached(&self.objects, key);
        let sources = has_job.map_or(cached, |has_job| self.finished(key, has_job));
        let answer = if cached.contains(key.rendition) || has_job.is_some_and(|has| has(key)) {
            // `InFlight` makes this a join if the object is unfinished.
            Answer::Hit
        } else if let Some(answer) = self.start_transcoding(key, sources, now_s) {
            answer
        } else if self.ledger.can_fetch(now_s) {
            Answer::Origin
        } else {
            Answer::Blocked
        };
        if self.graph.has(key.rendition) {
            match (&mut self.replacement, place) {
                (Replacement::Tuned(tuned), Some(place)) => {
                    tuned.record(&mut self.objects, &self.graph, (key, place), cached)
                }
                (Replacement::Published(published), _) if answer != Answer::Blocked => {
                    published.record(&self.objects, key, now_s)
                }
                _ => {}
            }
        }
        self.objects.count_answer(answer)
    }

    #[inline]
    fn bits(&self, object: &Request) -> f64 {
        let top = self.graph.versions().len() as u8 - 1;
        let rate_bps = self.graph.rate_bps(object.key.rendition.min(top));
        self.ledger.bits(object.size_bytes, rate_bps)
    }

    #[inline]
    fn start_transcoding(&mut self, key: Key, sources: Versions, now_s: f64) -> Option<Answer> {
        let (version, cost) = self.graph.parent(key.rendition, sources)?;
        let source = key.with_rendition(version);
        let object = &self.objects[self.objects.find(source)?];
        // The source gives the playing time, since the target's size may be unknown.
        let cpu_s = cost * (8.0 * object.size_bytes() as f64 / self.graph.rate_bps(version));
        let can_start = object.pins() < MAX_PINS && self.ledger.can_transcode(now_s);
        match &mut self.replacement {
            Replacement::Tuned(tuned) => tuned.record_transcoding(can_start),
            Replacement::Published(published) if can_start => {
                published.record(&self.objects, source, now_s)
            }
            Replacement::Published(_) => {}
        }
        (can_start && self.pin(source).is_ok()).then_some(Answer::Transcode { source, cpu_s })
    }

    #[inline]
    fn try_admit(&mut self, object: &Request, victims: &mut Vec<Key>) -> Result<(), Refusal> {
        let now_s = self.clock.catch_up(object.time_s);
        self.ledger
            .correct_estimate(now_s, object.key, object.size_bytes);
        let Self {
            objects,
            graph,
            replacement,
            ..
        } = self;
        if !graph.has(object.key.rendition) {
            return Err(Refusal::UnknownRendition);
        }
        let cached = Versions::cached(objects, object.key);
        if cached.contains(object.key.rendition) {
            return Err(Refusal::AlreadyCached);
        }
        check_room(objects.stats(), object.size_bytes)?;
        self.ledger
            .note_offer(object.size_bytes, graph.rate_bps(object.key.rendition));
        let newcomer = (object.key, object.size_bytes);
        match replacement {
            Replacement::Tuned(tuned) => tuned.admit(objects, graph, newcomer, cached, victims),
            Replacement::Published(published) => {
                published.admit(objects, graph, newcomer, now_s, victims)
            }
        }
    }

    fn take_out(&mut self, slot: usize, victims: Option<&mut Vec<Key>>) {
        match (&mut self.replacement, victims) {
            (Replacement::Published(published), victims) => {
                published.remove(&mut self.objects, &self.graph, slot, victims)
            }
            (Replacement::Tuned(_), Some(victims)) => drop(self.objects.evict(slot, victims)),
            (Replacement::Tuned(_), None) => drop(self.objects.remove(slot)),
        }
    }

    fn shrink_to_fit(&mut self, victims: &mut Vec<Key>) {
        let Self {
            objects,
            graph,
            replacement,
            clock,
            ..
        } = self;
        match replacement {
            Replacement::Tuned(tuned) => tuned.make_room(objects, graph, 0, victims),
            Replacement::Published(published) => {
                published.shrink_to_fit(objects, graph, clock.now_s(), victims)
            }
        }
    }

    #[inline]
    fn follow_pins(&mut self, slot: usize) {
        if let Replacement::Published(published) = &mut self.replacement {
            published.follow_pins(&self.objects, slot);
        }
    }
}

impl Policy for TranscodeCache {
    fn name(&self) -> &'static str {
        NAME
    }

    fn request(&mut self, request: &Request) -> Answer {
        let answer = self.answer(request, None);
        let now_s = self.clock.now_s();
        match answer {
            Answer::Transcode { cpu_s, .. } => _ = self.ledger.charge_transcoding(now_s, cpu_s),
            Answer::Origin => self
                .ledger
                .charge_request(now_s, request.key, self.bits(request)),
            _ => {}
        }
        answer
    }

    fn request_uncharged(&mut self, request: &Request, has_job: &dyn Fn(Key) -> bool) -> Answer {
        self.answer(request, Some(has_job))
    }

    fn charge(&mut self, object: &Request, answer: Answer) -> Charge {
        let now_s = self.clock.catch_up(object.time_s);
        match answer {
            Answer::Transcode { cpu_s, .. } => self.ledger.charge_transcoding(now_s, cpu_s),
            _ => self.ledger.charge_job(now_s, self.bits(object)),
        }
    }

    fn settle(&mut self, charge: Charge, time_s: f64, size_bytes: Option<u64>) {
        let now_s = self.clock.catch_up(time_s);
        self.ledger.settle(now_s, charge, size_bytes);
    }

    fn admit(&mut self, object: &Request, victims: &mut Vec<Key>) -> Result<(), Refusal> {
        let outcome = self.try_admit(object, victims);
        self.objects.count_admission(outcome)
    }

    fn remove(&mut self, key: Key, _: &mut Vec<Key>) -> Result<bool, Error> {
        let found = self.objects.find_removable(key)?;
        Ok(found.map(|slot| self.take_out(slot, None)).is_some())
    }

    fn set_size(&mut self, key: Key, size_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        let slot = self.objects.set_size(key, size_bytes)?;
        self.ledger
            .correct_estimate(self.clock.now_s(), key, size_bytes);
        self.ledger
            .note_offer(size_bytes, self.graph.rate_bps(key.rendition));
        if !self.objects.can_stay(slot) {
            self.take_out(slot, Some(victims));
        }
        self.shrink_to_fit(victims);
        Ok(())
    }

    fn pin(&mut self, key: Key) -> Result<(), Error> {
        self.objects.pin(key).map(|slot| self.follow_pins(slot))
    }

    fn unpin(&mut self, key: Key) -> Result<(), Error> {
        self.objects.unpin(key).map(|slot| self.follow_pins(slot))
    }

    fn resize(&mut self, capacity_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        self.objects.set_capacity(capacity_bytes)?;
        self.shrink_to_fit(victims);
        Ok(())
    }

    fn size_of(&self, key: Key) -> Option<u64> {
        self.objects.size_of(key)
    }

    fn for_each_object(&self, visit: &mut dyn FnMut(Key, u64, u16)) {
        self.objects.for_each_object(visit);
    }

    fn stats(&self) -> Stats {
        self.objects.stats()
    }

    fn save(&self) -> Vec<u8> {
        let mut out = Writer::new(NAME, SNAPSHOT_VERSION);
        out.put(&self.graph)
            .put(&self.ledger)
            .put(&self.clock)
            .put(&self.objects);
        match &self.replacement {
            Replacement::Tuned(tuned) => _ = out.put(&false).put(tuned),
            Replacement::Published(published) => published.write(out.put(&true)),
        }
        out.finish()
    }

    fn load(snapshot: &[u8]) -> Result<Self, SnapshotError> {
        let mut input = Reader::open(snapshot, NAME, SNAPSHOT_VERSION)?;
        let (graph, ledger, clock): (Graph, _, _) = (input.get()?, input.get()?, input.get()?);
        let objects: Objects = input.get()?;
        let known = objects
            .entries()
            .iter()
            .all(|object| graph.has(object.key().rendition));
        input.require(known, "an object's rendition is not in the graph")?;
        let replacement = match input.get()? {
            false => Replacement::Tuned(input.get()?),
            true => {
                Replacement::Published(Box::new(Published::read(&mut input, &objects, &graph)?))
            }
        };
        input.finish()?;
        Ok(Self {
            objects,
            graph,
            ledger,
            clock,
            replacement,
        })
    }
}
