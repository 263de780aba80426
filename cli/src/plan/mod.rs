//! `reelcache plan`: a catalogue under every scheme.

mod demo;
pub mod saved;
mod schemes;
mod service;
mod summary;

use std::io::Write;
use std::path::PathBuf;

use clap::Parser;
use reelcache_ingest::quantity::{parse_bps, parse_bytes};
use reelcache_ingest::{Catalogue, Input, Retention, SheetOptions};

use crate::failure::{Failure, Result};
use crate::{json, output};
use saved::Scheme;
use schemes::Setup;
use service::Service;
use summary::Summary;

#[derive(Parser)]
#[command(after_help = "Example:
  reelcache plan catalogue.csv --cache 200GB --requests-per-s 2 \\
      --ladder 300k,750k,1.2M --shares 20,30,50 --out plan.json")]
pub struct Args {
    /// A CSV with id, duration and views (or a request rate) [default: a synthetic catalogue]
    #[arg(requires = "cache")]
    catalogue: Option<PathBuf>,
    /// The size of the cache, such as 200GB
    #[arg(long, value_parser = parse_bytes)]
    cache: Option<u64>,
    /// The bit rates of the renditions, such as 300k,750k,1.2M
    #[arg(long, value_parser = parse_bps, value_delimiter = ',')]
    ladder: Vec<f64>,
    /// The percentage of viewers on each rendition, in the order of --ladder
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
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
    /// Write the plan to this file as JSON
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Print the plan and the comparison as JSON
    #[arg(long)]
    json: bool,
}

fn parse_request_rate(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|rate| (0.0..=1e9).contains(rate))
        .ok_or("must be a number from 0 to 1e9")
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
    let options = SheetOptions::default();
    let input = args
        .catalogue
        .as_ref()
        .map_or_else(demo::catalogue, Input::open)?;
    let catalogue = Catalogue::read(input, &options)?;
    let retention = args
        .retention
        .as_ref()
        .map(|path| Retention::read(Input::open(path)?, &options));
    let service = Service::new(catalogue, retention.transpose()?, args)?;
    let summary = Summary::new(
        &service,
        chosen,
        args.cache.unwrap_or(demo::CACHE_BYTES),
        args.grain,
    )?;

    if let Some(path) = &args.out {
        output::save(path, |out| json::write(out, &summary.plan))?;
        if output::is_stdout(path) {
            return Ok(());
        }
    }
    output::print(|out| {
        if args.json {
            json::write(out, &summary)
        } else {
            summary.write(out, &service)
        }
    })
}
