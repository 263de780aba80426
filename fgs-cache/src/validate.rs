//! The limits of a problem. Within them no product of inputs overflows.

use crate::error::within;
use crate::{Client, Coding, Error, Problem, Section, Strategy, Title};

/// The most titles in a problem.
pub const MAX_TITLES: usize = 10_000_000;
/// The most cells in a problem, which bounds its time and memory. A title has
/// clients × sections cells; with utility curves, clients × (sections + clients + points).
pub const MAX_CELLS: usize = 100_000_000;

pub(crate) const MAX_BPS: f64 = 1e12;
pub(crate) const MAX_SECONDS: f64 = 1e9;

pub(crate) fn check(problem: &Problem) -> Result<(), Error> {
    let count = problem.titles.len();
    if !(1..=MAX_TITLES).contains(&count) {
        let reason = format_args!("must hold 1 to {MAX_TITLES} titles, not {count}");
        return Err(Error::invalid("titles", reason));
    }
    if let Some(budget) = problem
        .origin_bps
        .filter(|bps| !(0.0..f64::INFINITY).contains(bps))
    {
        let reason = format_args!("must be finite and not negative, not {budget:?}");
        return Err(Error::invalid("origin_bps", reason));
    }
    if matches!(problem.strategy, Strategy::MaxLen | Strategy::MaxRate)
        && (problem.origin_bps.is_some() || problem.coding != Coding::Scalable)
    {
        let reason = "max_len and max_rate need scalable coding and no origin_bps";
        return Err(Error::invalid("strategy", reason));
    }
    let mut cells = 0usize;
    for (index, title) in problem.titles.iter().enumerate() {
        cells = cells.saturating_add(cells_of(title));
        if cells > MAX_CELLS {
            let reason = format_args!("takes clients × sections past {MAX_CELLS} in all");
            return Err(Error::invalid(format_args!("titles[{index}]"), reason));
        }
        check_title(title).map_err(|error| error.at("titles", index))?;
    }
    Ok(())
}

fn cells_of(title: &Title) -> usize {
    let points: usize = title
        .clients
        .iter()
        .map(|client| client.utility.len())
        .sum();
    let slabs = if points > 0 {
        points + title.clients.len()
    } else {
        0
    };
    title
        .clients
        .len()
        .saturating_mul(title.sections.len() + slabs)
}

fn check_title(title: &Title) -> Result<(), Error> {
    within("requests_per_s", title.requests_per_s, 0.0..=1e9)?;
    within("base_bps", title.base_bps, 0.0..=MAX_BPS)?;
    for (field, count) in [
        ("sections", title.sections.len()),
        ("clients", title.clients.len()),
    ] {
        if count == 0 {
            return Err(Error::invalid(field, "must not be empty"));
        }
    }
    for (index, section) in title.sections.iter().enumerate() {
        check_section(section).map_err(|error| error.at("sections", index))?;
    }
    for (index, client) in title.clients.iter().enumerate() {
        check_client(client, title.base_bps).map_err(|error| error.at("clients", index))?;
    }
    let shares: f64 = title.clients.iter().map(|client| client.share).sum();
    if (shares - 1.0).abs() > 1e-6 {
        return Err(Error::invalid(
            "clients",
            format_args!("the shares must add up to 1, not {shares}"),
        ));
    }
    Ok(())
}

fn check_section(section: &Section) -> Result<(), Error> {
    within("duration_s", section.duration_s, 1e-6..=MAX_SECONDS)?;
    within("reach", section.reach, 0.0..=1.0)
}

fn check_client(client: &Client, base_bps: f64) -> Result<(), Error> {
    within("bps", client.bps, 1.0..=MAX_BPS)?;
    if client.bps < base_bps {
        return Err(Error::invalid(
            "bps",
            format_args!("is below base_bps, {base_bps}"),
        ));
    }
    within("share", client.share, 0.0..=1.0)?;
    client.check_utility(base_bps)
}
