use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard};

use crate::parts::hash_pair;
use crate::snapshot::{Reader, Writer};
use crate::{BadSetting, Error, Key, Policy, SnapshotError, Stats};

/// The most shards in a [`Shared`] cache.
pub const MAX_SHARDS: usize = 1024;

const SNAPSHOT_VERSION: u16 = 1;

/// Keeps each lock on cache lines of its own.
#[derive(Debug)]
#[repr(align(128))]
struct Shard<P: ?Sized>(Mutex<Box<P>>);

impl<P: ?Sized> Shard<P> {
    #[inline]
    fn lock(&self) -> Locked<'_, P> {
        let guard = self.0.lock();
        Locked(guard.expect("a thread panicked while it held the shard"))
    }
}

/// One shard of a [`Shared`] cache, which this thread has to itself until it drops this.
#[derive(Debug)]
#[must_use]
pub struct Locked<'a, P: ?Sized>(MutexGuard<'a, Box<P>>);

impl<P: ?Sized> Deref for Locked<'_, P> {
    type Target = P;

    #[inline]
    fn deref(&self) -> &P {
        &self.0
    }
}

impl<P: ?Sized> DerefMut for Locked<'_, P> {
    #[inline]
    fn deref_mut(&mut self) -> &mut P {
        &mut self.0
    }
}

/// A cache that many threads share: several caches, each with its own lock and an equal part of the
/// capacity. A title lives in one shard, so the policy sees all of its viewers and renditions.
///
/// A thread that panics while it holds a shard makes every later use of that shard panic.
#[derive(Debug)]
pub struct Shared<P: ?Sized = dyn Policy> {
    shards: Vec<Shard<P>>,
}

fn part_of(capacity_bytes: u64, shard: usize, shards: usize) -> u64 {
    capacity_bytes / shards as u64 + u64::from((shard as u64) < capacity_bytes % shards as u64)
}

impl<P: Policy + ?Sized> Shared<P> {
    /// What [`policy_name`](crate::snapshot::policy_name) says of a shared cache's snapshot.
    pub const NAME: &'static str = "shared";

    /// Divides `capacity_bytes` among `shards` caches, which `new` makes from their capacities.
    ///
    /// # Errors
    /// If `shards` is not from 1 to [`MAX_SHARDS`].
    pub fn new(
        capacity_bytes: u64,
        shards: usize,
        mut new: impl FnMut(u64) -> Box<P>,
    ) -> Result<Self, BadSetting> {
        BadSetting::unless(
            (1..=MAX_SHARDS).contains(&shards),
            "shards",
            format_args!("from 1 to {MAX_SHARDS}"),
            shards as f64,
        )?;
        let caches = (0..shards).map(|shard| new(part_of(capacity_bytes, shard, shards)));
        Ok(Self {
            shards: caches.map(Mutex::new).map(Shard).collect(),
        })
    }

    /// The number of shards.
    pub fn shards(&self) -> usize {
        self.shards.len()
    }

    /// Locks the cache that holds `title`. Calls made under one lock are one step to other threads.
    #[inline]
    pub fn lock(&self, title: u64) -> Locked<'_, P> {
        // The constant keeps this hash apart from those inside the shards.
        let hash = u128::from(hash_pair(title, u64::MAX / 3));
        self.shards[((hash * self.shards.len() as u128) >> 64) as usize].lock()
    }

    /// Locks each shard as the iterator reaches it. The thread must hold none already.
    pub fn lock_each(&self) -> impl Iterator<Item = Locked<'_, P>> {
        self.shards.iter().map(Shard::lock)
    }

    /// The totals of all shards.
    pub fn stats(&self) -> Stats {
        self.lock_each().map(|shard| shard.stats()).sum()
    }

    /// Gives each shard an equal part of a new capacity.
    ///
    /// # Errors
    /// [`Error::Pinned`] if the pins of one shard would not fit its part. No shard then changes.
    pub fn resize(&self, capacity_bytes: u64, victims: &mut Vec<Key>) -> Result<(), Error> {
        let parts = (0..self.shards()).map(|shard| part_of(capacity_bytes, shard, self.shards()));
        let mut shards: Vec<_> = self.lock_each().zip(parts).collect();
        if shards
            .iter()
            .any(|(shard, part_bytes)| shard.protected_bytes() > *part_bytes)
        {
            return Err(Error::Pinned);
        }
        shards
            .iter_mut()
            .try_for_each(|(shard, part_bytes)| shard.resize(*part_bytes, victims))
    }

    /// The snapshots of all shards in one. It holds one lock at a time, so other threads carry on,
    /// and a concurrent [`resize`](Self::resize) may show in only some shards.
    pub fn save(&self) -> Vec<u8> {
        let mut out = Writer::new(Self::NAME, SNAPSHOT_VERSION);
        out.put_len(self.shards());
        for snapshot in self.lock_each().map(|shard| shard.save()) {
            out.put_bytes(&snapshot);
        }
        out.finish()
    }

    /// The cache that [`save`](Self::save) wrote. `load` reads one shard's snapshot.
    ///
    /// # Errors
    /// If the snapshot is damaged, not of a shared cache or of a later release, or `load` fails.
    pub fn load(
        snapshot: &[u8],
        mut load: impl FnMut(&[u8]) -> Result<Box<P>, SnapshotError>,
    ) -> Result<Self, SnapshotError> {
        let mut input = Reader::open(snapshot, Self::NAME, SNAPSHOT_VERSION)?;
        let count = input.get_len()?;
        input.require(
            (1..=MAX_SHARDS).contains(&count),
            "the number of shards is out of range",
        )?;
        let caches = (0..count)
            .map(|_| load(input.get_bytes()?))
            .collect::<Result<Vec<_>, _>>()?;
        input.require(
            caches.iter().all(|cache| cache.name() == caches[0].name()),
            "the shards' policies differ",
        )?;
        input.finish()?;
        Ok(Self {
            shards: caches.into_iter().map(Mutex::new).map(Shard).collect(),
        })
    }
}
