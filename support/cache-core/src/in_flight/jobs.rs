//! Starting and ending jobs.

use std::collections::BTreeMap;

use crate::parts::Charge;
use crate::{Answer, Error, Key, MAX_JOBS, Policy, Refusal, Request, Stats};

/// What [`InFlight::reserve`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reservation {
    /// The job is the caller's, and room is held for the estimate.
    Room,
    /// The job is the caller's, but the policy holds no room for it, for this reason. Others still
    /// join it, and [`commit`](InFlight::commit) offers the object again.
    NoRoom(Refusal),
    /// Another job is getting the object. Wait for that.
    Join,
    /// The object is here.
    Cached,
}

impl Reservation {
    /// Whether the caller must get the object, and then commit or abandon it.
    pub fn is_job(self) -> bool {
        matches!(self, Self::Room | Self::NoRoom(_))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Job {
    /// 0 if it holds no room.
    reserved_bytes: u64,
    pub(super) charge: Charge,
}

/// A cache that knows which objects the host is still fetching or transcoding, so that a crowd
/// costs one job and one charge against the budgets.
///
/// After an answer that says to fetch or transcode, [`reserve`](Self::reserve) the object. Until
/// you [`commit`](Self::commit) or [`abandon`](Self::abandon) it, requests for it are answered with
/// [`Answer::Join`]. It is no hit and no source, but its room counts against the capacity. Budgets
/// are checked by [`request`](Policy::request) and charged by `reserve`.
///
/// ```
/// use cache_core::{Answer, Error, InFlight, Key, Policy, Request};
///
/// fn serve<P: Policy>(
///     cache: &mut InFlight<P>,
///     request: &Request,
///     fetch: impl FnOnce() -> Option<u64>,
///     victims: &mut Vec<Key>,
/// ) -> Result<(), Error> {
///     let answer = cache.request(request);
///     if answer == Answer::Origin && cache.reserve(request, answer, victims)?.is_job() {
///         match fetch() {
///             Some(size_bytes) => {
///                 let object = Request::new(request.time_s, request.key, size_bytes);
///                 if cache.commit(&object, victims)?.is_ok() {
///                     // Store the segment.
///                 }
///             }
///             None => cache.abandon(request.time_s, request.key)?,
///         }
///         // Wake the viewers who joined.
///     }
///     Ok(())
/// }
/// ```
///
/// For many threads, put one in each shard of a [`Shared`](crate::Shared).
#[derive(Clone, Debug)]
pub struct InFlight<P: ?Sized> {
    pub(super) jobs: BTreeMap<Key, Job>,
    /// The jobs that hold room, and how much.
    pub(super) reserved_objects: u64,
    pub(super) reserved_bytes: u64,
    /// Answers and verdicts as the host got them, which are not those that the policy gave.
    pub(super) counts: Stats,
    pub(super) policy: P,
}

impl<P: Policy> InFlight<P> {
    /// Tracks the work in flight for `policy`, which may already hold objects.
    pub fn new(policy: P) -> Self {
        Self {
            jobs: BTreeMap::new(),
            reserved_objects: 0,
            reserved_bytes: 0,
            counts: policy.stats(),
            policy,
        }
    }
}

impl<P: Policy + ?Sized> InFlight<P> {
    /// The policy inside. It takes reserved room for cached objects.
    pub fn policy(&self) -> &P {
        &self.policy
    }

    /// The policy inside, to change a setting such as its budget. Make no [`Policy`] call on it.
    pub fn policy_mut(&mut self) -> &mut P {
        &mut self.policy
    }

    /// Whether a job is getting `key`.
    pub fn has_job(&self, key: Key) -> bool {
        self.jobs.contains_key(&key)
    }

    /// Each job's key, and the bytes that it holds, which may be 0.
    pub fn jobs(&self) -> impl Iterator<Item = (Key, u64)> {
        self.jobs
            .iter()
            .map(|(&key, job)| (key, job.reserved_bytes))
    }

    /// Starts a job for `object`, unless it is here or another job is getting it. Its size is an
    /// estimate, or 0 to hold no room. `answer` says which budget to charge: pass the request's, or
    /// [`Answer::Origin`] for a prefetch. In a layered cache, reserve each layer, lowest first.
    ///
    /// # Errors
    /// [`Error::TooManyJobs`] if [`MAX_JOBS`] have not ended.
    pub fn reserve(
        &mut self,
        object: &Request,
        answer: Answer,
        victims: &mut Vec<Key>,
    ) -> Result<Reservation, Error> {
        if self.has_job(object.key) {
            return Ok(Reservation::Join);
        } else if self.policy.contains(object.key) {
            return Ok(Reservation::Cached);
        } else if self.jobs.len() >= MAX_JOBS {
            return Err(Error::TooManyJobs);
        }
        let charge = self.policy.charge(object, answer);
        let outcome = self.policy.admit(object, victims);
        let reserved_bytes = outcome.map_or(0, |()| object.size_bytes);
        if outcome.is_ok() {
            self.policy.pin(object.key)?;
        }
        self.add_job(object.key, reserved_bytes, charge);
        Ok(outcome.map_or_else(Reservation::NoRoom, |()| Reservation::Room))
    }

    /// Ends a job with the object's true size, which also corrects its charge. The inner result is
    /// the verdict, as from [`admit`](Policy::admit): store the object only if that is `Ok`. A layer
    /// is refused while the one below it is unfinished.
    ///
    /// # Errors
    /// [`Error::NoJob`] if no job is getting the object.
    pub fn commit(
        &mut self,
        object: &Request,
        victims: &mut Vec<Key>,
    ) -> Result<Result<(), Refusal>, Error> {
        let Request {
            time_s,
            key,
            size_bytes,
        } = *object;
        let job = self.take_job(key)?;
        self.policy.settle(job.charge, time_s, Some(size_bytes));
        let is_reserved = job.reserved_bytes > 0;
        let verdict = if is_reserved
            && !self.is_above_a_job(key)
            && self.policy.set_size(key, size_bytes, victims).is_ok()
        {
            self.policy.unpin(key)?;
            Ok(())
        } else {
            if is_reserved {
                self.release_room(key)?;
            }
            self.offer(object, victims)
        };
        self.counts.count_admission(verdict);
        Ok(verdict)
    }

    /// Ends a job that failed or is no longer wanted. It frees the room, and refunds what the
    /// budget has not yet drained. Jobs for the layers above go on, but lose their room.
    ///
    /// # Errors
    /// [`Error::NoJob`] if no job is getting the object.
    pub fn abandon(&mut self, time_s: f64, key: Key) -> Result<(), Error> {
        let job = self.take_job(key)?;
        self.policy.settle(job.charge, time_s, None);
        if job.reserved_bytes > 0 {
            self.release_room(key)?;
        }
        Ok(())
    }

    pub(super) fn add_job(&mut self, key: Key, reserved_bytes: u64, charge: Charge) {
        self.reserved_objects += u64::from(reserved_bytes > 0);
        self.reserved_bytes += reserved_bytes;
        let job = Job {
            reserved_bytes,
            charge,
        };
        self.jobs.insert(key, job);
    }

    fn take_job(&mut self, key: Key) -> Result<Job, Error> {
        let job = self.jobs.remove(&key).ok_or(Error::NoJob)?;
        self.reserved_objects -= u64::from(job.reserved_bytes > 0);
        self.reserved_bytes -= job.reserved_bytes;
        Ok(job)
    }

    /// No finished layer may lie on an unfinished one, which could not be abandoned under it.
    pub(super) fn is_above_a_job(&self, key: Key) -> bool {
        let below = key.rendition.checked_sub(1);
        self.policy.is_layered()
            && below.is_some_and(|below| self.has_job(key.with_rendition(below)))
    }

    pub(super) fn offer(
        &mut self,
        object: &Request,
        victims: &mut Vec<Key>,
    ) -> Result<(), Refusal> {
        if self.has_job(object.key) {
            Err(Refusal::InFlight)
        } else if self.is_above_a_job(object.key) {
            Err(Refusal::MissingLowerLayer)
        } else {
            self.policy.admit(object, victims)
        }
    }

    /// Takes the room of an ended job out of the policy, and first that of the layers above it.
    fn release_room(&mut self, key: Key) -> Result<(), Error> {
        let held = (key.rendition..=u8::MAX)
            .map(|layer| key.with_rendition(layer))
            .take_while(|&above| {
                above == key || self.policy.is_layered() && self.policy.contains(above)
            });
        for held in Vec::from_iter(held).into_iter().rev() {
            if held != key {
                let job = self.take_job(held)?;
                self.add_job(held, 0, job.charge);
            }
            self.policy.unpin(held)?;
            self.policy.remove(held, &mut Vec::new())?;
        }
        Ok(())
    }
}
