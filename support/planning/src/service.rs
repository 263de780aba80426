//! A video service as the planners need it: titles, their demand, a ladder and how people watch.

use multiversion_cache::Retention;
use reelcache_ingest::Catalogue;

use crate::error::{Error, Result};

/// Past this many sections in a title, multiversion-cache sums the curve anew for every trial.
const QUICK_SECTIONS: usize = 4096;
/// The most renditions × sections over all such titles.
const MAX_SLOW_CELLS: usize = 100_000_000;

/// One video.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Title {
    /// Any text. It is only copied to the plan.
    pub id: String,
    /// Its playing time.
    pub duration_s: f64,
    /// How often a viewing starts.
    pub requests_per_s: f64,
    /// The number in the URL of its first segment. It is only copied to the plan.
    pub first_segment: Option<u64>,
    /// Its own rate and share for each of the service's renditions.
    pub ladder: Option<Vec<Rendition>>,
}

impl Title {
    /// A title with the service's ladder.
    pub fn new(id: impl Into<String>, duration_s: f64, requests_per_s: f64) -> Self {
        Self {
            id: id.into(),
            duration_s,
            requests_per_s,
            first_segment: None,
            ladder: None,
        }
    }

    /// The titles of a catalogue. With `requests_per_s`, their demands are scaled to that total.
    ///
    /// # Errors
    /// If the demands add up to more than a number can hold.
    pub fn from_catalogue(catalogue: Catalogue, requests_per_s: Option<f64>) -> Result<Vec<Self>> {
        let demand: f64 = catalogue.titles.iter().map(|title| title.demand).sum();
        if !demand.is_finite() {
            return Err(Error::invalid(
                "the catalogue's views add up to more than a number can hold",
            ));
        }
        let titles = catalogue.titles.into_iter().map(|title| {
            let own = match requests_per_s {
                Some(total) if demand > 0.0 => title.demand / demand * total,
                _ => title.demand,
            };
            Self::new(title.id, title.duration_s, own)
        });
        Ok(titles.collect())
    }
}

/// One rung of a ladder.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Rendition {
    /// Its bit rate.
    pub bps: f64,
    /// Its share of the viewers.
    pub share: f64,
}

impl Rendition {
    /// A rendition of `bps` that a `share` of the viewers watch.
    pub fn new(bps: f64, share: f64) -> Self {
        Self { bps, share }
    }
}

/// The curve of a file or a log, as the planners take it.
///
/// # Errors
/// If it has too many points, or a position past 10¹² seconds.
pub fn retention(curve: &reelcache_ingest::Retention) -> Result<Retention> {
    let points = curve.points().to_vec();
    Ok(match curve.is_in_seconds() {
        true => Retention::over_seconds(points)?,
        false => Retention::over_shares(points)?,
    })
}

/// A catalogue and its audience.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Service {
    /// At least one.
    pub titles: Vec<Title>,
    /// Ascending by rate. The shares add up to 1.
    pub ladder: Vec<Rendition>,
    /// When viewers leave. Without it, everyone plays to the end.
    pub retention: Option<Retention>,
    /// The length of a segment, if the titles' times were reckoned by it. It is copied to the plan.
    pub segment_s: Option<f64>,
}

impl Service {
    /// A service whose viewers play to the end. The ladder may come in any order.
    pub fn new(titles: Vec<Title>, mut ladder: Vec<Rendition>) -> Self {
        ladder.sort_by(|a, b| a.bps.total_cmp(&b.bps));
        Self {
            titles,
            ladder,
            retention: None,
            segment_s: None,
        }
    }

    /// The size of every rendition of every title.
    pub fn total_bytes(&self) -> f64 {
        self.titles.iter().map(|title| self.bytes(title)).sum()
    }

    /// How often a viewing of any title starts.
    pub fn requests_per_s(&self) -> f64 {
        self.titles.iter().map(|title| title.requests_per_s).sum()
    }

    /// The traffic from the origin with no cache.
    pub fn uncached_origin_bps(&self) -> f64 {
        self.titles.iter().map(|title| self.title_bps(title)).sum()
    }

    pub(crate) fn ladder_of<'a>(&'a self, title: &'a Title) -> &'a [Rendition] {
        title.ladder.as_ref().unwrap_or(&self.ladder)
    }

    /// The size of all renditions of `title`.
    pub(crate) fn bytes(&self, title: &Title) -> f64 {
        title.duration_s * self.ladder_of(title).iter().map(|r| r.bps).sum::<f64>() / 8.0
    }

    /// The traffic of `title` with no cache.
    pub(crate) fn title_bps(&self, title: &Title) -> f64 {
        let played_s = (self.retention.as_ref())
            .map_or(title.duration_s, |curve| curve.played_s(title.duration_s));
        let mean_bps: f64 = self.ladder_of(title).iter().map(|r| r.bps * r.share).sum();
        title.requests_per_s * played_s * mean_bps
    }

    pub(crate) fn check(&self) -> Result<()> {
        let refuse = |field: std::fmt::Arguments, reason| {
            Err(Error::invalid(format_args!("{field}: {reason}")))
        };
        if self.titles.is_empty() {
            return refuse(format_args!("titles"), "must not be empty");
        }
        if let Some(reason) = fault(&self.ladder) {
            return refuse(format_args!("ladder"), reason);
        }
        for (index, title) in self.titles.iter().enumerate() {
            let own_fault = title.ladder.as_ref().and_then(|own| {
                fault(own)
                    .or((own.len() != self.ladder.len())
                        .then_some("must be as long as the service's"))
            });
            let (field, reason) = match own_fault {
                Some(reason) => ("ladder", reason),
                _ if !(1e-6..=1e9).contains(&title.duration_s) => {
                    ("duration_s", "must be from 1e-6 to 1e9")
                }
                _ if !(0.0..=1e9).contains(&title.requests_per_s) => {
                    ("requests_per_s", "must be from 0 to 1e9")
                }
                _ => continue,
            };
            return refuse(format_args!("titles[{index}].{field}"), reason);
        }
        self.check_curve_length()
    }

    fn check_curve_length(&self) -> Result<()> {
        let longest_s = self
            .titles
            .iter()
            .fold(0.0, |most, t| t.duration_s.max(most));
        let count = |curve: &Retention, duration_s| curve.sections(duration_s).count();
        let Some(curve) =
            (self.retention.as_ref()).filter(|curve| count(curve, longest_s) > QUICK_SECTIONS)
        else {
            return Ok(());
        };
        let mut cells = 0;
        for title in &self.titles {
            cells += self.ladder.len() * count(curve, title.duration_s);
            if cells > MAX_SLOW_CELLS {
                return Err(Error::invalid(format_args!(
                    "the retention curve has too many points for {} titles; thin it to {QUICK_SECTIONS} or fewer",
                    self.titles.len()
                )));
            }
        }
        Ok(())
    }
}

fn fault(ladder: &[Rendition]) -> Option<&'static str> {
    let shares: f64 = ladder.iter().map(|rung| rung.share).sum();
    if !ladder.is_sorted_by(|a, b| a.bps < b.bps)
        || ladder.iter().any(|rung| !(1.0..=1e12).contains(&rung.bps))
    {
        Some("the rates must ascend, from 1 bit/s to 1 Tbit/s")
    } else if (shares - 1.0).abs() > 1e-6
        || ladder.iter().any(|rung| !(0.0..=1.0).contains(&rung.share))
    {
        Some("the shares must be from 0 to 1, and add up to 1")
    } else {
        None
    }
}
