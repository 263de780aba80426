//! The calls that concern one object. Each shares its handle, so that shards can run side by side.

use cache_core::{Answer, Key, Refusal, Request};

use super::engine::AnyPolicy;
use super::keys::read_key;
use super::{reel_cache, reel_key, reel_keys};
use crate::abi::{self, Error, Out, OutSized, Result, growable};
use crate::reel_status;

/// Answer: the object is here; in a layered cache, so is every layer below it.
pub const REEL_ANSWER_HIT: u32 = 0;
/// Answer: fetch the object; in a layered cache, every layer up to it.
pub const REEL_ANSWER_ORIGIN: u32 = 1;
/// Answer: make the object from `source`, which is now pinned. Unpin it when done.
pub const REEL_ANSWER_TRANSCODE: u32 = 2;
/// Answer: the lowest `cached_layers` are here. Fetch the others, up to the one requested.
pub const REEL_ANSWER_PARTIAL: u32 = 3;
/// Answer: neither the processor budget nor the origin budget has room.
pub const REEL_ANSWER_BLOCKED: u32 = 4;
/// Answer: jobs are already getting all that is missing. Wait for them. Only with
/// `config.work_in_flight`.
pub const REEL_ANSWER_JOIN: u32 = 5;

/// Verdict: store the object. Any other verdict is a refusal, and later releases may add some.
pub const REEL_ADMITTED: u32 = 0;
/// Verdict: the policy would rather keep what it has.
pub const REEL_REFUSED_NOT_WORTH_IT: u32 = 1;
/// Verdict: the key is here already, and keeps its size.
pub const REEL_REFUSED_ALREADY_CACHED: u32 = 2;
/// Verdict: the size is 0.
pub const REEL_REFUSED_EMPTY: u32 = 3;
/// Verdict: the size exceeds the capacity, a shard, a partition or `REEL_CACHE_MAX_OBJECT_BYTES`.
pub const REEL_REFUSED_TOO_LARGE: u32 = 4;
/// Verdict: pinned objects hold the space.
pub const REEL_REFUSED_NO_ROOM: u32 = 5;
/// Verdict: the layer below is not cached.
pub const REEL_REFUSED_MISSING_LOWER_LAYER: u32 = 6;
/// Verdict: the rendition is not in the graph.
pub const REEL_REFUSED_UNKNOWN_RENDITION: u32 = 7;
/// Verdict: a job is getting the object, and will commit it. Only with `config.work_in_flight`.
pub const REEL_REFUSED_IN_FLIGHT: u32 = 8;

/// The most hints that one call of `reel_cache_prefetch` may ask for.
pub const REEL_CACHE_MAX_PREFETCH: usize = 4096;

/// How to serve a request. Fields that do not apply are 0.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct reel_cache_answer {
    /// The sizeof this struct.
    pub size: usize,
    /// A `REEL_ANSWER_` constant. A later release gives new kinds only under new policies or settings.
    pub kind: u32,
    /// For `REEL_ANSWER_PARTIAL`: how many layers are here, and so the first to fetch.
    pub cached_layers: u32,
    /// For `REEL_ANSWER_TRANSCODE`: the object to read.
    pub source: reel_key,
    /// For `REEL_ANSWER_TRANSCODE`: the processor time that the work is expected to take.
    pub cpu_s: f64,
}
growable!(reel_cache_answer, cpu_s);

impl From<Answer> for reel_cache_answer {
    #[inline(always)]
    fn from(answer: Answer) -> Self {
        let of_kind = |kind| Self {
            kind,
            ..Self::default()
        };
        match answer {
            Answer::Hit => of_kind(REEL_ANSWER_HIT),
            Answer::Transcode { source, cpu_s } => Self {
                source: source.into(),
                cpu_s,
                ..of_kind(REEL_ANSWER_TRANSCODE)
            },
            Answer::Partial { cached_layers } => Self {
                cached_layers: cached_layers.into(),
                ..of_kind(REEL_ANSWER_PARTIAL)
            },
            Answer::Blocked => of_kind(REEL_ANSWER_BLOCKED),
            Answer::Join => of_kind(REEL_ANSWER_JOIN),
            _ => of_kind(REEL_ANSWER_ORIGIN),
        }
    }
}

#[inline(always)]
pub(super) fn verdict_of(outcome: std::result::Result<(), Refusal>) -> u32 {
    match outcome {
        Ok(()) => REEL_ADMITTED,
        Err(Refusal::AlreadyCached) => REEL_REFUSED_ALREADY_CACHED,
        Err(Refusal::Empty) => REEL_REFUSED_EMPTY,
        Err(Refusal::TooLarge) => REEL_REFUSED_TOO_LARGE,
        Err(Refusal::NoRoom) => REEL_REFUSED_NO_ROOM,
        Err(Refusal::MissingLowerLayer) => REEL_REFUSED_MISSING_LOWER_LAYER,
        Err(Refusal::UnknownRendition) => REEL_REFUSED_UNKNOWN_RENDITION,
        Err(Refusal::InFlight) => REEL_REFUSED_IN_FLIGHT,
        Err(_) => REEL_REFUSED_NOT_WORTH_IT,
    }
}

/// Runs an export that changes the policy of one key. The caller follows the header's rules.
#[inline(always)]
pub(super) unsafe fn change(
    cache: *mut reel_cache,
    key: *const reel_key,
    body: impl FnOnce(&mut dyn AnyPolicy, Key) -> Result,
) -> reel_status {
    // SAFETY: by those rules the pointers are valid, and a cache without shards is not shared.
    unsafe {
        abi::read(cache, |engine| {
            let key = read_key(key)?;
            engine.change(key.title, |policy| body(policy, key))
        })
    }
}

/// Runs an export that reads the policy of one key. The caller follows the header's rules.
#[inline(always)]
pub(super) unsafe fn view(
    cache: *const reel_cache,
    key: *const reel_key,
    body: impl FnOnce(&dyn AnyPolicy, Key) -> Result,
) -> reel_status {
    // SAFETY: by those rules the pointers are valid.
    unsafe {
        abi::read(cache, |engine| {
            read_key(key).and_then(|key| engine.view(key.title, |policy| body(policy, key)))
        })
    }
}

/// Records a viewer's request and says how to serve it. It neither stores nor evicts, and a hit
/// allocates nothing. `time_s` is the host's clock, which may stand still, step back or be NaN.
/// `size_bytes` may be an estimate, or 0 if unknown. In a layered cache, `key` names the highest
/// layer wanted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_request(
    cache: *mut reel_cache,
    time_s: f64,
    key: *const reel_key,
    size_bytes: u64,
    answer: *mut reel_cache_answer,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe {
        change(cache, key, |policy, key| {
            OutSized::new("answer", answer)?.set(
                policy
                    .request(&Request::new(time_s, key, size_bytes))
                    .into(),
            )
        })
    }
}

/// Offers an object that the host has fetched, made or prefetched. If `*verdict` is
/// `REEL_ADMITTED`, store it and delete the `victims`. A refusal is no error, and has no victims.
/// In a layered cache, offer each layer with its own size, lowest first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_admit(
    cache: *mut reel_cache,
    time_s: f64,
    key: *const reel_key,
    size_bytes: u64,
    victims: *mut reel_keys,
    verdict: *mut u32,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe {
        change(cache, key, |policy, key| {
            let (out, object) = (
                Out::new("verdict", verdict)?,
                Request::new(time_s, key, size_bytes),
            );
            abi::borrow_mut("victims", victims)?
                .refill(|victims| out.set(verdict_of(policy.admit(&object, victims))))
        })
    }
}

/// Forgets an object that the host has dropped. `*was_cached` is 0 if it was not here, which is
/// harmless. The only `victims` are the layers above it. Gives `REEL_ERROR_PINNED` if it or one of
/// those is pinned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_remove(
    cache: *mut reel_cache,
    key: *const reel_key,
    victims: *mut reel_keys,
    was_cached: *mut u32,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe {
        change(cache, key, |policy, key| {
            let out = Out::new("was_cached", was_cached)?;
            abi::borrow_mut("victims", victims)?
                .refill(|victims| out.set(policy.remove(key, victims)?.into()))
        })
    }
}

/// Corrects an object's size, and fills `victims` with what must go, which may be the object
/// itself. Gives `REEL_ERROR_NOT_FOUND` if it is not cached, and `REEL_ERROR_PINNED` if it can
/// neither grow nor leave.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_set_size(
    cache: *mut reel_cache,
    key: *const reel_key,
    size_bytes: u64,
    victims: *mut reel_keys,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe {
        change(cache, key, |policy, key| {
            abi::borrow_mut("victims", victims)?
                .refill(|victims| Ok(policy.set_size(key, size_bytes, victims)?))
        })
    }
}

/// Protects an object, and any layers below it, until a matching `reel_cache_unpin`. An object
/// holds up to 65,535 pins, and then gives `REEL_ERROR_TOO_MANY_PINS`. Gives `REEL_ERROR_NOT_FOUND`
/// if it is not cached, as when another thread has evicted it since the hit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_pin(
    cache: *mut reel_cache,
    key: *const reel_key,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe { change(cache, key, |policy, key| Ok(policy.pin(key)?)) }
}

/// Releases one pin, taken by `reel_cache_pin` or by `REEL_ANSWER_TRANSCODE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_unpin(
    cache: *mut reel_cache,
    key: *const reel_key,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe { change(cache, key, |policy, key| Ok(policy.unpin(key)?)) }
}

/// The size of an object, or 0 if it is not cached. It does not count as a request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_size_of(
    cache: *const reel_cache,
    key: *const reel_key,
    size_bytes: *mut u64,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        view(cache, key, |policy, key| {
            Out::new("size_bytes", size_bytes)?.set(policy.size_of(key).unwrap_or(0))
        })
    }
}

/// Fills `wanted` with at most `limit` objects that the viewer who has just requested `key` will
/// want next and that are not here, soonest first. Only `REEL_CACHE_PLAYHEAD` gives any.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_prefetch(
    cache: *const reel_cache,
    key: *const reel_key,
    limit: usize,
    wanted: *mut reel_keys,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        view(cache, key, |policy, key| {
            if limit > REEL_CACHE_MAX_PREFETCH {
                return Err(Error::invalid(
                    "limit",
                    format_args!("{limit} is past {REEL_CACHE_MAX_PREFETCH}"),
                ));
            }
            abi::borrow_mut("wanted", wanted)?.refill(|wanted| {
                policy.prefetch(key, limit, wanted);
                Ok(())
            })
        })
    }
}
