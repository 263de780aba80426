//! `reelcache plan`: a catalogue under every scheme.

mod demo;
mod leaving;
mod rungs;
pub mod saved;
pub mod schemes;
pub mod service;
mod sharing;
mod source;
pub mod summary;

use std::io::Write;
use std::path::PathBuf;

use clap::Parser;
use reelcache_ingest::quantity::{parse_bytes, parse_seconds};

use crate::failure::{Failure, Result};
use crate::inputs::{LogArgs, SheetArgs};
use crate::plan_files::PlanFiles;
use crate::{json, output, report};
use saved::Scheme;
use schemes::Setup;
use summary::Summary;

#[derive(Parser)]
#[command(after_help = "Examples:
  reelcache plan catalogue.csv --cache 200GB --requests-per-s 2 \\
      --ladder 300k,750k,1.2M --shares 20,30,50 --out plan.json
  reelcache plan access.log access.log.1.gz --cache 200GB --report plan.html")]
pub struct Args {
    /// A CSV with id, duration and views (or a request rate), or access logs [default: a synthetic
    /// catalogue]
    #[arg(requires = "cache", value_name = "CATALOGUE_OR_LOGS")]
    files: Vec<PathBuf>,
    /// The size of the cache, such as 200GB
    #[arg(long, value_parser = parse_bytes)]
    cache: Option<u64>,
    /// The renditions: rates such as 300k,750k,1.2M, or an HLS master playlist or DASH MPD
    #[arg(long, value_name = "RATES_OR_FILE", allow_hyphen_values = true)]
    ladder: Option<String>,
    /// The percentage of viewers on each rendition, in the order of --ladder (for a manifest,
    /// lowest first)
    #[arg(long, value_parser = parse_share, value_delimiter = ',', allow_hyphen_values = true)]
    shares: Vec<f64>,
    /// Viewings that start each second, over all titles
    #[arg(long, value_parser = parse_request_rate, allow_negative_numbers = true)]
    requests_per_s: Option<f64>,
    /// A CSV with a position in the title and the share of viewers still watching
    #[arg(long, value_name = "FILE")]
    retention: Option<PathBuf>,
    /// The scheme whose plan --out and --json give
    #[arg(long, value_enum, default_value_t = Scheme::Http)]
    scheme: Scheme,
    /// With batch or patch: the proxy can make lower renditions from a higher one
    #[arg(long)]
    transcode: bool,
    /// With batch or patch: the unit in which the cache is shared out
    #[arg(long, value_parser = parse_bytes, default_value = "1MB")]
    grain: u64,
    #[command(flatten)]
    outputs: PlanFiles,
    /// Print the plan and the comparison as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    sheet: SheetArgs,
    #[command(flatten)]
    log: LogArgs,
    /// The length of a segment, such as 4s [default: from --ladder, or the viewers' pace]
    #[arg(long, value_parser = parse_seconds, value_name = "DURATION")]
    segment: Option<f64>,
}

fn parse_request_rate(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|rate| (0.0..=1e9).contains(rate))
        .ok_or("must be a number from 0 to 1e9")
}

fn parse_share(text: &str) -> std::result::Result<f64, &'static str> {
    let number = text.trim().trim_end_matches('%').trim_end();
    number
        .parse()
        .or(Err("write shares as 20,80 or 20%,80% or 0.2,0.8"))
}

/// What the command does with no arguments.
pub fn demo() -> Result {
    run(&Args::parse_from(["plan"]))?;
    output::print(|out| writeln!(out, "{}", demo::WHAT_TO_TRY))
}

pub fn run(args: &Args) -> Result {
    let chosen = Setup {
        scheme: args.scheme,
        transcode: args.transcode,
    };
    if !Setup::ALL.contains(&chosen) {
        return Err(Failure::bad_input(
            "--transcode needs --scheme batch or --scheme patch",
        ));
    }
    let ladder = args.ladder.as_ref().map(PathBuf::from);
    (args.outputs).check(args.files.iter().chain(&args.retention).chain(&ladder))?;
    let service = source::read(args)?;
    let summary = Summary::new(
        &service,
        chosen,
        args.cache.unwrap_or(demo::CACHE_BYTES),
        args.grain,
    )?;

    args.outputs.save(&summary.plan, || {
        report::plan::render(&service, &summary, chosen, args.grain)
    })?;
    if args.outputs.take_stdout() {
        output::print_notes_aside(&summary.notes);
        return Ok(());
    }
    output::print(|out| {
        if args.json {
            json::write(out, &summary)
        } else {
            summary.write(out, &service)
        }
    })
}
