//! The report of `reelcache simulate`.

use reelcache_ingest::TitleNames;

use super::axis::Unit;
use super::chart::{Chart, Colour, Series, Stroke};
use super::coverage::TopTitle;
use super::map::{self, Strip};
use super::opening::{self, Opening};
use super::page::{Page, Row};
use crate::inputs::LogCounts;
use crate::simulate::policies::PolicyName;
use crate::simulate::results::{Outcome, Report, ratio};
use crate::units;

/// Times in this range, the years 2001 to 2100, are taken to count from 1970.
const CALENDAR_S: std::ops::Range<f64> = 1e9..4.1e9;

/// The results, and what only the page needs besides.
pub struct Simulation<'a> {
    pub report: &'a Report,
    pub input: String,
    /// LRU at the first size, whether or not it was asked for.
    pub lru: &'a Outcome,
    /// The notes on which every result rests.
    pub assumptions: Vec<String>,
    pub start_s: f64,
    pub segment_s: f64,
    pub top: &'a [TopTitle],
    pub titles: &'a TitleNames,
}

/// The run to recommend: what any proxy can run comes before what needs more, and Belady last.
fn winner(runs: &[Outcome]) -> &Outcome {
    let rank = |run: &&Outcome| {
        let needs_more = equipment(run.policy).is_some();
        (
            run.policy == PolicyName::Belady,
            needs_more,
            unserved_bytes(run),
        )
    };
    runs.iter().min_by_key(rank).expect("every size has a run")
}

/// Blocking a request is no way to save traffic.
fn unserved_bytes(run: &Outcome) -> u64 {
    run.tally.origin_bytes + run.tally.blocked_bytes
}

/// What a policy needs besides storage.
fn equipment(policy: PolicyName) -> Option<&'static str> {
    (policy.is_layered().then_some("layered video"))
        .or(policy.transcodes().then_some("a transcoder"))
}

impl Simulation<'_> {
    pub fn render(&self) -> String {
        let report = self.report;
        let sizes: Vec<_> = (report
            .results
            .chunk_by(|a, b| a.cache_bytes == b.cache_bytes))
        .collect();
        let best = winner(sizes[0]);
        let mut page = Page::new(self.opening(best, sizes[0]));
        let of_each_node = if report.cluster.is_some() {
            " on each node"
        } else {
            ""
        };

        page.section(
            "Origin traffic against cache size",
            "Lower is better. Only the dots were simulated; --cache takes a list of sizes.",
        );
        Chart {
            x: (&format!("Cache size{of_each_node}"), Unit::Bytes),
            y: ("Fetched from the origin", Unit::Bytes),
            series: curves(report, sizes[0], best.policy),
            mark: None,
            limit: None,
        }
        .draw(&mut page);

        let mut explanation = "Byte hits are the share of the requested bytes that were served \
            without the origin. The marked policy is the best of those that need the least besides storage.";
        for runs in &sizes {
            let size = units::bytes(runs[0].cache_bytes);
            page.section(
                &format!("The policies at {size}{of_each_node}"),
                std::mem::take(&mut explanation),
            );
            let rows = runs.iter().map(|run| Row {
                name: run.policy.name(),
                detail: detail(run, report.duration_s),
                cells: vec![
                    units::percent(run.byte_hit_ratio),
                    units::rounded_bytes(run.tally.origin_bytes),
                ],
                chosen: run.policy == winner(runs).policy,
            });
            page.table(&["Policy", "Byte hits", "From the origin"], rows);
        }
        if best.policy != PolicyName::Belady {
            self.draw_map(&mut page, best);
        }
        page.finish(&report.notes)
    }

    fn opening(&self, best: &Outcome, runs: &[Outcome]) -> Opening {
        let (report, lru) = (self.report, self.lru);
        let size = units::bytes(best.cache_bytes);
        let mut finding = match &report.cluster {
            Some(cluster) => format!("With {} caches of {size}", cluster.nodes.len()),
            None => format!("With a cache of {size}"),
        };
        finding.extend(equipment(best.policy).map(|needed| format!(" and {needed}")));
        let (name, share) = (best.policy.name(), units::percent(best.byte_hit_ratio));
        finding += &format!(", {name} serves {share} of the bytes without the origin");
        let mut comparison = Vec::new();
        if best.policy != PolicyName::Lru {
            finding += &format!(", where LRU serves {}", units::percent(lru.byte_hit_ratio));
            comparison.push(format!(
                "LRU, which most proxies use, evicts what was requested least recently. The origin \
                 sends {} under it, and {} under {name}: {}.",
                units::rounded_bytes(lru.tally.origin_bytes),
                units::rounded_bytes(best.tally.origin_bytes),
                units::change(
                    lru.tally.origin_bytes as f64,
                    best.tally.origin_bytes as f64
                )
                .unwrap_or("about the same".into()),
            ));
        }
        comparison.extend(report.today().map(|today| {
            format!(
                "By the log's cache status, today's cache served {}. It may be of another size, and may have begun warm.",
                units::percent(today.byte_hit_ratio)
            )
        }));
        comparison.extend(report.today_coverage());
        for run in runs
            .iter()
            .filter(|run| unserved_bytes(run) < unserved_bytes(best))
        {
            comparison.extend(equipment(run.policy).map(|needed| {
                let share = units::percent(run.byte_hit_ratio);
                format!("With {needed}, {} would serve {share}.", run.policy.name())
            }));
        }
        let mut assumptions = self.assumptions.clone();
        assumptions.extend(report.cluster.as_ref().map(|cluster| cluster.description()));
        let mut period = units::duration(report.duration_s);
        if CALENDAR_S.contains(&self.start_s) {
            period += &opening::date(self.start_s, " from %-d %b %Y, %H:%M UTC");
        }
        Opening {
            command: "simulate",
            input: self.input.clone(),
            doubts: LogCounts::doubts(report.log.as_ref()),
            finding: finding + ".",
            comparison,
            assumptions,
            facts: vec![
                ("Requests", units::count(report.requests)),
                ("Requested", units::bytes(report.requested_bytes)),
                ("Period", period),
                ("Renditions", report.ladder_bps.len().to_string()),
            ],
        }
    }

    fn draw_map(&self, page: &mut Page, best: &Outcome) {
        page.section(
            "What is cached",
            &format!(
                "Blue is what {} holds of the most requested titles at the end, with {}{}. Each \
                 rendition has a lane. Time runs from the first segment that anybody requested, \
                 at {} s a segment.",
                best.policy.name(),
                units::bytes(best.cache_bytes),
                if self.report.cluster.is_some() {
                    " on each node, all taken together"
                } else {
                    ""
                },
                units::trimmed(self.segment_s, 3),
            ),
        );
        let strips = self.top.iter().map(|title| Strip {
            name: self.titles.name(title.id).into_owned(),
            detail: format!(
                "{} of the requested bytes",
                units::percent(ratio(title.bytes, self.report.requested_bytes))
            ),
            duration_s: title.segments as f64 * self.segment_s,
            lanes_bps: self.report.ladder_bps.clone(),
            blocks: title.blocks(&best.stored),
        });
        map::draw(page, strips);
    }
}

/// What a policy is, and what it costs besides storage.
fn detail(run: &Outcome, duration_s: f64) -> String {
    let mut detail = match (run.policy, equipment(run.policy)) {
        (_, Some(needed)) => format!("needs {needed}"),
        (PolicyName::Lru, _) => "what most proxies do".into(),
        (PolicyName::S3fifo, _) => "among the best general-purpose policies".into(),
        (PolicyName::Belady, _) => "knows the future, so only a yardstick".into(),
        _ => "follows the viewers".into(),
    };
    if run.tally.transcode_s > 0.0 && duration_s > 0.0 {
        detail += &format!(
            ", with {:.1} cores busy on average",
            run.tally.transcode_s / duration_s
        );
    }
    if run.tally.blocked_requests > 0 {
        detail += &format!(
            ", and blocks {} requests",
            units::count(run.tally.blocked_requests)
        );
    }
    detail
}

/// A curve for each policy of `first_size`.
fn curves(report: &Report, first_size: &[Outcome], best: PolicyName) -> Vec<Series> {
    let curve = |(index, policy): (usize, PolicyName)| {
        let runs = report.results.iter().filter(|run| run.policy == policy);
        let mut points = vec![(0.0, report.requested_bytes as f64)];
        points.extend(runs.map(|run| (run.cache_bytes as f64, run.tally.origin_bytes as f64)));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_out_of_reach = policy == PolicyName::Belady || equipment(policy).is_some();
        Series {
            name: policy.name(),
            colour: match policy {
                _ if policy == best => Colour::Accent,
                PolicyName::Lru => Colour::Baseline,
                _ => Colour::Other(index),
            },
            stroke: if is_out_of_reach {
                Stroke::Dashed
            } else {
                Stroke::Plain
            },
            has_dots: true,
            points,
        }
    };
    first_size
        .iter()
        .map(|run| run.policy)
        .enumerate()
        .map(curve)
        .collect()
}
