//! The limits of a problem. Within them no product of inputs overflows.

use crate::error::{require, within};
use crate::{Error, Problem};

/// The most versions in a problem, over all its titles.
pub const MAX_VERSIONS: usize = 10_000_000;
/// Keeps sums of grains within `i64`.
const MAX_CATALOGUE_BYTES: f64 = 1e18;

pub(crate) fn check(problem: &Problem) -> Result<(), Error> {
    require(!problem.titles.is_empty(), "titles", "must not be empty")?;
    require(problem.grain_bytes > 0, "grain_bytes", "must be at least 1")?;
    within(
        "origin_cost_per_bit",
        problem.origin_cost_per_bit,
        0.0,
        1e12,
    )?;
    within(
        "client_cost_per_bit",
        problem.client_cost_per_bit,
        0.0,
        1e12,
    )?;
    let (mut versions, mut bytes) = (0, 0.0);
    for (index, title) in problem.titles.iter().enumerate() {
        within(
            format_args!("titles[{index}].duration_s"),
            title.duration_s,
            1e-6,
            1e9,
        )?;
        let list = format_args!("titles[{index}].versions");
        versions += title.versions.len();
        require(!title.versions.is_empty(), list, "must not be empty")?;
        require(
            versions <= MAX_VERSIONS,
            list,
            format_args!("passes {MAX_VERSIONS} versions in all"),
        )?;
        for (index, version) in title.versions.iter().enumerate() {
            within(format_args!("{list}[{index}].bps"), version.bps, 1.0, 1e12)?;
            within(
                format_args!("{list}[{index}].requests_per_s"),
                version.requests_per_s,
                0.0,
                1e9,
            )?;
            bytes += version.bps * title.duration_s / 8.0;
        }
        require(
            bytes <= MAX_CATALOGUE_BYTES,
            list,
            "takes the catalogue past 10^18 bytes",
        )?;
    }
    Ok(())
}
