//! The report of `reelcache plan`.

use std::collections::BTreeSet;

use super::chart::{Chart, Series, Stroke, Unit};
use super::map::{self, Block, Strip};
use super::page::{Page, Row};
use crate::failure::Result;
use crate::plan::saved::{SavedPlan, SavedTitle};
use crate::plan::schemes::{Setup, whole_titles};
use crate::plan::service::Service;
use crate::plan::summary::Summary;
use crate::units;

/// The cache sizes that are planned for the chart, as shares of the largest.
const SIZES: [f64; 9] = [0.0, 0.02, 0.06, 0.125, 0.25, 0.375, 0.5, 0.75, 1.0];
const TOP_TITLES: usize = 6;

pub fn render(
    service: &Service,
    summary: &Summary,
    chosen: Setup,
    grain_bytes: u64,
) -> Result<String> {
    let plan = &summary.plan;
    let name = chosen.describe().0;
    let saved = |origin_bps: f64| match plan.uncached_origin_bps {
        0.0 => units::percent(0.0),
        uncached_bps => units::percent(1.0 - origin_bps / uncached_bps),
    };
    let finding = format!(
        "A cache of {} under the {name} scheme takes origin traffic from {} to {}, a saving of {}.",
        units::bytes(plan.cache_bytes),
        rounded_bps(plan.uncached_origin_bps),
        rounded_bps(plan.origin_bps),
        saved(plan.origin_bps),
    );
    let (catalogue_bytes, requests_per_s) = (service.total_bytes(), service.requests_per_s());
    let facts = [
        ("Titles", units::count(service.titles.len() as u64)),
        ("Renditions", service.ladder.len().to_string()),
        ("Catalogue", units::bytes(catalogue_bytes as u64)),
        ("Viewings a second", units::trimmed(requests_per_s, 4)),
    ];
    let mut page = Page::new("plan", &finding, &facts);

    page.section("Origin traffic against cache size", "");
    let chart = Chart {
        x: ("Cache size", Unit::Bytes),
        y: ("Origin traffic", Unit::BitsPerSecond),
        series: curves(
            service,
            chosen,
            &sizes(plan.cache_bytes, catalogue_bytes),
            grain_bytes,
        )?,
        mark: Some((plan.cache_bytes as f64, "this plan")),
    };
    chart.draw(&mut page);

    page.section(
        &format!("The schemes at {}", units::bytes(plan.cache_bytes)),
        "",
    );
    let rows = summary.comparison.iter().map(|row| Row {
        name: row.label.trim_start_matches(['*', ' ']).into(),
        detail: format!("needs {}", row.needs),
        cells: vec![rounded_bps(row.origin_bps), saved(row.origin_bps)],
        chosen: row.label.starts_with('*'),
    });
    page.table(&["Scheme", "Origin traffic", "Saved"], rows);

    page.section(
        "What is cached",
        &format!(
            "The most requested titles under {name}, then samples further down. Each rendition has \
             a lane, the lowest at the bottom, and what is stored is blue."
        ),
    );
    map::draw(&mut page, plan.ladder_bps.len(), strips(plan));
    Ok(page.finish(&summary.notes))
}

/// Three digits are enough for a sentence.
pub(super) fn rounded_bps(bps: f64) -> String {
    let (value, prefix) = units::scaled(bps);
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {prefix}bit/s")
}

/// From nothing to four times the cache, or to the whole catalogue.
fn sizes(cache_bytes: u64, catalogue_bytes: f64) -> Vec<u64> {
    let largest = match cache_bytes {
        0 => catalogue_bytes,
        _ => (4.0 * cache_bytes as f64).min(catalogue_bytes),
    };
    let mut sizes: Vec<_> = SIZES
        .iter()
        .map(|share| (share * largest).ceil() as u64)
        .collect();
    sizes.push(cache_bytes);
    sizes.sort_unstable();
    sizes.dedup();
    sizes
}

fn curves(
    service: &Service,
    chosen: Setup,
    sizes: &[u64],
    grain_bytes: u64,
) -> Result<Vec<Series>> {
    let mut curves = vec![Series {
        name: "whole titles".into(),
        colour: 7,
        stroke: Stroke::Plain,
        points: sizes
            .iter()
            .map(|&size| (size as f64, whole_titles(service, size).0))
            .collect(),
    }];
    let mut points = Setup::ALL.map(|_| Vec::new());
    for &size in sizes {
        let plans = Setup::plan_all(service, size, grain_bytes)?;
        for (points, plan) in points.iter_mut().zip(plans) {
            points.push((size as f64, plan.origin_bps));
        }
    }
    for (setup, points) in Setup::ALL.into_iter().zip(points) {
        curves.push(Series {
            name: setup.describe().0.into(),
            colour: setup.scheme as usize,
            stroke: match setup {
                _ if setup == chosen => Stroke::Strong,
                Setup {
                    transcode: true, ..
                } => Stroke::Dashed,
                _ => Stroke::Plain,
            },
            points,
        });
    }
    Ok(curves)
}

/// The top titles, then ranks that double, then the last title that is cached and the next.
fn strips(plan: &SavedPlan) -> Vec<Strip> {
    let mut titles: Vec<_> = plan.titles.iter().collect();
    titles.sort_by(|a, b| b.requests_per_s.total_cmp(&a.requests_per_s));
    let cached = titles
        .iter()
        .rposition(|title| title.cached_bytes > 0)
        .map_or(0, |at| at + 1);
    let next = |&rank: &usize| {
        Some(if rank < TOP_TITLES {
            rank + 1
        } else {
            2 * rank
        })
    };
    let samples =
        std::iter::successors(Some(1), next).take_while(|&rank| rank <= cached.max(TOP_TITLES));
    let ranks: BTreeSet<usize> = samples.chain([cached.max(1), cached + 1]).collect();
    (ranks.into_iter().filter(|&rank| rank <= titles.len()))
        .map(|rank| {
            let title = titles[rank - 1];
            Strip {
                name: title.id.clone(),
                detail: format!(
                    "no. {}, {} stored",
                    units::count(rank as u64),
                    units::bytes(title.cached_bytes)
                ),
                blocks: blocks(title, plan.ladder_of(title)),
            }
        })
        .collect()
}

fn blocks(title: &SavedTitle, ladder_bps: &[f64]) -> Vec<Block> {
    let mut blocks = Vec::new();
    for stretch in &title.stored {
        let block = |lane, fill: f64| Block {
            lane,
            from: stretch.from_s / title.duration_s,
            to: stretch.to_s / title.duration_s,
            fill: fill.min(1.0),
        };
        match stretch.rendition {
            Some(rendition) => blocks.push(block(rendition, 1.0)),
            // A scalable stream fills the lanes up to its stored rate.
            None => blocks.extend(ladder_bps.iter().enumerate().map(|(lane, bps)| {
                let below_bps = lane.checked_sub(1).map_or(0.0, |below| ladder_bps[below]);
                block(lane, (stretch.bps - below_bps) / (bps - below_bps))
            })),
        }
    }
    blocks
}
