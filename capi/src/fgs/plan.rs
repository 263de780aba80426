//! The planner's calls and its answer.

use fgs_cache::Plan;

use super::index::reel_fgs_index;
use super::problem::{REEL_FGS_MAX_TITLES, read_problem, reel_fgs_problem};
use crate::abi::{self, Guarded, Out, OutList, OutSized, growable, handle};
use crate::reel_status;

/// What to store of a scalable or replicated catalogue, and how fast to stream. It never changes.
pub struct reel_fgs_plan(Guarded<Plan>);
handle!(reel_fgs_plan, Plan, "plan");

/// The totals of a `reel_fgs_plan`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_plan_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// Utility per request.
    pub mean_utility: f64,
    /// Mean traffic from the origin.
    pub origin_bps: f64,
    /// The same with no cache and full rates.
    pub uncached_origin_bps: f64,
    /// The cache that the plan uses.
    pub cached_bytes: u64,
    /// As in the problem.
    pub title_count: usize,
}
growable!(reel_fgs_plan_summary, mean_utility);

/// One title's part of a `reel_fgs_plan`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_title_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// Its traffic from the origin.
    pub origin_bps: f64,
    /// Its part of the cache.
    pub cached_bytes: u64,
    /// The streaming rate of each class, in the problem's order. It belongs to the plan.
    pub streaming_bps: *const f64,
    /// As in the problem.
    pub client_count: usize,
}
growable!(reel_fgs_title_summary, origin_bps);

/// The stored part of a section: its first `cached_s` seconds at `cached_bps`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_cached {
    /// Where the section starts in the title.
    pub start_s: f64,
    /// How much of it is stored; 0 for nothing.
    pub cached_s: f64,
    /// At what rate; 0 for nothing.
    pub cached_bps: f64,
    /// With replicated coding, the class whose stream this is; otherwise 0.
    pub client: usize,
}
growable!(reel_fgs_cached, client);

/// Plans a catalogue exactly. `REEL_ERROR_INFEASIBLE` if the budget is below the least possible.
/// Free `*plan` with `reel_fgs_plan_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_plan_new(
    problem: *const reel_fgs_problem,
    plan: *mut *mut reel_fgs_plan,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe { Out::new("plan", plan)?.give(fgs_cache::plan(&read_problem(problem)?)?) })
}

/// Plans on the true frame sizes of the titles' streams, with one of `indexes` for each title, so
/// that the stored cuts fit the cache. `reel_fgs_plan_sections` and `reel_fgs_cut_new_stored` then
/// give a cut of exactly the title's `cached_bytes`. `origin_bps` is exact for clients that get
/// `reel_fgs_cut_new` at their `streaming_bps`. Each title's `base_bps` is taken from its index, and
/// its sections must not be longer than its stream. Scalable coding and the optimal strategy only.
/// The indexes are only read. Free `*plan` with `reel_fgs_plan_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_plan_new_streams(
    problem: *const reel_fgs_problem,
    indexes: *const *const reel_fgs_index,
    index_count: usize,
    plan: *mut *mut reel_fgs_plan,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let (out, problem) = (Out::new("plan", plan)?, read_problem(problem)?);
        let handles = abi::array("indexes", indexes, index_count, REEL_FGS_MAX_TITLES)?;
        let streams = (handles.iter().enumerate())
            .map(|(place, &index)| abi::borrow(&format!("indexes[{place}]"), index))
            .collect::<abi::Result<Vec<_>>>()?;
        out.give(fgs_cache::plan_streams(&problem, &streams)?)
    })
}

/// Frees a plan and its arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_plan_free(plan: *mut reel_fgs_plan) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(plan) }
}

/// The least budget for which the problem has a plan, whatever budget it gives.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_problem_least_budget(
    problem: *const reel_fgs_problem,
    origin_bps: *mut f64,
) -> reel_status {
    abi::call(|| {
        // SAFETY: the caller's pointers follow the header's rules.
        let (out, mut problem) =
            unsafe { (Out::new("origin_bps", origin_bps)?, read_problem(problem)?) };
        problem.origin_bps = Some(0.0);
        out.set(match fgs_cache::plan(&problem) {
            Err(fgs_cache::Error::BudgetTooSmall {
                least_origin_bps, ..
            }) => least_origin_bps,
            other => other.map(|_| 0.0)?,
        })
    })
}

/// Reads a plan's totals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_plan_describe(
    plan: *const reel_fgs_plan,
    summary: *mut reel_fgs_plan_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |plan| {
            OutSized::new("summary", summary)?.set(reel_fgs_plan_summary {
                size: 0,
                mean_utility: plan.mean_utility,
                origin_bps: plan.origin_bps,
                uncached_origin_bps: plan.uncached_origin_bps,
                cached_bytes: plan.cached_bytes,
                title_count: plan.titles.len(),
            })
        })
    }
}

/// Reads one title's totals and rates. The array in `*summary` is valid until the plan is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_plan_title(
    plan: *const reel_fgs_plan,
    title: usize,
    summary: *mut reel_fgs_title_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |plan| {
            let title = abi::element("title", &plan.titles, title)?;
            OutSized::new("summary", summary)?.set(reel_fgs_title_summary {
                size: 0,
                origin_bps: title.origin_bps,
                cached_bytes: title.cached_bytes,
                streaming_bps: title.streaming_bps.as_ptr(),
                client_count: title.streaming_bps.len(),
            })
        })
    }
}

/// Lists what is stored of each section of a title, in order. With replicated coding there is one
/// such run for each class.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_plan_sections(
    plan: *const reel_fgs_plan,
    title: usize,
    sections: *mut reel_fgs_cached,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |plan| {
            let stored = abi::element("title", &plan.titles, title)?.sections.iter();
            OutList::new("sections", sections, capacity, stride, count)?.set(stored.map(
                |section| reel_fgs_cached {
                    start_s: section.start_s,
                    cached_s: section.cached_s,
                    cached_bps: section.cached_bps,
                    client: section.client.unwrap_or(0) as usize,
                },
            ))
        })
    }
}
