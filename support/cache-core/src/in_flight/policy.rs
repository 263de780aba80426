//! The usual calls, which see only finished objects, and the snapshot.

use super::jobs::InFlight;
use crate::snapshot::{Reader, Writer, policy_name};
use crate::{
    Answer, Error, Key, MAX_JOBS, MAX_OBJECT_BYTES, Policy, Refusal, Request, SnapshotError, Stats,
};

const NAME: &str = "in-flight";
const SNAPSHOT_VERSION: u16 = 1;

impl<P: Policy> InFlight<P> {
    /// Turns the policy's answer, which counts reserved room as cached, into the host's.
    fn without_unfinished(&self, key: Key, answer: Answer) -> Answer {
        if !self.policy.is_layered() {
            return if self.has_job(key) {
                Answer::Join
            } else {
                answer
            };
        }
        let has_job = |layer| self.has_job(key.with_rendition(layer));
        let first_absent = match answer {
            Answer::Hit => None,
            Answer::Partial { cached_layers } => Some(cached_layers),
            _ => Some(0),
        };
        match (0..=key.rendition).find(|&layer| Some(layer) == first_absent || has_job(layer)) {
            None => Answer::Hit,
            Some(first) if (first..=key.rendition).all(has_job) => Answer::Join,
            Some(0) => Answer::Origin,
            Some(cached_layers) => Answer::Partial { cached_layers },
        }
    }

    /// The policy, for a call about an object that must be finished.
    fn finished(&mut self, key: Key) -> Result<&mut P, Error> {
        if self.has_job(key) {
            return Err(Error::NotCached);
        }
        Ok(&mut self.policy)
    }

    /// Whether the jobs' rooms are pinned once, and no finished layer lies on one.
    fn is_consistent(&self) -> bool {
        let mut is_consistent = true;
        self.policy.for_each_object(&mut |key, _, pins| {
            is_consistent &= if self.has_job(key) {
                pins == 1
            } else {
                !self.is_above_a_job(key)
            };
        });
        is_consistent
    }
}

impl<P: Policy> Policy for InFlight<P> {
    fn name(&self) -> &'static str {
        NAME
    }

    fn request(&mut self, request: &Request) -> Answer {
        let has_job = |key| self.jobs.contains_key(&key);
        let answer = self.policy.request_uncharged(request, &has_job);
        let answer = self.without_unfinished(request.key, answer);
        self.counts.count_answer(answer);
        answer
    }

    fn admit(&mut self, object: &Request, victims: &mut Vec<Key>) -> Result<(), Refusal> {
        let verdict = self.offer(object, victims);
        self.counts.count_admission(verdict);
        verdict
    }

    fn remove(&mut self, key: Key, victims: &mut Vec<Key>) -> Result<bool, Error> {
        self.finished(key)
            .map_or(Ok(false), |policy| policy.remove(key, victims))
    }

    fn set_size(&mut self, key: Key, size_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        if !(1..=MAX_OBJECT_BYTES).contains(&size_bytes) {
            return Err(Error::BadSize);
        }
        self.finished(key)?.set_size(key, size_bytes, victims)
    }

    fn pin(&mut self, key: Key) -> Result<(), Error> {
        self.finished(key)?.pin(key)
    }

    fn unpin(&mut self, key: Key) -> Result<(), Error> {
        self.finished(key)?.unpin(key)
    }

    fn resize(&mut self, capacity_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        self.policy.resize(capacity_bytes, victims)
    }

    /// Reserved room is protected too, and so are the layers below it.
    fn protected_bytes(&self) -> u64 {
        self.policy.protected_bytes()
    }

    fn size_of(&self, key: Key) -> Option<u64> {
        self.policy.size_of(key).filter(|_| !self.has_job(key))
    }

    fn for_each_object(&self, visit: &mut dyn FnMut(Key, u64, u16)) {
        self.policy.for_each_object(&mut |key, size_bytes, pins| {
            if !self.has_job(key) {
                visit(key, size_bytes, pins);
            }
        });
    }

    fn prefetch(&self, after: Key, limit: usize, wanted: &mut Vec<Key>) {
        let first = wanted.len();
        self.policy.prefetch(after, limit, wanted);
        wanted
            .extract_if(first.., |key| self.has_job(*key))
            .for_each(drop);
    }

    fn stats(&self) -> Stats {
        let inner = self.policy.stats();
        Stats {
            capacity_bytes: inner.capacity_bytes,
            stored_bytes: inner.stored_bytes - self.reserved_bytes,
            pinned_bytes: inner.pinned_bytes - self.reserved_bytes,
            objects: inner.objects - self.reserved_objects,
            evictions: inner.evictions,
            jobs: self.jobs.len() as u64,
            reserved_bytes: self.reserved_bytes,
            ..self.counts
        }
    }

    fn save(&self) -> Vec<u8> {
        let mut out = Writer::new(NAME, SNAPSHOT_VERSION);
        out.put_bytes(&self.policy.save());
        for counter in { self.counts }.counters() {
            out.put(counter);
        }
        out.put(&self.counts.joins).put_len(self.jobs.len());
        for (key, job) in &self.jobs {
            out.put(key).put(&job.charge);
        }
        out.finish()
    }

    fn load(snapshot: &[u8]) -> Result<Self, SnapshotError> {
        let mut input = Reader::open(snapshot, NAME, SNAPSHOT_VERSION)?;
        let mut cache = Self::new(P::load(input.get_bytes()?)?);
        for counter in cache.counts.counters() {
            *counter = input.get()?;
        }
        cache.counts.joins = input.get()?;
        let jobs = input.get_len()?;
        input.require(jobs <= MAX_JOBS, "there are too many jobs")?;
        for _ in 0..jobs {
            let (key, charge) = (input.get()?, input.get()?);
            input.require(!cache.has_job(key), "a job is repeated")?;
            cache.add_job(key, cache.policy.size_of(key).unwrap_or(0), charge);
        }
        input.require(
            cache.is_consistent(),
            "the jobs do not match the cached objects",
        )?;
        input.finish().map(|()| cache)
    }

    fn is_layered(&self) -> bool {
        self.policy.is_layered()
    }
}

/// The snapshot of the policy inside, if `snapshot` is an [`InFlight`]'s. A host that does not know
/// which policy was saved can ask that one for its [`policy_name`].
///
/// # Errors
/// If `snapshot` is damaged, or of a later release.
pub fn inner_snapshot(snapshot: &[u8]) -> Result<Option<&[u8]>, SnapshotError> {
    (policy_name(snapshot)? == NAME)
        .then(|| Reader::open(snapshot, NAME, SNAPSHOT_VERSION)?.get_bytes())
        .transpose()
}
