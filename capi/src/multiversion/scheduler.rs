//! The scheduler.

use multiversion_cache::{Leg, Prefix, Scheduler, Source};

use super::plan::read_problem;
use super::{
    REEL_MULTIVERSION_MAX_VERSIONS, reel_multiversion_plan, reel_multiversion_prefix,
    reel_multiversion_problem,
};
use crate::abi::{self, Error, Guarded, Out, OutList, growable, handle};
use crate::reel_status;

/// The most legs in one viewer's schedule.
pub const REEL_MULTIVERSION_MAX_LEGS: usize = 3;

/// Leg: the stored prefix.
pub const REEL_MULTIVERSION_FROM_CACHE: u32 = 0;
/// Leg: a suffix that the host must start, and that later viewers may join.
pub const REEL_MULTIVERSION_FROM_NEW_SUFFIX: u32 = 1;
/// Leg: a suffix started for an earlier viewer. It runs ahead, so the host buffers it until due.
pub const REEL_MULTIVERSION_FROM_RUNNING_SUFFIX: u32 = 2;
/// Leg: what the running suffix has already sent, fetched for this viewer alone.
pub const REEL_MULTIVERSION_FROM_PATCH: u32 = 3;
/// Leg: the whole title, fetched for this viewer alone.
pub const REEL_MULTIVERSION_FROM_ORIGIN: u32 = 4;

/// A stretch of one viewer's playback. Every source delivers at playing speed.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_multiversion_leg {
    /// A `REEL_MULTIVERSION_FROM_` constant.
    pub source: u32,
    /// 1 if `version` must be transcoded to the viewer's.
    pub transcode: u32,
    /// The origin stream that carries it, numbered from 1; 0 for the cache.
    pub stream: u64,
    /// The version that the source delivers.
    pub version: usize,
    /// Its start in the title.
    pub from_s: f64,
    /// Its end in the title.
    pub to_s: f64,
    /// When `from_s` reaches the proxy, on the host's clock. Never after `due_at_s`.
    pub arrives_at_s: f64,
    /// When the viewer plays `from_s`.
    pub due_at_s: f64,
}
growable!(reel_multiversion_leg, stream);

impl From<&Leg> for reel_multiversion_leg {
    fn from(leg: &Leg) -> Self {
        let Leg {
            stream,
            version,
            from_s,
            to_s,
            arrives_at_s,
            due_at_s,
            ..
        } = *leg;
        let source = match leg.source {
            Source::Cache => REEL_MULTIVERSION_FROM_CACHE,
            Source::NewSuffix => REEL_MULTIVERSION_FROM_NEW_SUFFIX,
            Source::RunningSuffix => REEL_MULTIVERSION_FROM_RUNNING_SUFFIX,
            Source::Patch => REEL_MULTIVERSION_FROM_PATCH,
            _ => REEL_MULTIVERSION_FROM_ORIGIN,
        };
        Self {
            source,
            transcode: leg.transcode.into(),
            stream,
            version,
            from_s,
            to_s,
            arrives_at_s,
            due_at_s,
        }
    }
}

/// Serves arrivals from a `reel_multiversion_plan`. Its memory does not grow with them.
pub struct reel_multiversion_scheduler(Guarded<Scheduler>);
handle!(reel_multiversion_scheduler, Scheduler, "scheduler");

/// A scheduler with no stream running. Free `*scheduler` with `reel_multiversion_scheduler_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_scheduler_new(
    plan: *const reel_multiversion_plan,
    scheduler: *mut *mut reel_multiversion_scheduler,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |(problem, plan)| {
            Out::new("scheduler", scheduler)?.give(Scheduler::new(problem, plan)?)
        })
    }
}

/// The same from a plan that the host has stored, without planning again. `prefixes` has those of
/// each title in turn, and `prefixes_per_title` says how many, for each title of `problem`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_scheduler_new_stored(
    problem: *const reel_multiversion_problem,
    prefixes_per_title: *const usize,
    prefixes: *const reel_multiversion_prefix,
    prefix_count: usize,
    prefix_stride: usize,
    scheduler: *mut *mut reel_multiversion_scheduler,
) -> reel_status {
    const COUNTS: &str = "prefixes_per_title";
    const LIMIT: usize = REEL_MULTIVERSION_MAX_VERSIONS;
    let convert = |given: reel_multiversion_prefix| {
        Ok(Prefix::new(
            given.version,
            given.cached_s,
            given.cached_bytes,
            given.patch_threshold_s,
        ))
    };
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let (out, problem) = (Out::new("scheduler", scheduler)?, read_problem(problem)?);
        let counts = abi::array(COUNTS, prefixes_per_title, problem.titles.len(), LIMIT)?;
        let list = (prefixes, prefix_count, prefix_stride);
        let prefixes = abi::strided("prefixes", list, LIMIT, convert)?;
        let mut rest = &prefixes[..];
        let by_title: Option<Vec<_>> = counts
            .iter()
            .map(|&count| rest.split_off(..count))
            .collect();
        let by_title = by_title
            .filter(|_| rest.is_empty())
            .ok_or_else(|| Error::invalid(COUNTS, "must add up to prefix_count"))?;
        out.give(Scheduler::from_prefixes(&problem, by_title.into_iter())?)
    })
}

/// Frees a scheduler.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_scheduler_free(
    scheduler: *mut reel_multiversion_scheduler,
) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(scheduler) }
}

/// Schedules a viewer who starts `version` of `title` at `time_s`, and lists the legs in playing
/// order. `capacity` is at least `REEL_MULTIVERSION_MAX_LEGS`. Allocates nothing. `time_s` is from
/// -1e12 to 1e12. A viewer stamped up to a second before the one who started a suffix arrives with
/// that one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_scheduler_arrive(
    scheduler: *mut reel_multiversion_scheduler,
    time_s: f64,
    title: usize,
    version: usize,
    legs: *mut reel_multiversion_leg,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::write(scheduler, |scheduler| {
            let out = OutList::new("legs", legs, capacity, stride, count)?;
            if capacity < REEL_MULTIVERSION_MAX_LEGS {
                return Err(Error::invalid(
                    "capacity",
                    format_args!("must be at least {REEL_MULTIVERSION_MAX_LEGS}"),
                ));
            }
            out.set(
                scheduler
                    .arrive(time_s, title, version)?
                    .legs()
                    .iter()
                    .map(Into::into),
            )
        })
    }
}

/// Stops viewers from joining `stream` of `title`, because it failed or all its viewers left. A
/// stream that is unknown or over is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_scheduler_cancel(
    scheduler: *mut reel_multiversion_scheduler,
    title: usize,
    stream: u64,
) -> reel_status {
    // SAFETY: the caller's pointer follows the header's rules.
    unsafe { abi::write(scheduler, |scheduler| Ok(scheduler.cancel(title, stream)?)) }
}
