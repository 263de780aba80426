//! A video service as the planners need it: titles, their demand, a ladder and how people watch.

use reelcache_ingest::{Catalogue, Demand, Retention};

use crate::failure::{Failure, Result};
use crate::inputs::{LogCounts, check_rates};
use crate::units;

const DEFAULT_LADDER_BPS: [f64; 5] = [400e3, 800e3, 1.6e6, 3e6, 5e6];
const DEFAULT_REQUESTS_PER_S: f64 = 1.0;

pub struct Title {
    pub id: String,
    pub duration_s: f64,
    pub requests_per_s: f64,
    /// These two come from logs. The ladder has a rung for each of the service's.
    pub first_segment: Option<u64>,
    pub ladder: Option<Vec<Rendition>>,
}

pub struct Rendition {
    pub bps: f64,
    pub share: f64,
}

pub struct Service {
    pub titles: Vec<Title>,
    /// Ascending. The shares add up to 1.
    pub ladder: Vec<Rendition>,
    /// Without one, everyone plays to the end.
    pub retention: Option<Retention>,
    /// What was assumed or skipped.
    pub notes: Vec<String>,
    pub log: Option<LogCounts>,
    pub segment_s: Option<f64>,
}

impl Service {
    pub fn new(
        catalogue: Catalogue,
        retention: Option<Retention>,
        rates_bps: &[f64],
        shares: &[f64],
        requests_per_s: Option<f64>,
    ) -> Result<Self> {
        let mut notes = catalogue.notes;
        notes.extend(retention.iter().flat_map(|curve| curve.notes.clone()));
        let ladder = ladder(rates_bps, shares, &mut notes)?;
        let requests_per_s = match (requests_per_s, catalogue.demand) {
            (None, Demand::Views) => {
                notes.push(format!("Assumed {DEFAULT_REQUESTS_PER_S} viewing a second in all; set --requests-per-s."));
                Some(DEFAULT_REQUESTS_PER_S)
            }
            (given, _) => given,
        };
        let demand: f64 = catalogue.titles.iter().map(|title| title.demand).sum();
        if !demand.is_finite() {
            return Err(Failure::bad_input(
                "the catalogue's views add up to more than a number can hold",
            ));
        }
        let titles = catalogue.titles.into_iter().map(|title| Title {
            requests_per_s: match requests_per_s {
                Some(total) if demand > 0.0 => title.demand / demand * total,
                _ => title.demand,
            },
            id: title.id,
            duration_s: title.duration_s,
            first_segment: None,
            ladder: None,
        });
        Ok(Self {
            titles: titles.collect(),
            ladder,
            retention,
            notes,
            log: None,
            segment_s: None,
        })
    }

    pub fn ladder_of<'a>(&'a self, title: &'a Title) -> &'a [Rendition] {
        title.ladder.as_ref().unwrap_or(&self.ladder)
    }

    pub fn sections(&self, title: &Title) -> Vec<fgs_cache::Section> {
        let Some(retention) = &self.retention else {
            return vec![fgs_cache::Section::new(title.duration_s, 1.0)];
        };
        let sections = retention.sections(title.duration_s).into_iter();
        // The planner takes no section under a microsecond, which a step in the curve can leave.
        sections
            .map(|section| fgs_cache::Section::new(section.duration_s.max(1e-6), section.reach))
            .collect()
    }

    /// The size of all renditions of `title`.
    pub fn bytes(&self, title: &Title) -> f64 {
        title.duration_s
            * self
                .ladder_of(title)
                .iter()
                .map(|rendition| rendition.bps)
                .sum::<f64>()
            / 8.0
    }

    /// The size of the whole catalogue.
    pub fn total_bytes(&self) -> f64 {
        self.titles.iter().map(|title| self.bytes(title)).sum()
    }

    pub fn requests_per_s(&self) -> f64 {
        self.titles.iter().map(|title| title.requests_per_s).sum()
    }

    pub fn uncached_origin_bps(&self, title: &Title) -> f64 {
        let played_s: f64 = self
            .sections(title)
            .iter()
            .map(|s| s.duration_s * s.reach)
            .sum();
        title.requests_per_s
            * played_s
            * self
                .ladder_of(title)
                .iter()
                .map(|r| r.bps * r.share)
                .sum::<f64>()
    }
}

fn ladder(given_bps: &[f64], shares: &[f64], notes: &mut Vec<String>) -> Result<Vec<Rendition>> {
    let rates = if given_bps.is_empty() {
        &DEFAULT_LADDER_BPS
    } else {
        given_bps
    };
    if given_bps.is_empty() {
        let rates = DEFAULT_LADDER_BPS.map(units::bps).join(", ");
        notes.push(format!("Assumed renditions of {rates}; set --ladder."));
    }
    check_rates(rates)?;
    let shares = match shares.len() {
        0 => {
            if rates.len() > 1 {
                notes.push("Assumed that all renditions are watched equally; set --shares.".into());
            }
            vec![1.0 / rates.len() as f64; rates.len()]
        }
        count if count == rates.len() => fractions(shares)?,
        count => {
            let renditions = rates.len();
            return Err(Failure::bad_input(format_args!(
                "--shares: {count} shares for {renditions} renditions"
            )));
        }
    };
    let mut ladder: Vec<_> = rates
        .iter()
        .zip(shares)
        .map(|(&bps, share)| Rendition { bps, share })
        .collect();
    ladder.sort_by(|a, b| a.bps.total_cmp(&b.bps));
    Ok(ladder)
}

/// Percentages or fractions, as fractions.
fn fractions(shares: &[f64]) -> Result<Vec<f64>> {
    if let Some(index) = shares
        .iter()
        .position(|share| !(0.0..=100.0).contains(share))
    {
        let share = shares[index];
        return Err(Failure::bad_input(format_args!(
            "--shares[{index}]: must be from 0 to 100, not {share}"
        )));
    }
    let sum: f64 = shares.iter().sum();
    // Thirds written as 33.3 still add up.
    if [1.0, 100.0]
        .iter()
        .all(|whole| (sum / whole - 1.0).abs() > 0.002)
    {
        let sum = units::trimmed(sum, 6);
        return Err(Failure::bad_input(format_args!(
            "--shares: must add up to 100 or to 1, not {sum}"
        )));
    }
    Ok(shares.iter().map(|share| share / sum).collect())
}
