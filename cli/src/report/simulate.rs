//! The report of `reelcache simulate`.

use std::collections::{BTreeMap, HashMap};

use reelcache_ingest::TitleNames;
use reelcache_simulator::Trace;

use super::chart::{Chart, Series, Stroke, Unit};
use super::map::{self, Block, Strip};
use super::page::{Page, Row};
use crate::failure::Result;
use crate::simulate::policies::PolicyName;
use crate::simulate::results::{Outcome, Report, ratio};
use crate::units;

const TOP_TITLES: usize = 10;
/// A longer title is drawn with several segments to a cell.
const MOST_CELLS: u64 = 200;

/// One of the titles with the most requested bytes.
pub struct TopTitle {
    pub id: u64,
    bytes: u64,
    first_segment: u64,
    last_segment: u64,
}

pub fn top_titles(trace: &Trace) -> Result<Vec<TopTitle>> {
    let mut titles = HashMap::new();
    trace.for_each(|request| {
        let (id, segment) = (request.key.title, request.key.segment);
        let new = TopTitle {
            id,
            bytes: 0,
            first_segment: segment,
            last_segment: segment,
        };
        let title = titles.entry(id).or_insert(new);
        title.bytes += request.size_bytes;
        title.first_segment = title.first_segment.min(segment);
        title.last_segment = title.last_segment.max(segment);
    })?;
    let mut titles: Vec<_> = titles.into_values().collect();
    titles.sort_unstable_by_key(|title| (std::cmp::Reverse(title.bytes), title.id));
    titles.truncate(TOP_TITLES);
    Ok(titles)
}

pub fn render(report: &Report, top: &[TopTitle], names: &TitleNames) -> String {
    // Belady cannot be built, and blocking a request is no way to save traffic.
    let rank = |run: &&Outcome| {
        let unserved_bytes = run.tally.origin_bytes + run.tally.blocked_bytes;
        (run.policy == PolicyName::Belady, unserved_bytes)
    };
    let first_size = report.results.first().map_or(0, |run| run.cache_bytes);
    let runs_at = |size: u64| {
        report
            .results
            .iter()
            .filter(move |run| run.cache_bytes == size)
    };
    let Some(best) = runs_at(first_size).min_by_key(rank) else {
        return Page::new("simulate", "Nothing was simulated.", &[]).finish(&report.notes);
    };
    let lru =
        runs_at(first_size).find(|run| run.policy == PolicyName::Lru && best.policy != run.policy);
    let finding = format!(
        "With a cache of {}{}, {} serves {} of the bytes without the origin{}.",
        units::bytes(best.cache_bytes),
        match best.policy {
            policy if policy.is_layered() => " and layered video",
            policy if policy.transcodes() => " and a transcoder",
            _ => "",
        },
        best.policy.name(),
        units::percent(best.byte_hit_ratio),
        lru.map_or(String::new(), |lru| format!(
            ", where lru serves {}",
            units::percent(lru.byte_hit_ratio)
        )),
    );
    let facts = [
        ("Requests", units::count(report.requests)),
        ("Requested", units::bytes(report.requested_bytes)),
        (
            "Period",
            format!("{} s", units::count(report.duration_s.round() as u64)),
        ),
        ("Renditions", report.ladder_bps.len().to_string()),
    ];
    let mut page = Page::new("simulate", &finding, &facts);

    page.section(
        "Origin traffic against cache size",
        "Dots are simulated sizes; --cache takes a list of them.",
    );
    Chart {
        x: ("Cache size", Unit::Bytes),
        y: ("Fetched from the origin", Unit::Bytes),
        series: curves(report),
        mark: None,
    }
    .draw(&mut page);

    for runs in report
        .results
        .chunk_by(|a, b| a.cache_bytes == b.cache_bytes)
    {
        page.section(
            &format!("The policies at {}", units::bytes(runs[0].cache_bytes)),
            "",
        );
        let best = runs.iter().min_by_key(rank).map(|run| run.policy);
        let rows = runs.iter().map(|run| Row {
            name: run.policy.name(),
            detail: cost(run),
            cells: vec![
                units::percent(run.byte_hit_ratio),
                units::bytes(run.tally.origin_bytes),
            ],
            chosen: Some(run.policy) == best,
        });
        page.table(&["Policy", "Byte hits", "From the origin"], rows);
    }

    if best.policy != PolicyName::Belady {
        page.section(
            "What is cached",
            &format!(
                "What {} holds of the most requested titles at the end, with {}. Each rendition or \
                 layer has a lane, the lowest at the bottom, and what is stored is blue.",
                best.policy.name(),
                units::bytes(best.cache_bytes)
            ),
        );
        let strips = top.iter().map(|title| Strip {
            name: names.name(title.id).into_owned(),
            detail: format!(
                "{} of the bytes",
                units::percent(ratio(title.bytes, report.requested_bytes))
            ),
            blocks: blocks(title, best),
        });
        map::draw(&mut page, report.ladder_bps.len(), strips);
    }
    page.finish(&report.notes)
}

/// What a policy needs besides storage.
fn cost(run: &Outcome) -> String {
    let mut costs = Vec::new();
    if run.policy == PolicyName::Belady {
        costs.push("knows the future".into());
    }
    if run.policy.is_layered() {
        costs.push("needs layered video".into());
    }
    if run.policy.transcodes() {
        costs.push(format!(
            "transcodes for {} CPU s",
            units::count(run.tally.transcode_s.round() as u64)
        ));
    }
    if run.tally.blocked_requests > 0 {
        costs.push(format!(
            "blocks {} requests",
            units::count(run.tally.blocked_requests)
        ));
    }
    costs.join(", ")
}

fn curves(report: &Report) -> Vec<Series> {
    let mut curves: Vec<Series> = Vec::new();
    for run in &report.results {
        let name = run.policy.name();
        let index = curves
            .iter()
            .position(|curve| curve.name == name)
            .unwrap_or(curves.len());
        if index == curves.len() {
            let points = vec![(0.0, report.requested_bytes as f64)];
            curves.push(Series {
                name,
                colour: index,
                stroke: Stroke::Dotted,
                points,
            });
        }
        curves[index]
            .points
            .push((run.cache_bytes as f64, run.tally.origin_bytes as f64));
    }
    for curve in &mut curves {
        curve.points.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    curves
}

fn blocks(title: &TopTitle, run: &Outcome) -> Vec<Block> {
    let segments = (title.last_segment - title.first_segment).saturating_add(1);
    let per_cell = segments.div_ceil(MOST_CELLS);
    let mut cells: BTreeMap<(u8, u64), u64> = BTreeMap::new();
    for key in run.stored.iter().filter(|key| key.title == title.id) {
        *cells
            .entry((
                key.rendition,
                key.segment.saturating_sub(title.first_segment) / per_cell,
            ))
            .or_default() += 1;
    }
    let mut blocks: Vec<Block> = Vec::new();
    for ((lane, cell), stored) in cells {
        let (start, end) = (
            cell * per_cell,
            segments.min((cell + 1).saturating_mul(per_cell)),
        );
        let block = Block {
            lane: lane.into(),
            from: ratio(start, segments),
            to: ratio(end, segments),
            fill: ratio(stored, end.saturating_sub(start)),
        };
        match blocks.last_mut() {
            Some(last)
                if (last.lane, last.to, last.fill) == (block.lane, block.from, block.fill) =>
            {
                last.to = block.to
            }
            _ => blocks.push(block),
        }
    }
    blocks
}
