//! The planner.

use multiversion_cache::{Plan, Problem, Retention, Scheme, Title, Version};

use crate::abi::{self, Error, Guarded, Out, OutList, OutSized, Result, growable, handle};
use crate::reel_status;

/// The most versions in a `reel_multiversion_problem`, over all its titles.
pub const REEL_MULTIVERSION_MAX_VERSIONS: usize = 10_000_000;
const _: () = assert!(REEL_MULTIVERSION_MAX_VERSIONS == multiversion_cache::MAX_VERSIONS);
/// The most points in a retention curve.
pub const REEL_MULTIVERSION_MAX_POINTS: usize = 1_000_000;
const _: () = assert!(REEL_MULTIVERSION_MAX_POINTS == multiversion_cache::MAX_RETENTION_POINTS);

/// VBatch: those who arrive while the first viewer plays the prefix share its suffix.
pub const REEL_MULTIVERSION_BATCH: u32 = 0;
/// VPatch: later viewers join too, and fetch what they missed as a patch.
pub const REEL_MULTIVERSION_PATCH: u32 = 1;

/// One rendition of a title.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_multiversion_version {
    /// Its bit rate.
    pub bps: f64,
    /// How often a viewing of it starts.
    pub requests_per_s: f64,
}
growable!(reel_multiversion_version, 16);

/// One video at constant bit rates.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_multiversion_title {
    /// Its playing time.
    pub duration_s: f64,
    /// Its versions, in any order. Plans and schedules name them by their index here.
    pub versions: *const reel_multiversion_version,
    /// At least 1.
    pub version_count: usize,
    /// The sizeof of a version.
    pub version_stride: usize,
}
growable!(reel_multiversion_title, 8 + 3 * size_of::<usize>());

/// A point of a retention curve, which is straight between its points and level after the last.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_multiversion_point {
    /// A share of the title's length, or seconds. The first is 0, and none is below the one before.
    pub position: f64,
    /// The share of viewers who are still watching there, from 0 to 1.
    pub reach: f64,
}
growable!(reel_multiversion_point, 16);

/// A catalogue, a cache and a way of sharing streams.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_multiversion_problem {
    /// The sizeof of this struct.
    pub size: usize,
    /// The catalogue.
    pub titles: *const reel_multiversion_title,
    /// At least 1.
    pub title_count: usize,
    /// The sizeof of a title.
    pub title_stride: usize,
    /// The cache that all titles share.
    pub cache_bytes: u64,
    /// The unit in which the cache is shared out.
    pub grain_bytes: u64,
    /// `REEL_MULTIVERSION_BATCH` or `REEL_MULTIVERSION_PATCH`.
    pub scheme: u32,
    /// 1 if the proxy can make lower versions from a higher one, as the paper assumes.
    pub transcode: u32,
    /// The cost of a bit from origin to proxy. If both costs are 0, this one counts as 1.
    pub origin_cost_per_bit: f64,
    /// The cost of a bit from proxy to client.
    pub client_cost_per_bit: f64,
    /// When viewers leave, for all titles. Thresholds and costs then take that into account, and
    /// the plan is not proved optimal: its `optimality_gap` is 1.
    pub retention: *const reel_multiversion_point,
    /// With 0, everyone plays to the end.
    pub retention_count: usize,
    /// The sizeof of a point.
    pub retention_stride: usize,
    /// 1 if the positions are seconds, 0 if they are shares of each title's length.
    pub retention_in_seconds: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_multiversion_problem, scheme);

/// The totals of a `reel_multiversion_plan`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_multiversion_plan_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// Mean traffic from the origin.
    pub origin_bps: f64,
    /// The same with no cache and no sharing.
    pub uncached_origin_bps: f64,
    /// The cost of both links.
    pub cost_per_s: f64,
    /// The size of the prefixes.
    pub cached_bytes: u64,
    /// No plan has less traffic than `origin_bps * (1 - optimality_gap)`.
    pub optimality_gap: f64,
    /// As in the problem.
    pub title_count: usize,
    /// The mean size of what the host holds of shared suffixes for viewers who are behind them. It
    /// is not part of the cache.
    pub relay_buffer_bytes: u64,
    /// The mean number of viewers whose stream is being transcoded.
    pub transcodes: f64,
}
growable!(reel_multiversion_plan_summary, origin_bps);

/// One title's part of a `reel_multiversion_plan`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_multiversion_title_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// Its traffic from the origin.
    pub origin_bps: f64,
    /// Its part of the cache.
    pub cached_bytes: u64,
    /// Its part of the relay buffer.
    pub relay_buffer_bytes: u64,
    /// Its part of the transcoding.
    pub transcodes: f64,
}
growable!(reel_multiversion_title_summary, origin_bps);

/// A version whose start is stored and whose suffix is shared.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_multiversion_prefix {
    /// Its index in the title's versions.
    pub version: usize,
    /// The stored playing time. It may be 0, since patching pays even then.
    pub cached_s: f64,
    /// The stored size.
    pub cached_bytes: u64,
    /// For how long after a suffix has started later viewers still join it.
    pub patch_threshold_s: f64,
}
growable!(reel_multiversion_prefix, cached_s);

/// The prefixes to store of a multi-rendition catalogue. It never changes.
pub struct reel_multiversion_plan(Guarded<(Problem, Plan)>);
handle!(reel_multiversion_plan, (Problem, Plan), "plan");

/// Copies a caller's problem, whose pointers follow the header's rules.
pub(super) unsafe fn read_problem(problem: *const reel_multiversion_problem) -> Result<Problem> {
    const SCHEMES: [(u32, Scheme); 2] = [
        (REEL_MULTIVERSION_BATCH, Scheme::Batch),
        (REEL_MULTIVERSION_PATCH, Scheme::Patch),
    ];
    const LIMIT: usize = REEL_MULTIVERSION_MAX_VERSIONS;
    // SAFETY: the caller's pointers follow the header's rules, and the helpers check the rest.
    let given = unsafe { abi::sized("problem", problem) }?;
    let scheme = abi::choice("scheme", given.scheme, &SCHEMES)?;
    let mut problem = Problem::new(scheme, Vec::new(), given.cache_bytes, given.grain_bytes);
    problem.transcode = abi::flag("transcode", given.transcode)?;
    let costs = (given.origin_cost_per_bit, given.client_cost_per_bit);
    if costs != (0.0, 0.0) {
        (problem.origin_cost_per_bit, problem.client_cost_per_bit) = costs;
    }
    abi::reserved(given.reserved)?;
    let points = (
        given.retention,
        given.retention_count,
        given.retention_stride,
    );
    // SAFETY: as above.
    let points = unsafe {
        abi::strided("retention", points, REEL_MULTIVERSION_MAX_POINTS, |point| {
            Ok((point.position, point.reach))
        })
    }?;
    problem.retention = match abi::flag("retention_in_seconds", given.retention_in_seconds)? {
        _ if points.is_empty() => None,
        true => Some(Retention::over_seconds(points)?),
        false => Some(Retention::over_shares(points)?),
    };
    let titles = (given.titles, given.title_count, given.title_stride);
    // Titles may share arrays, so a small input can stand for a huge one. Count before copying.
    let mut left = LIMIT;
    let count = |title: reel_multiversion_title| {
        let too_many = || {
            Error::invalid(
                "versions",
                format_args!("passes the limit of {LIMIT} in all"),
            )
        };
        left.checked_sub(title.version_count)
            .map(|rest| left = rest)
            .ok_or_else(too_many)
    };
    // SAFETY: as above.
    unsafe {
        abi::strided("titles", titles, LIMIT, count)?;
        problem.titles = abi::strided("titles", titles, LIMIT, |title| {
            let versions = (title.versions, title.version_count, title.version_stride);
            let versions = abi::strided("versions", versions, LIMIT, |v| {
                Ok(Version::new(v.bps, v.requests_per_s))
            })?;
            Ok(Title::new("", title.duration_s, versions))
        })?;
    }
    Ok(problem)
}

/// Plans a catalogue exactly, or to the gap that the plan reports. Free `*plan` with
/// `reel_multiversion_plan_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_plan_new(
    problem: *const reel_multiversion_problem,
    plan: *mut *mut reel_multiversion_plan,
) -> reel_status {
    abi::call(|| {
        // SAFETY: the caller's pointers follow the header's rules.
        let (out, problem) = unsafe { (Out::new("plan", plan)?, read_problem(problem)?) };
        let plan = multiversion_cache::plan(&problem)?;
        out.give((problem, plan))
    })
}

/// Frees a plan. Its schedulers stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_plan_free(plan: *mut reel_multiversion_plan) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(plan) }
}

/// Reads a plan's totals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_plan_describe(
    plan: *const reel_multiversion_plan,
    summary: *mut reel_multiversion_plan_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |(_, plan)| {
            OutSized::new("summary", summary)?.set(reel_multiversion_plan_summary {
                size: 0,
                origin_bps: plan.origin_bps,
                uncached_origin_bps: plan.uncached_origin_bps,
                cost_per_s: plan.cost_per_s,
                cached_bytes: plan.cached_bytes,
                optimality_gap: plan.optimality_gap,
                title_count: plan.titles.len(),
                relay_buffer_bytes: plan.relay_buffer_bytes,
                transcodes: plan.transcodes,
            })
        })
    }
}

/// Reads one title's totals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_plan_title(
    plan: *const reel_multiversion_plan,
    title: usize,
    summary: *mut reel_multiversion_title_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |(_, plan)| {
            let title = abi::element("title", &plan.titles, title)?;
            let (origin_bps, cached_bytes) = (title.origin_bps, title.cached_bytes);
            OutSized::new("summary", summary)?.set(reel_multiversion_title_summary {
                size: 0,
                origin_bps,
                cached_bytes,
                relay_buffer_bytes: title.relay_buffer_bytes,
                transcodes: title.transcodes,
            })
        })
    }
}

/// Lists a title's prefixes, ascending by version. With a transcoder there is at most one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_plan_prefixes(
    plan: *const reel_multiversion_plan,
    title: usize,
    prefixes: *mut reel_multiversion_prefix,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    let convert = |prefix: &multiversion_cache::Prefix| reel_multiversion_prefix {
        version: prefix.version,
        cached_s: prefix.cached_s,
        cached_bytes: prefix.cached_bytes,
        patch_threshold_s: prefix.patch_threshold_s,
    };
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |(_, plan)| {
            let planned = abi::element("title", &plan.titles, title)?.prefixes.iter();
            OutList::new("prefixes", prefixes, capacity, stride, count)?.set(planned.map(convert))
        })
    }
}
