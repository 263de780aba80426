//! The flags of `reelcache plan`.

use std::path::PathBuf;

use clap::Parser;
use reelcache_ingest::quantity::{parse_bytes, parse_seconds};
use reelcache_planning::Setup;
use reelcache_saved_plan::Scheme;

use crate::failure::{Failure, Result};
use crate::inputs::{LogArgs, SheetArgs};
use crate::plan_files::PlanFiles;

#[derive(Parser)]
#[command(after_help = "Examples:
  reelcache plan catalogue.csv --cache 200GB --requests-per-s 2 \\
      --ladder 300k,750k,1.2M --shares 20,30,50 --out plan.json
  reelcache plan access.log access.log.1.gz --cache 200GB --report plan.html")]
pub struct Args {
    /// A CSV with id, duration and views (or a request rate), or access logs [default: a synthetic
    /// catalogue]
    #[arg(requires = "cache", value_name = "CATALOGUE_OR_LOGS")]
    pub(super) files: Vec<PathBuf>,
    /// The size of the cache, such as 200GB
    #[arg(long, value_parser = parse_bytes)]
    pub(super) cache: Option<u64>,
    /// The renditions: rates such as 300k,750k,1.2M, or an HLS master playlist or DASH MPD
    #[arg(long, value_name = "RATES_OR_FILE", allow_hyphen_values = true)]
    pub(super) ladder: Option<String>,
    /// The percentage of viewers on each rendition, in the order of --ladder (for a manifest,
    /// lowest first)
    #[arg(long, value_parser = parse_share, value_delimiter = ',', allow_hyphen_values = true)]
    pub(super) shares: Vec<f64>,
    /// Viewings that start each second, over all titles
    #[arg(long, value_parser = parse_request_rate, allow_negative_numbers = true)]
    pub(super) requests_per_s: Option<f64>,
    /// A CSV with a position in the title and the share of viewers still watching
    #[arg(long, value_name = "FILE")]
    pub(super) retention: Option<PathBuf>,
    /// The scheme whose plan --out and --json give
    #[arg(long, value_enum, default_value_t = SchemeName::Http)]
    pub(super) scheme: SchemeName,
    /// With batch or patch: the proxy can make lower renditions from a higher one
    #[arg(long)]
    pub(super) transcode: bool,
    /// With batch or patch: the unit in which the cache is shared out
    #[arg(long, value_parser = parse_bytes, default_value = "1MB")]
    pub(super) grain: u64,
    #[command(flatten)]
    pub(super) outputs: PlanFiles,
    /// Print the plan and the comparison as JSON
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) sheet: SheetArgs,
    #[command(flatten)]
    pub(super) log: LogArgs,
    /// The length of a segment, such as 4s [default: from --ladder, or the viewers' pace]
    #[arg(long, value_parser = parse_seconds, value_name = "DURATION")]
    pub(super) segment: Option<f64>,
}

#[derive(clap::ValueEnum, Clone, Copy)]
pub(super) enum SchemeName {
    /// Store parts of chosen renditions, as any HLS or DASH cache can
    Http,
    /// Store prefixes, and share one origin stream among viewers who arrive close together
    Batch,
    /// As batch, and let later viewers catch up with a patch
    Patch,
    /// Store the lower layers of scalable video
    Scalable,
}

impl Args {
    pub(super) fn setup(&self) -> Result<Setup> {
        let scheme = match self.scheme {
            SchemeName::Http => Scheme::Http,
            SchemeName::Batch => Scheme::Batch,
            SchemeName::Patch => Scheme::Patch,
            SchemeName::Scalable => Scheme::Scalable,
        };
        Setup::new(scheme, self.transcode)
            .ok_or_else(|| Failure::bad_input("--transcode needs --scheme batch or --scheme patch"))
    }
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
