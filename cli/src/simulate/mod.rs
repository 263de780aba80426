//! `reelcache simulate`: replays requests through several policies and cache sizes.
//!
//! Any stream of requests goes into a [`Recorder`]. [`engine::simulate`] replays the resulting
//! [`Trace`](trace::Trace) and returns a plain [`Report`](engine::Report).

mod baselines;
mod describe;
pub mod engine;
mod ladder;
pub mod policies;
mod progress;
mod replay;
mod source;
mod spool;
mod synthetic;
pub mod trace;

use std::path::PathBuf;

use self::engine::{Report, Setup};
use self::source::Origin;
use self::synthetic::Synthetic;
use self::trace::Recorder;
use crate::failure::Result;
use crate::inputs::{GivenLadder, LogArgs, SheetArgs};
use crate::{json, output, overwrite, report};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reelcache simulate                                (a built-in synthetic workload)
  reelcache simulate trace.csv --cache 50GB,200GB --policy lru,belady,transcode
  reelcache simulate access.log access.log.1.gz --cache 50GB,200GB --report caches.html
  reelcache simulate --workload live --write-trace live.csv")]
pub struct Args {
    /// Access logs, or a CSV with time,title,rendition,segment,bytes. Without them, a synthetic workload
    #[arg(
        requires = "cache",
        conflicts_with = "Synthetic",
        value_name = "TRACE_OR_LOGS"
    )]
    files: Vec<PathBuf>,
    #[command(flatten)]
    setup: Setup,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Write a page with charts to this HTML file
    #[arg(long, value_name = "FILE", conflicts_with = "write_trace")]
    report: Option<PathBuf>,
    #[command(flatten)]
    sheet: SheetArgs,
    #[command(flatten)]
    log: LogArgs,
    #[command(flatten, next_help_heading = "Synthetic workload")]
    synthetic: Synthetic,
}

pub fn run(args: &Args) -> Result {
    let manifest = args.setup.ladder.as_ref().map(PathBuf::from);
    overwrite::check(
        args.files.iter().chain(&manifest),
        [
            ("--report", args.report.as_deref()),
            ("--write-trace", args.synthetic.write_trace.as_deref()),
        ],
    )?;
    if let Some(path) = &args.synthetic.write_trace {
        return args.synthetic.write(path);
    }
    let mut ladder = GivenLadder::read(args.setup.ladder.as_deref())?;
    args.setup.check(&ladder.rates_bps)?;
    ladder.rates_bps.sort_by(f64::total_cmp);
    let mut recorder = Recorder::new()?;
    let Origin {
        mut notes,
        titles,
        log,
    } = source::record(args, &mut recorder)?;
    notes.extend(ladder.notes);
    let mut trace = recorder.finish(notes)?;
    let (seen, given) = (trace.renditions.len(), ladder.rates_bps.len());
    if log.is_some() && seen < given && !args.log.lists_renditions() {
        trace.notes.push(format!(
            "The log has only {seen} of the ladder's {given} renditions. Unless URLs number them, \
             they are taken as the lowest; --renditions names them all."
        ));
    }

    let top = match args.report {
        Some(_) => report::simulate::top_titles(&trace)?,
        None => Vec::new(),
    };
    let watched: Vec<u64> = top.iter().map(|title| title.id).collect();
    let results = Report {
        log,
        ..engine::simulate(&trace, &args.setup, &ladder.rates_bps, &watched)?
    };
    if let Some(path) = &args.report {
        report::save(path, &report::simulate::render(&results, &top, &titles))?;
        if output::is_stdout(path) {
            return Ok(());
        }
    }
    output::print(|out| match args.json {
        true => json::write(out, &results),
        false => describe::write(out, &results),
    })
}
