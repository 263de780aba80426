//! Work in flight: the objects that the host is still fetching or transcoding.

use cache_core::{Answer, Key, Request, Reservation};

use super::calls::{REEL_ANSWER_TRANSCODE, change, reel_cache_answer, verdict_of};
use super::engine::reel_cache;
use super::keys::{reel_key, reel_keys};
use super::policies::{jobs as jobs_of, jobs_mut};
use crate::abi::{self, Error, Out, OutList, Result, growable};
use crate::reel_status;

/// Outcome: the job is yours, and room is held for the estimate.
pub const REEL_RESERVE_ROOM: u32 = 0;
/// Outcome: the job is yours, but no room is held. Others still join it, and `reel_cache_commit`
/// offers the object again.
pub const REEL_RESERVE_NO_ROOM: u32 = 1;
/// Outcome: another job is getting the object. Wait for that.
pub const REEL_RESERVE_JOIN: u32 = 2;
/// Outcome: the object is here.
pub const REEL_RESERVE_CACHED: u32 = 3;

/// The most jobs that a cache, or each of its shards, tracks at a time.
pub const REEL_CACHE_MAX_JOBS: usize = 1048576;
const _: () = assert!(REEL_CACHE_MAX_JOBS == cache_core::MAX_JOBS);

fn not_tracked() -> Error {
    Error::invalid("cache", "it was made without config.work_in_flight")
}

/// What to charge for the caller's answer, which is NULL or readable.
unsafe fn read_answer(answer: *const reel_cache_answer, key: Key) -> Result<Answer> {
    if answer.is_null() {
        return Ok(Answer::Origin);
    }
    // SAFETY: the caller vouches for the struct.
    let reel_cache_answer { kind, cpu_s, .. } = unsafe { abi::sized("answer", answer) }?;
    cache_core::BadSetting::unless(cpu_s >= 0.0, "answer.cpu_s", "at least 0", cpu_s)?;
    Ok(match kind {
        // The charge does not depend on the source.
        REEL_ANSWER_TRANSCODE => Answer::Transcode { source: key, cpu_s },
        _ => Answer::Origin,
    })
}

/// Starts a job that fetches or makes an object, unless it is here or another job is getting it.
/// Until you commit or abandon the job, requests for the object get `REEL_ANSWER_JOIN`. It is no
/// hit and no source, but its room counts against the capacity: delete the `victims` now.
///
/// `estimate_bytes` of 0 holds no room. `answer` is that of the request, or NULL for a prefetch,
/// and says which budget to charge; it is read only during the call, and its source is still yours
/// to unpin. `*outcome` is a `REEL_RESERVE_` constant. In a layered cache, reserve each missing
/// layer, lowest first. Needs `config.work_in_flight`; threads are as for `reel_cache_admit`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_reserve(
    cache: *mut reel_cache,
    time_s: f64,
    key: *const reel_key,
    estimate_bytes: u64,
    answer: *const reel_cache_answer,
    victims: *mut reel_keys,
    outcome: *mut u32,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe {
        change(cache, key, |policy, key| {
            let cache = jobs_mut(policy).ok_or_else(not_tracked)?;
            let (answer, out) = (read_answer(answer, key)?, Out::new("outcome", outcome)?);
            let object = Request::new(time_s, key, estimate_bytes);
            abi::borrow_mut("victims", victims)?.refill(|victims| {
                out.set(match cache.reserve(&object, answer, victims)? {
                    Reservation::Room => REEL_RESERVE_ROOM,
                    Reservation::Join => REEL_RESERVE_JOIN,
                    Reservation::Cached => REEL_RESERVE_CACHED,
                    _ => REEL_RESERVE_NO_ROOM,
                })
            })
        })
    }
}

/// Ends a job with the object's true size, which also corrects its charge. `*verdict` and `victims`
/// are as from `reel_cache_admit`, and the job ends whatever the verdict. A layer is refused while
/// the one below it is unfinished. Gives `REEL_ERROR_NOT_FOUND` if no job is getting the object.
/// Any thread that may call `reel_cache_admit` may end any job.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_commit(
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
            let cache = jobs_mut(policy).ok_or_else(not_tracked)?;
            let out = Out::new("verdict", verdict)?;
            let object = Request::new(time_s, key, size_bytes);
            abi::borrow_mut("victims", victims)?
                .refill(|victims| out.set(verdict_of(cache.commit(&object, victims)?)))
        })
    }
}

/// Ends a job that failed or is no longer wanted. It frees the room, and refunds what the budget
/// has not yet drained. Jobs for the layers above go on, but lose their room. Gives
/// `REEL_ERROR_NOT_FOUND` if no job is getting the object. Threads are as for `reel_cache_commit`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_abandon(
    cache: *mut reel_cache,
    time_s: f64,
    key: *const reel_key,
) -> reel_status {
    // SAFETY: the caller's pointers and threads follow the header's rules.
    unsafe {
        change(cache, key, |policy, key| {
            let cache = jobs_mut(policy).ok_or_else(not_tracked)?;
            Ok(cache.abandon(time_s, key)?)
        })
    }
}

/// A job that has not ended.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_cache_job {
    /// The object that it is getting.
    pub key: reel_key,
    /// The room that it holds, which may be 0.
    pub reserved_bytes: u64,
}
growable!(reel_cache_job, reserved_bytes);

/// Lists the jobs in no order, so that a host can find one that it forgot, or abandon those of a
/// loaded snapshot. Room and threads are as for `reel_cache_objects`. Without
/// `config.work_in_flight` there are none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_jobs(
    cache: *const reel_cache,
    jobs: *mut reel_cache_job,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            let out = OutList::new("jobs", jobs, capacity, stride, count)?;
            let mut list = Vec::new();
            engine.view_each(|policy| {
                list.extend(jobs_of(policy).into_iter().flat_map(|cache| cache.jobs()));
            });
            out.set(
                list.into_iter()
                    .map(|(key, reserved_bytes)| reel_cache_job {
                        key: key.into(),
                        reserved_bytes,
                    }),
            )
        })
    }
}
