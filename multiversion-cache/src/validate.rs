//! The limits of a problem. Within them no product of inputs overflows.

use std::fmt::Display;

use crate::error::{require, within};
use crate::{Error, Prefix, Problem, Title};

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
    within("accepted_gap", problem.accepted_gap, 0.0, 1.0)?;
    let (mut versions, mut bytes) = (0, 0.0);
    for (index, title) in problem.titles.iter().enumerate() {
        check_title(format_args!("titles[{index}]"), title)?;
        let list = format_args!("titles[{index}].versions");
        versions += title.versions.len();
        require(
            versions <= MAX_VERSIONS,
            list,
            format_args!("passes {MAX_VERSIONS} versions in all"),
        )?;
        bytes += title.versions.iter().map(|v| v.bps).sum::<f64>() * title.duration_s / 8.0;
        require(
            bytes <= MAX_CATALOGUE_BYTES,
            list,
            "takes the catalogue past 10^18 bytes",
        )?;
    }
    Ok(())
}

pub(crate) fn check_title(name: impl Display, title: &Title) -> Result<(), Error> {
    within(
        format_args!("{name}.duration_s"),
        title.duration_s,
        1e-6,
        1e9,
    )?;
    let list = format_args!("{name}.versions");
    require(!title.versions.is_empty(), list, "must not be empty")?;
    for (index, version) in title.versions.iter().enumerate() {
        within(format_args!("{list}[{index}].bps"), version.bps, 1.0, 1e12)?;
        within(
            format_args!("{list}[{index}].requests_per_s"),
            version.requests_per_s,
            0.0,
            1e9,
        )?;
    }
    Ok(())
}

pub(crate) fn check_index(field: impl Display, index: usize, count: usize) -> Result<(), Error> {
    require(
        index < count,
        field,
        format_args!("is {index}, but there are only {count}"),
    )
}

pub(crate) fn check_prefixes(
    list: impl Display + Copy,
    title: &Title,
    prefixes: &[Prefix],
    transcode: bool,
) -> Result<(), Error> {
    require(
        !transcode || prefixes.len() <= 1,
        list,
        "must hold at most one with a transcoder",
    )?;
    require(
        prefixes.is_sorted_by(|a, b| a.version < b.version),
        list,
        "must ascend by version",
    )?;
    for (index, prefix) in prefixes.iter().enumerate() {
        check_index(
            format_args!("{list}[{index}].version"),
            prefix.version,
            title.versions.len(),
        )?;
        for (field, seconds) in [
            ("cached_s", prefix.cached_s),
            ("patch_threshold_s", prefix.patch_threshold_s),
        ] {
            within(
                format_args!("{list}[{index}].{field}"),
                seconds,
                0.0,
                title.duration_s,
            )?;
        }
    }
    Ok(())
}
