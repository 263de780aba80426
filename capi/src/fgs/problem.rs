//! The planner's input.

use fgs_cache::{Client, Coding, Problem, Section, Strategy, Title, UtilityPoint};

use crate::abi::{self, Error, Result, growable};

/// The most titles in a `reel_fgs_problem`.
pub const REEL_FGS_MAX_TITLES: usize = 10_000_000;
/// The most clients × sections in a `reel_fgs_problem`, summed over its titles. For a title with
/// utility curves, its clients and their points count as further sections.
pub const REEL_FGS_MAX_CELLS: usize = 100_000_000;
const _: () = assert!(REEL_FGS_MAX_TITLES == fgs_cache::MAX_TITLES);
const _: () = assert!(REEL_FGS_MAX_CELLS == fgs_cache::MAX_CELLS);

/// Coding: one stream, cut to each class's rate.
pub const REEL_FGS_SCALABLE: u32 = 0;
/// Coding: a stream of its own for each class, as in HLS and DASH.
pub const REEL_FGS_REPLICATED: u32 = 1;

/// Strategy: the optimum over the whole catalogue.
pub const REEL_FGS_OPTIMAL: u32 = 0;
/// Baseline: equal cache for each title, and the budget in proportion to uncached traffic.
pub const REEL_FGS_EVEN_SPLIT: u32 = 1;
/// Baseline: equal cache, spent on as long a prefix as possible. Scalable, with no budget.
pub const REEL_FGS_MAX_LEN: u32 = 2;
/// Baseline: equal cache, spent on a prefix at the top rate. Scalable, with no budget.
pub const REEL_FGS_MAX_RATE: u32 = 3;

/// A stretch of a title that the same share of viewers play.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_section {
    /// Its playing time.
    pub duration_s: f64,
    /// The share of requests that play it, from 0 to 1.
    pub reach: f64,
}
growable!(reel_fgs_section, 16);

/// A corner of a utility curve.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_point {
    /// A streaming rate.
    pub bps: f64,
    /// Its worth, such as PSNR or VMAF.
    pub utility: f64,
}
growable!(reel_fgs_point, 16);

/// A class of clients with one bandwidth.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_client {
    /// The most that it can receive; at least the title's base rate.
    pub bps: f64,
    /// Its share of the title's requests. A title's shares add up to 1.
    pub share: f64,
    /// A concave curve that starts at or below the base rate, and is flat after its last point.
    pub utility: *const reel_fgs_point,
    /// With 0, utility is the streaming rate over `bps`.
    pub utility_count: usize,
    /// The sizeof of a point.
    pub utility_stride: usize,
}
growable!(reel_fgs_client, utility);

/// One video and its audience.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_title {
    /// How often a viewing starts.
    pub requests_per_s: f64,
    /// The rate of the base layer, which every class gets at least.
    pub base_bps: f64,
    /// The title from start to end.
    pub sections: *const reel_fgs_section,
    /// At least 1.
    pub section_count: usize,
    /// The sizeof of a section.
    pub section_stride: usize,
    /// The classes of clients, in any order.
    pub clients: *const reel_fgs_client,
    /// At least 1.
    pub client_count: usize,
    /// The sizeof of a client.
    pub client_stride: usize,
}
growable!(reel_fgs_title, 16 + 6 * size_of::<usize>());

/// A catalogue, a cache and, optionally, a limit on origin traffic.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_problem {
    /// The sizeof of this struct.
    pub size: usize,
    /// The catalogue.
    pub titles: *const reel_fgs_title,
    /// At least 1.
    pub title_count: usize,
    /// The sizeof of a title.
    pub title_stride: usize,
    /// The cache that all titles share.
    pub cache_bytes: u64,
    /// `REEL_FGS_SCALABLE` or `REEL_FGS_REPLICATED`.
    pub coding: u32,
    /// `REEL_FGS_OPTIMAL` or a baseline.
    pub strategy: u32,
    /// The traffic budget. Must be 0 without `has_budget`.
    pub origin_bps: f64,
    /// 1: maximise utility within `origin_bps`. 0: give every class its full rate, and minimise
    /// traffic.
    pub has_budget: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_fgs_problem, coding);

/// Copies a caller's problem, whose pointers follow the header's rules.
pub(super) unsafe fn read_problem(problem: *const reel_fgs_problem) -> Result<Problem> {
    const CODINGS: [(u32, Coding); 2] = [
        (REEL_FGS_SCALABLE, Coding::Scalable),
        (REEL_FGS_REPLICATED, Coding::Replicated),
    ];
    const STRATEGIES: [(u32, Strategy); 4] = [
        (REEL_FGS_OPTIMAL, Strategy::Optimal),
        (REEL_FGS_EVEN_SPLIT, Strategy::EvenSplit),
        (REEL_FGS_MAX_LEN, Strategy::MaxLen),
        (REEL_FGS_MAX_RATE, Strategy::MaxRate),
    ];
    // SAFETY: the caller vouches for the pointers, and the helpers check the rest.
    let given = unsafe { abi::sized("problem", problem) }?;
    abi::reserved(given.reserved)?;
    let mut problem = Problem::new(Vec::new(), given.cache_bytes);
    problem.coding = abi::choice("coding", given.coding, &CODINGS)?;
    problem.strategy = abi::choice("strategy", given.strategy, &STRATEGIES)?;
    problem.origin_bps = abi::flag("has_budget", given.has_budget)?.then_some(given.origin_bps);
    if problem.origin_bps.is_none() && given.origin_bps != 0.0 {
        return Err(Error::invalid("origin_bps", "is set, but has_budget is 0"));
    }
    let titles = (given.titles, given.title_count, given.title_stride);
    // Titles may share arrays, so a small input can stand for a huge one. Count before copying.
    let mut cells = 0;
    // SAFETY: as above.
    unsafe {
        abi::strided("titles", titles, REEL_FGS_MAX_TITLES, |title| {
            count_cells(title, &mut cells)
        })?;
        problem.titles = abi::strided("titles", titles, REEL_FGS_MAX_TITLES, |title| {
            read_title(title)
        })?;
    }
    Ok(problem)
}

unsafe fn count_cells(title: reel_fgs_title, cells: &mut usize) -> Result {
    let mut add = |field, per_client: usize| {
        *cells = cells.saturating_add(title.client_count.max(1).saturating_mul(per_client));
        if *cells > REEL_FGS_MAX_CELLS {
            return Err(Error::invalid(
                field,
                format_args!("takes clients × sections past the limit of {REEL_FGS_MAX_CELLS}"),
            ));
        }
        Ok(())
    };
    add("clients", 1)?;
    add("sections", title.section_count.saturating_sub(1))?;
    let clients = (title.clients, title.client_count, title.client_stride);
    // SAFETY: the caller vouches for the title's pointers.
    unsafe {
        abi::strided("clients", clients, REEL_FGS_MAX_CELLS, |client| {
            add("utility", client.utility_count)
        })
    }
    .map(drop)
}

unsafe fn read_title(title: reel_fgs_title) -> Result<Title> {
    let sections = (title.sections, title.section_count, title.section_stride);
    let clients = (title.clients, title.client_count, title.client_stride);
    // SAFETY: the caller vouches for the title's pointers.
    unsafe {
        let sections = abi::strided("sections", sections, REEL_FGS_MAX_CELLS, |s| {
            Ok(Section::new(s.duration_s, s.reach))
        })?;
        let clients = abi::strided("clients", clients, REEL_FGS_MAX_CELLS, |client| {
            let points = (client.utility, client.utility_count, client.utility_stride);
            let points = abi::strided("utility", points, REEL_FGS_MAX_CELLS, |p| {
                Ok(UtilityPoint::new(p.bps, p.utility))
            })?;
            Ok(Client::new(client.bps, client.share).with_utility(points))
        })?;
        Ok(Title::new(
            "",
            title.requests_per_s,
            title.base_bps,
            sections,
            clients,
        ))
    }
}
