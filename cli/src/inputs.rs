//! The flags that say how to read a user's files. Several commands share them.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use reelcache_ingest::quantity::parse_bps;
use reelcache_ingest::{
    ColumnNames, DecimalMark, Encoding, Input, Ladder, Log, LogFormat, LogOptions, LogSummary,
    SheetOptions, UrlPattern,
};
use serde::Serialize;

use crate::failure::{Failure, Result};
use crate::{overwrite, units};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading tables")]
pub struct SheetArgs {
    /// Name unusual columns or JSON keys, as in 'id=Video id,duration=Length,views=Plays'
    #[arg(long, value_name = "NAME=HEADER,...")]
    columns: Option<ColumnNames>,
    /// Leave out rows that cannot be read, and count them
    #[arg(long)]
    skip_bad_rows: bool,
    /// Whether decimals follow a point or a comma, where the file leaves doubt
    #[arg(long, value_name = "point|comma")]
    decimal: Option<DecimalMark>,
    /// The encoding of a file that is not Unicode, such as windows-1251 or shift_jis
    #[arg(long)]
    encoding: Option<Encoding>,
}

impl SheetArgs {
    pub fn options(&self) -> SheetOptions {
        let mut options = SheetOptions::default();
        options.columns = self.columns.clone().unwrap_or_default();
        options.skip_bad_rows = self.skip_bad_rows;
        options.decimal_mark = self.decimal;
        options.encoding = self.encoding;
        options
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading logs")]
pub struct LogArgs {
    /// The form of segment URLs, such as '/vod/{title}/{rendition}/seg{segment}.ts'; may be
    /// repeated [default: worked out from the log, and printed]
    #[arg(long, value_name = "PATTERN", value_parser = UrlPattern::with_optional_segment)]
    url_pattern: Vec<UrlPattern>,
    /// The video renditions as URLs name them, lowest first [default: all, ranked by size]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    renditions: Vec<String>,
    /// The format of the lines, as nginx's log_format is written; an unknown variable matches any
    /// text [default: each line shows its own]
    #[arg(long, value_name = "FORMAT")]
    log_format: Option<LogFormat>,
}

/// The files named on the command line.
pub enum Source<Files> {
    Table(Input),
    /// Opened one at a time, since there may be thousands.
    Logs(Files, LogOptions),
}

impl LogArgs {
    pub fn lists_renditions(&self) -> bool {
        !self.renditions.is_empty()
    }

    /// Tells a table from logs by content. `paths` must not be empty.
    pub fn open<'a>(
        &self,
        paths: &'a [PathBuf],
        sheet: &SheetArgs,
    ) -> Result<Source<impl Iterator<Item = reelcache_ingest::Result<Input>> + use<'a>>> {
        check_distinct(paths)?;
        let mut first = Input::open(&paths[0])?;
        let is_told =
            !self.url_pattern.is_empty() || self.lists_renditions() || self.log_format.is_some();
        if paths.len() == 1 && !is_told && !Log::recognises(&mut first)? {
            return Ok(Source::Table(first));
        }
        let mut options = LogOptions::default();
        options.patterns.clone_from(&self.url_pattern);
        options.renditions = rendition_names(&self.renditions)?;
        options.format.clone_from(&self.log_format);
        options.keys = sheet.columns.clone().unwrap_or_default();
        let files = [Ok(first)]
            .into_iter()
            .chain(paths[1..].iter().map(Input::open));
        Ok(Source::Logs(files, options))
    }
}

/// Overlapping globs would count a log twice.
fn check_distinct(paths: &[PathBuf]) -> Result {
    let mut seen = HashMap::new();
    for path in paths {
        // A pipe is known by its name alone.
        if let Some(first) = seen.insert(overwrite::existing(path).ok_or(path), path) {
            let cause = match first.as_os_str() == path.as_os_str() {
                true => "it is given twice".into(),
                false => format!("it is given twice, also as {}", first.display()),
            };
            return Err(Failure::bad_input(cause).about(path.display()));
        }
    }
    Ok(())
}

/// The names in `--renditions`, without the spaces round them.
pub fn rendition_names(given: &[String]) -> Result<Vec<String>> {
    let names: Vec<String> = given.iter().map(|name| name.trim().into()).collect();
    for (index, name) in names.iter().enumerate() {
        if name.is_empty() || names[..index].contains(name) {
            return Err(Failure::bad_input(format_args!(
                "--renditions[{index}]: must be a name unlike the others, but is {name:?}"
            )));
        }
    }
    Ok(names)
}

/// What became of a log's lines, as `--json` gives it.
#[derive(Clone, Serialize)]
pub struct LogCounts {
    lines: u64,
    used_lines: u64,
    left_out: BTreeMap<&'static str, u64>,
    doubts: Vec<Doubt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub today: Option<Today>,
}

#[derive(Clone, Serialize)]
struct Doubt {
    cause: &'static str,
    message: String,
}

/// What the cache that wrote the log achieved, over the used lines that have a cache status.
#[derive(Clone, Copy, Serialize)]
pub struct Today {
    pub requests: u64,
    pub byte_hit_ratio: f64,
    pub request_hit_ratio: f64,
    pub origin_bytes: u64,
}

impl LogCounts {
    /// The counts, and the summary in sentences.
    pub fn new(summary: &LogSummary) -> (Self, Vec<String>) {
        let (used, lines) = (
            units::count(summary.used_lines),
            units::count(summary.lines),
        );
        let mut notes = vec![format!("Used {used} of {lines} log lines.")];
        let groups = summary.left_out.iter();
        notes.extend(groups.clone().map(|group| {
            format!(
                "Left out {}: {}.",
                units::count(group.lines),
                group.description
            )
        }));
        notes.extend_from_slice(&summary.notes);
        let counts = Self {
            lines: summary.lines,
            used_lines: summary.used_lines,
            left_out: groups.map(|group| (group.reason, group.lines)).collect(),
            doubts: (summary.doubts.iter())
                .map(|doubt| Doubt {
                    cause: doubt.cause,
                    message: doubt.message.clone(),
                })
                .collect(),
            today: summary.today.map(|today| Today {
                requests: today.requests,
                byte_hit_ratio: today.hit_bytes as f64 / today.bytes.max(1) as f64,
                request_hit_ratio: today.hits as f64 / today.requests as f64,
                origin_bytes: today.bytes - today.hit_bytes,
            }),
        };
        (counts, notes)
    }

    /// The signs that a log was misread, in sentences. They go above every figure.
    pub fn doubts(log: Option<&Self>) -> Vec<String> {
        let doubts = log.iter().flat_map(|log| &log.doubts);
        doubts.map(|doubt| doubt.message.clone()).collect()
    }
}

/// What `--ladder` says. It is empty if the flag was left out.
#[derive(Default)]
pub struct GivenLadder {
    /// As typed, or ascending if from a manifest.
    pub rates_bps: Vec<f64>,
    pub segment_s: Option<f64>,
    pub notes: Vec<String>,
}

impl GivenLadder {
    /// Takes a list of rates, or the path of a manifest.
    pub fn read(flag: Option<&str>) -> Result<Self> {
        let Some(text) = flag else {
            return Ok(Self::default());
        };
        let rate = |(index, rate)| {
            parse_bps(rate)
                .map_err(|error| Failure::from(error).about(format_args!("--ladder[{index}]")))
        };
        let names_file = text == "-"
            || Path::new(text).exists()
            || [".m3u", ".mpd", ".json"]
                .iter()
                .any(|end| text.contains(end));
        match text.split(',').enumerate().map(rate).collect() {
            Ok(rates_bps) => Ok(Self {
                rates_bps,
                ..Self::default()
            }),
            Err(_) if text.contains("://") => Err(Failure::bad_input(
                "--ladder takes a file, not a URL; download the manifest first",
            )),
            Err(_) if names_file => Self::from_manifest(text),
            Err(failure) => Err(failure),
        }
    }

    fn from_manifest(path: &str) -> Result<Self> {
        let ladder = Ladder::read(Input::open(path)?)?;
        let rates_bps = ladder.rates_bps;
        let mut notes = vec![format!(
            "The manifest's renditions are {}.",
            rate_list(&rates_bps)
        )];
        notes.extend(ladder.notes);
        Ok(Self {
            rates_bps,
            segment_s: ladder.segment_s,
            notes,
        })
    }
}

pub fn rate_list(rates_bps: &[f64]) -> String {
    let rates: Vec<_> = rates_bps.iter().map(|&bps| units::bps(bps)).collect();
    rates.join(", ")
}

/// Checks the rates of `--ladder`, which may come in any order.
pub fn check_rates(rates_bps: &[f64]) -> Result {
    for (index, bps) in rates_bps.iter().enumerate() {
        if !(1.0..=1e12).contains(bps) || rates_bps[..index].contains(bps) {
            let cause = "must be from 1 bit/s to 1 Tbit/s, and unlike the others";
            return Err(Failure::bad_input(format_args!(
                "--ladder[{index}]: {cause}, but is {bps}"
            )));
        }
    }
    Ok(())
}
