//! The report of `reelcache plan`.

use std::collections::BTreeSet;

use reelcache_planning::{Point, Service, Setup, Sweep};
use reelcache_saved_plan::{SavedPlan, SavedTitle};

use super::axis::Unit;
use super::chart::{Chart, Colour, Series, Stroke};
use super::map::{self, Block, Strip};
use super::opening::{Opening, assumptions_among};
use super::page::{Page, Row};
use crate::failure::Result;
use crate::inputs::LogCounts;
use crate::plan::summary::{NEEDS_EXPLAINED, Summary, describe};
use crate::progress;
use crate::units::{self, rounded_bps};

/// The cache sizes that are planned for the chart, as shares of the largest.
const SIZES: [f64; 9] = [0.0, 0.02, 0.06, 0.125, 0.25, 0.375, 0.5, 0.75, 1.0];
const TOP_TITLES: usize = 6;
const WHOLE_TITLES: &str = "whole titles";

pub fn render(
    service: &Service,
    summary: &Summary,
    chosen: Setup,
    grain_bytes: u64,
    input: String,
) -> Result<String> {
    let plan = &summary.plan;
    let name = describe(chosen).0;
    let mut page = Page::new(opening(service, summary, chosen, input));

    let sizes = other_sizes(plan.cache_bytes, service.total_bytes());
    let bar = progress::bar("Charting", Some(sizes.len() as u64));
    let sweep = Sweep::new(service, &sizes, grain_bytes, || bar.inc(1))?;
    drop(bar);
    let method = sweep.merged_titles.map(|count| {
        let count = units::count(count as u64);
        format!("The other sizes are planned on {count} groups of similar titles, so they are close but not exact.")
    });
    page.section(
        "Origin traffic against cache size",
        &method.unwrap_or_default(),
    );
    let chart = Chart {
        x: ("Cache size", Unit::Bytes),
        y: ("Origin traffic", Unit::BitsPerSecond),
        series: curves(&sweep, summary, chosen),
        mark: Some((plan.cache_bytes as f64, "this plan")),
        limit: None,
    };
    chart.draw(&mut page);

    page.section(
        &format!("The schemes at {}", units::bytes(plan.cache_bytes)),
        &NEEDS_EXPLAINED.replace('\n', " "),
    );
    let rows = summary.comparison.iter().map(|row| Row {
        name: row.name.into(),
        detail: format!("needs {}", row.needs),
        cells: [
            [rounded_bps(row.origin_bps), saving(plan, row.origin_bps)],
            row.need_cells(),
        ]
        .concat(),
        chosen: row.is_chosen,
    });
    page.table(
        &[
            "Scheme",
            "Origin traffic",
            "Saved",
            "Relay buffer",
            "Transcodes",
        ],
        rows,
    );

    page.section(
        "What is cached",
        &format!(
            "Blue is what {name} stores of the most requested titles, then of samples further down. \
             Each rendition has a lane, along the title's playing time."
        ),
    );
    map::draw(&mut page, strips(plan));
    Ok(page.finish(&summary.notes))
}

fn opening(service: &Service, summary: &Summary, chosen: Setup, input: String) -> Opening {
    let (plan, (name, needs)) = (&summary.plan, describe(chosen));
    let whole_titles = summary
        .comparison
        .iter()
        .find(|row| row.name == WHOLE_TITLES);
    let whole_bps = whole_titles.map_or(plan.uncached_origin_bps, |row| row.origin_bps);
    let against_whole = match units::change(whole_bps, plan.origin_bps) {
        Some(change) => format!("{change} than"),
        None => "about as much as".into(),
    };
    Opening {
        command: "plan",
        input,
        doubts: LogCounts::doubts(summary.log.as_ref()),
        finding: format!(
            "A cache of {} under the {name} scheme leaves {} to the origin, {against_whole} storing \
             the most popular titles whole.",
            units::bytes(plan.cache_bytes),
            rounded_bps(plan.origin_bps),
        ),
        comparison: vec![
            format!("Whole titles leave {}.", rounded_bps(whole_bps)),
            format!(
                "Against no cache, the plan takes origin traffic from {} to {}, a saving of {}.",
                rounded_bps(plan.uncached_origin_bps),
                rounded_bps(plan.origin_bps),
                saving(plan, plan.origin_bps),
            ),
            format!("It needs {needs}."),
        ],
        assumptions: assumptions_among(&summary.notes),
        facts: vec![
            ("Titles", units::count(service.titles.len() as u64)),
            ("Renditions", service.ladder.len().to_string()),
            ("Catalogue", units::bytes(service.total_bytes() as u64)),
            (
                "Viewings a second",
                units::trimmed(service.requests_per_s(), 4),
            ),
        ],
    }
}

/// Against no cache.
fn saving(plan: &SavedPlan, origin_bps: f64) -> String {
    match plan.uncached_origin_bps {
        0.0 => units::percent(0.0),
        uncached_bps => units::percent(1.0 - origin_bps / uncached_bps),
    }
}

/// From nothing to four times the cache, or to the whole catalogue, without the plan's own size.
fn other_sizes(cache_bytes: u64, catalogue_bytes: f64) -> Vec<u64> {
    let largest = match cache_bytes {
        0 => catalogue_bytes,
        _ => (4.0 * cache_bytes as f64).min(catalogue_bytes),
    };
    let mut sizes: Vec<_> = SIZES
        .iter()
        .map(|share| (share * largest).ceil() as u64)
        .collect();
    sizes.retain(|&size| size != cache_bytes);
    sizes.dedup();
    sizes
}

/// The sweep's lines, each through the summary's own figure at the plan's size.
fn curves(sweep: &Sweep, summary: &Summary, chosen: Setup) -> Vec<Series> {
    let line = |name: &str, colour, stroke, origin_bps: &dyn Fn(&Point) -> f64| {
        let own = summary.comparison.iter().filter(|row| row.name == name);
        let own = own.map(|row| (summary.plan.cache_bytes as f64, row.origin_bps));
        let others =
            (sweep.points.iter()).map(|point| (point.cache_bytes as f64, origin_bps(point)));
        let mut points: Vec<_> = others.chain(own).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Series {
            name: name.into(),
            colour,
            stroke,
            has_dots: false,
            points,
        }
    };
    let mut curves = vec![line(
        WHOLE_TITLES,
        Colour::Baseline,
        Stroke::Plain,
        &|point| point.whole_titles_bps,
    )];
    for (index, &setup) in Setup::ALL.iter().enumerate() {
        let stroke = match setup.transcode() {
            true => Stroke::Dashed,
            false => Stroke::Plain,
        };
        let colour = match setup == chosen {
            true => Colour::Accent,
            false => Colour::Other(1 + setup.scheme() as usize),
        };
        curves.push(line(describe(setup).0, colour, stroke, &|point| {
            point.origin_bps[index]
        }));
    }
    curves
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
                duration_s: title.duration_s,
                lanes_bps: plan.ladder_of(title).to_vec(),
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
