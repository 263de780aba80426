//! Origin traffic against cache size, for a chart.
//!
//! Each point is a whole comparison, so a large catalogue is first made smaller. To every planner,
//! k equal titles are the same as one title with k times the bit rates, apart from the grain. Titles
//! that are nearly equal are merged in that way, and the error is of second order in their spread.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::comparison::Comparison;
use crate::error::Result;
use crate::schemes::sharing::Precision;
use crate::schemes::whole_titles::Ranking;
use crate::service::{Rendition, Service, Title};
use crate::setup::Setup;

/// So few titles are planned as they are.
const FEW_TITLES: usize = 2000;
/// Merging aims to leave at most one title in this many.
const SHRINK: usize = 8;
/// The bands of length and of demand in each doubling, tried from the finest.
const BANDS: [f64; 4] = [8.0, 4.0, 2.0, 1.0];
/// Grains are very fine beside a merged title, and closing the last gap would take most of the time.
const MERGED_GAP: f64 = 1e-3;

/// The traffic at one cache size.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The size.
    pub cache_bytes: u64,
    /// With the most requested titles kept whole.
    pub whole_titles_bps: f64,
    /// Under each of [`Setup::ALL`].
    pub origin_bps: Vec<f64>,
}

/// The traffic at several cache sizes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// In the order of the sizes.
    pub points: Vec<Point>,
    /// If similar titles were merged, so that the figures are close and not exact: how many were left.
    pub merged_titles: Option<usize>,
}

impl Sweep {
    /// Plans each of `cache_sizes` on all cores, and calls `on_point` after each.
    ///
    /// # Errors
    /// As [`Comparison::new`].
    pub fn new(
        service: &Service,
        cache_sizes: &[u64],
        grain_bytes: u64,
        on_point: impl Fn() + Sync,
    ) -> Result<Self> {
        service.check()?;
        let (ranking, merged) = rayon::join(|| Ranking::new(service), || smaller(service));
        let accepted_gap = if merged.is_some() { MERGED_GAP } else { 0.0 };
        let precision = Precision {
            grain_bytes,
            accepted_gap,
        };
        let planned = merged.as_ref().unwrap_or(service);
        let point = |&cache_bytes: &u64| {
            let comparison = Comparison::plan(planned, cache_bytes, precision, &|| {})?;
            on_point();
            Ok(Point {
                cache_bytes,
                whole_titles_bps: ranking.figures(cache_bytes).origin_bps,
                origin_bps: Vec::from_iter(
                    Setup::ALL
                        .iter()
                        .map(|&setup| comparison.figures(setup).origin_bps),
                ),
            })
        };
        Ok(Self {
            points: cache_sizes.par_iter().map(point).collect::<Result<_>>()?,
            merged_titles: merged.map(|merged| merged.titles.len()),
        })
    }
}

fn smaller(service: &Service) -> Option<Service> {
    if service.titles.len() <= FEW_TITLES {
        return None;
    }
    let mut titles = Vec::new();
    for bands in BANDS {
        titles = merged(service, bands);
        if titles.len() <= FEW_TITLES.max(service.titles.len() / SHRINK) {
            break;
        }
    }
    let mut smaller = Service::new(titles, service.ladder.clone());
    smaller.retention.clone_from(&service.retention);
    // Merged rates can pass the planners' limits, and then the titles stay as they are.
    smaller.check().is_ok().then_some(smaller)
}

/// Titles of one band of length and of demand.
struct Group {
    titles: f64,
    duration_s: f64,
    /// For each rendition: its bits, and those times its request rate.
    sums: Vec<(f64, f64)>,
}

fn merged(service: &Service, bands: f64) -> Vec<Title> {
    let band = |value: f64| (value.log2() * bands).floor() as i32;
    let (mut groups, mut places, mut key) = (Vec::new(), HashMap::new(), Vec::new());
    for title in &service.titles {
        key.clear();
        key.push(band(title.duration_s));
        match &title.ladder {
            Some(own) => key.extend(
                own.iter()
                    .map(|rung| band(rung.share * title.requests_per_s)),
            ),
            None => key.push(band(title.requests_per_s)),
        }
        let place = places.get(&key).copied().unwrap_or(groups.len());
        if place == groups.len() {
            places.insert(key.clone(), place);
            groups.push(Group {
                titles: 0.0,
                duration_s: 0.0,
                sums: vec![(0.0, 0.0); service.ladder.len()],
            });
        }
        let group = &mut groups[place];
        group.titles += 1.0;
        group.duration_s += title.duration_s;
        for (sum, rung) in group.sums.iter_mut().zip(service.ladder_of(title)) {
            let bits = rung.bps * title.duration_s;
            *sum = (
                sum.0 + bits,
                sum.1 + bits * rung.share * title.requests_per_s,
            );
        }
    }
    groups.iter().map(Group::as_title).collect()
}

impl Group {
    /// A title with the group's size and its traffic, rendition by rendition.
    fn as_title(&self) -> Title {
        let duration_s = self.duration_s / self.titles;
        let requests_per_s: f64 = self.sums.iter().map(|(bits, flow)| flow / bits).sum();
        let rung = |&(bits, flow): &(f64, f64)| {
            let share = match requests_per_s {
                0.0 => 1.0 / self.sums.len() as f64,
                _ => flow / bits / requests_per_s,
            };
            Rendition::new(bits / duration_s, share)
        };
        let mut title = Title::new("", duration_s, requests_per_s);
        title.ladder = Some(self.sums.iter().map(rung).collect());
        title
    }
}
