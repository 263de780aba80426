//! The handle, and what it holds: one policy that the host guards, or shards that guard themselves.

use std::any::Any;
use std::cell::UnsafeCell;

use cache_core::{InFlight, Policy, Shared};

use crate::abi::{Error, Guarded, Result, handle};

/// A live cache: it decides, request by request, what the host stores. Stored bytes never exceed
/// the capacity, a pinned object is never a victim, and memory does not grow with uptime.
pub struct reel_cache(Guarded<Engine>);
handle!(reel_cache, Engine, "cache");

/// A policy whose own methods can still be reached.
pub(crate) trait AnyPolicy: Policy + Any + Sync {}
impl<P: Policy + Any + Sync> AnyPolicy for P {}

/// The `P` that `policy` is, or tracks the work in flight for.
pub(super) fn find<P: AnyPolicy>(policy: &dyn AnyPolicy) -> Option<&P> {
    let policy: &dyn Any = policy;
    let tracked = || policy.downcast_ref().map(InFlight::policy);
    policy.downcast_ref().or_else(tracked)
}

/// The same, to change its settings.
pub(super) fn find_mut<P: AnyPolicy>(policy: &mut dyn AnyPolicy) -> Option<&mut P> {
    let policy: &mut dyn Any = policy;
    if policy.is::<P>() {
        return policy.downcast_mut();
    }
    policy.downcast_mut().map(InFlight::policy_mut)
}

/// As [`find`], for a `P` that the user knows as `name`. It takes reserved room for cached objects.
pub(super) fn downcast<'a, P: AnyPolicy>(policy: &'a dyn AnyPolicy, name: &str) -> Result<&'a P> {
    find(policy).ok_or_else(|| wrong_policy(name))
}

pub(super) fn wrong_policy(name: &str) -> Error {
    Error::invalid("cache", format_args!("its policy is not {name}"))
}

pub(crate) enum Engine {
    Plain(UnsafeCell<Box<dyn AnyPolicy>>),
    Sharded(Shared<dyn AnyPolicy>),
}

// SAFETY: the policies are `Sync`, and only the unsafe methods below change a plain one.
unsafe impl Sync for Engine {}

impl Engine {
    pub(super) fn plain(policy: Box<dyn AnyPolicy>) -> Self {
        Self::Plain(UnsafeCell::new(policy))
    }

    /// Reads the policy that holds `title`.
    #[inline(always)]
    pub(super) fn view<T>(&self, title: u64, read: impl FnOnce(&dyn AnyPolicy) -> T) -> T {
        match self {
            // SAFETY: whoever changes a plain policy has promised to be alone with it.
            Self::Plain(policy) => read(unsafe { &**policy.get() }),
            Self::Sharded(shared) => read(&*shared.lock(title)),
        }
    }

    pub(super) fn view_each(&self, mut read: impl FnMut(&dyn AnyPolicy)) {
        match self {
            Self::Plain(_) => self.view(0, read),
            Self::Sharded(shared) => shared.lock_each().for_each(|shard| read(&*shard)),
        }
    }

    /// Changes the policy that holds `title`. No other thread uses a plain engine meanwhile.
    #[inline(always)]
    pub(super) unsafe fn change<T>(
        &self,
        title: u64,
        change: impl FnOnce(&mut dyn AnyPolicy) -> T,
    ) -> T {
        let mut shard;
        let policy = match self {
            // SAFETY: the caller is alone with it.
            Self::Plain(policy) => unsafe { &mut **policy.get() },
            Self::Sharded(shared) => {
                shard = shared.lock(title);
                &mut *shard
            }
        };
        // One call, so that it is inlined.
        change(policy)
    }

    /// The number of policies among which budgets are divided.
    pub(super) fn parts(&self) -> usize {
        match self {
            Self::Plain(_) => 1,
            Self::Sharded(shared) => shared.shards(),
        }
    }
}
