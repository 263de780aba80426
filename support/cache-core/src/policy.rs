use crate::parts::Charge;
use crate::{Answer, Error, Key, Refusal, Request, SnapshotError, Stats};

/// A live cache's decisions. The host stores the bytes and does what the policy says.
///
/// Every policy keeps these promises:
///
/// - Stored bytes never exceed the capacity, and a pinned object is never evicted.
/// - An object leaves only through [`remove`](Self::remove) or as a victim. Victims are appended
///   to the caller's vector, and the host deletes them.
/// - A refusal or an error evicts nothing.
/// - Memory follows the number of cached objects, not the uptime or the range of the keys.
/// - A clock that stands still, steps back or is not finite is ordinary input.
/// - Within a release, the same calls give the same decisions, also across [`save`](Self::save)
///   and [`load`](Self::load). A later release loads all that was saved, and may decide better.
pub trait Policy: Send {
    /// The policy's name, which its snapshots carry.
    fn name(&self) -> &'static str;

    /// Records a viewer's request and says how to serve it. It neither stores nor evicts, and a
    /// hit allocates no memory.
    fn request(&mut self, request: &Request) -> Answer;

    /// Offers an object that the host has fetched, made or prefetched. It does not count as a
    /// request. In a layered cache, offer each layer with its own size, lowest first.
    ///
    /// # Errors
    /// The [`Refusal`] says why the host must not store the object.
    fn admit(&mut self, object: &Request, victims: &mut Vec<Key>) -> Result<(), Refusal>;

    /// Forgets an object that the host has dropped, and says whether it was here. Only the layers
    /// above it become victims.
    ///
    /// # Errors
    /// [`Error::Pinned`] if it or one of those is pinned.
    fn remove(&mut self, key: Key, victims: &mut Vec<Key>) -> Result<bool, Error>;

    /// Corrects an object's size, evicting to make room. The object itself may be a victim.
    ///
    /// # Errors
    /// [`Error::BadSize`], [`Error::NotCached`], or [`Error::Pinned`] if it can neither grow nor
    /// leave.
    fn set_size(&mut self, key: Key, size_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error>;

    /// Protects an object, and any layers below it, until a matching [`unpin`](Self::unpin).
    ///
    /// # Errors
    /// [`Error::NotCached`] or [`Error::TooManyPins`].
    fn pin(&mut self, key: Key) -> Result<(), Error>;

    /// Releases one pin, taken by [`pin`](Self::pin) or by [`Answer::Transcode`].
    ///
    /// # Errors
    /// [`Error::NotCached`] or [`Error::NotPinned`].
    fn unpin(&mut self, key: Key) -> Result<(), Error>;

    /// Changes the capacity, evicting to fit.
    ///
    /// # Errors
    /// [`Error::Pinned`] if what the pins protect would not fit.
    fn resize(&mut self, capacity_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error>;

    /// The total size of what the pins protect, which is the least capacity to resize to.
    fn protected_bytes(&self) -> u64 {
        self.stats().pinned_bytes
    }

    /// The size of a cached object. It does not count as a request.
    fn size_of(&self, key: Key) -> Option<u64>;

    /// Whether an object is cached. It does not count as a request.
    fn contains(&self, key: Key) -> bool {
        self.size_of(key).is_some()
    }

    /// Calls `visit` with the key, size and number of pins of each cached object, so that a host
    /// can check a loaded cache against its storage.
    fn for_each_object(&self, visit: &mut dyn FnMut(Key, u64, u16));

    /// Appends at most `limit` objects that the viewer who has just requested `after` will want
    /// next and that are not here, soonest first. A policy that does not follow viewers gives none.
    fn prefetch(&self, after: Key, limit: usize, wanted: &mut Vec<Key>) {
        let _ = (after, limit, wanted);
    }

    /// What the cache holds and what it has done.
    fn stats(&self) -> Stats;

    /// The whole state, settings and pins included, as versioned and checksummed bytes.
    fn save(&self) -> Vec<u8>;

    /// The cache that [`save`](Self::save) wrote.
    ///
    /// # Errors
    /// If the snapshot is damaged, of another policy, or of a later release.
    fn load(snapshot: &[u8]) -> Result<Self, SnapshotError>
    where
        Self: Sized;

    // What `InFlight` asks of a policy. The defaults suit one with no layers and no budget.

    /// Whether a key's `rendition` is a layer, which is useless without those below it.
    #[doc(hidden)]
    fn is_layered(&self) -> bool {
        false
    }

    /// As [`request`](Self::request), but it charges no budget, and no key that `has_job` is a
    /// source or needs a budget.
    #[doc(hidden)]
    fn request_uncharged(&mut self, request: &Request, has_job: &dyn Fn(Key) -> bool) -> Answer {
        let _ = has_job;
        self.request(request)
    }

    /// Charges a budget for getting `object` in the way that `answer` says.
    #[doc(hidden)]
    fn charge(&mut self, object: &Request, answer: Answer) -> Charge {
        let _ = (object, answer);
        Charge::default()
    }

    /// Corrects a charge, for a job that got `size_bytes` or was abandoned.
    #[doc(hidden)]
    fn settle(&mut self, charge: Charge, time_s: f64, size_bytes: Option<u64>) {
        let _ = (charge, time_s, size_bytes);
    }
}
