//! The chosen plan beside the alternatives.

use std::io::{self, Write};

use reelcache_planning::{Comparison, Figures, Service, Setup};
use reelcache_saved_plan::{SavedPlan, Scheme};
use serde::Serialize;

use crate::inputs::LogCounts;
use crate::table::{Align, Table, write_doubts, write_notes};
use crate::units;

/// What the last two columns mean.
pub const NEEDS_EXPLAINED: &str = "\
The relay buffer holds shared streams for viewers who are behind them, on top of the cache.
Transcodes are viewers being transcoded at once. Both are means.";

#[derive(Serialize)]
pub struct Summary {
    pub comparison: Vec<Row>,
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log: Option<LogCounts>,
    #[serde(flatten)]
    pub plan: SavedPlan,
}

#[derive(Serialize)]
pub struct Row {
    /// A scheme, or `none` or `whole_titles`.
    scheme: &'static str,
    transcode: bool,
    pub origin_bps: f64,
    cached_bytes: u64,
    /// These two are given for `batch` and `patch`.
    #[serde(skip_serializing_if = "Option::is_none")]
    relay_buffer_bytes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    transcodes: Option<f64>,
    #[serde(skip)]
    pub name: &'static str,
    #[serde(skip)]
    pub needs: &'static str,
    #[serde(skip)]
    pub is_chosen: bool,
}

impl Row {
    fn new(
        scheme: &'static str,
        (name, needs): (&'static str, &'static str),
        figures: Figures,
    ) -> Self {
        Self {
            scheme,
            transcode: false,
            origin_bps: figures.origin_bps,
            cached_bytes: figures.cached_bytes,
            relay_buffer_bytes: None,
            transcodes: None,
            name,
            needs,
            is_chosen: false,
        }
    }

    /// The relay buffer and the transcodes as text, empty where a scheme has none.
    pub fn need_cells(&self) -> [String; 2] {
        let rounded = |count: f64| match count {
            ..9.95 => units::trimmed(count, 1),
            _ => units::count(count.round() as u64),
        };
        let bytes = |bytes: u64| {
            let (value, prefix) = units::scaled(bytes as f64);
            format!("{} {prefix}B", units::trimmed(value, 1))
        };
        let transcodes = self.transcodes.filter(|_| self.transcode);
        [self.relay_buffer_bytes.map(bytes), transcodes.map(rounded)].map(Option::unwrap_or_default)
    }
}

/// A setup's name, and what it needs of a proxy.
pub fn describe(setup: Setup) -> (&'static str, &'static str) {
    match (setup.scheme(), setup.transcode()) {
        (Scheme::Scalable, _) => ("scalable", "scalable video and a filter"),
        (Scheme::Batch, false) => ("batch", "shared origin streams"),
        (Scheme::Batch, true) => ("batch --transcode", "sharing and a transcoder"),
        (Scheme::Patch, false) => ("patch", "sharing and patches"),
        (Scheme::Patch, true) => ("patch --transcode", "sharing, patches, a transcoder"),
        _ => ("http", "an HLS or DASH cache and a list"),
    }
}

impl Summary {
    pub fn new(
        service: &Service,
        planned: Comparison,
        chosen: Setup,
        mut notes: Vec<String>,
        log: Option<LogCounts>,
    ) -> Self {
        let mut uncached = Figures::default();
        uncached.origin_bps = service.uncached_origin_bps();
        let whole_titles = ("whole titles", "keeping popular titles whole");
        let mut comparison = vec![
            Row::new("none", ("no cache", "nothing"), uncached),
            Row::new("whole_titles", whole_titles, planned.whole_titles()),
        ];
        for &setup in Setup::ALL {
            let (figures, (name, needs)) = (planned.figures(setup), describe(setup));
            let scheme = name.trim_end_matches(" --transcode");
            if figures.uses_transcoder != setup.transcode() {
                notes.push(format!(
                    "A transcoder does not help here, so {name} has the plan of {scheme}."
                ));
            } else if let Some(gap) = figures.optimality_gap.filter(|&gap| gap > 1e-6) {
                notes.push(format!(
                    "{name} is proved to within {:.4} % of its optimum.",
                    gap * 100.0
                ));
            }
            let shares_streams = matches!(setup.scheme(), Scheme::Batch | Scheme::Patch);
            comparison.push(Row {
                transcode: setup.transcode(),
                relay_buffer_bytes: shares_streams.then_some(figures.relay_buffer_bytes),
                transcodes: shares_streams.then_some(figures.transcodes),
                is_chosen: setup == chosen,
                ..Row::new(scheme, (name, needs), figures)
            });
        }
        notes.push(match service.retention {
            None => "Assumed that every viewer plays to the end; set --retention.".into(),
            Some(_) => {
                "With retention, batch and patch are the best of a few plans; better ones may exist."
                    .into()
            }
        });
        Self {
            comparison,
            notes,
            log,
            plan: planned.into_plan(chosen),
        }
    }

    pub fn write(&self, out: &mut impl Write, service: &Service) -> io::Result<()> {
        write_doubts(out, &LogCounts::doubts(self.log.as_ref()))?;
        let (catalogue_bytes, requests_per_s) = (service.total_bytes(), service.requests_per_s());
        writeln!(
            out,
            "Titles: {}   Renditions: {}   Size: {}   Viewings a second: {}   Cache: {} ({})\n",
            units::count(service.titles.len() as u64),
            service.ladder.len(),
            units::bytes(catalogue_bytes as u64),
            units::trimmed(requests_per_s, 4),
            units::bytes(self.plan.cache_bytes),
            units::percent(self.plan.cache_bytes as f64 / catalogue_bytes),
        )?;
        let mut table = Table::new(&[
            ("  Scheme", Align::Left),
            ("Origin traffic", Align::Right),
            ("Saved", Align::Right),
            ("Relay buffer", Align::Right),
            ("Transcodes", Align::Right),
            ("Needs of a proxy", Align::Left),
        ]);
        // One unit for the whole column, so that the rows compare at a glance.
        let uncached_bps = self.plan.uncached_origin_bps;
        let (scaled, prefix) = units::scaled(uncached_bps);
        for row in &self.comparison {
            let share = if uncached_bps > 0.0 {
                row.origin_bps / uncached_bps
            } else {
                1.0
            };
            let traffic = format!("{:.4} {prefix}bit/s", share * scaled);
            let [relay_buffer, transcodes] = row.need_cells();
            table.row([
                format!("{} {}", if row.is_chosen { '*' } else { ' ' }, row.name),
                traffic,
                units::percent(1.0 - share),
                relay_buffer,
                transcodes,
                row.needs.to_owned(),
            ]);
        }
        table.write(out)?;
        writeln!(
            out,
            "\n* --out and --json give this plan; --scheme picks another.\n{NEEDS_EXPLAINED}"
        )?;
        write_notes(out, &self.notes)
    }
}
