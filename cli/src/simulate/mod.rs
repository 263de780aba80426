//! `reelcache simulate`: replays requests through several policies and cache sizes.
//!
//! Any stream of requests goes into a [`Recorder`]. [`engine::simulate`] replays the resulting
//! [`Trace`](trace::Trace) and returns a plain [`Report`](engine::Report).

mod baselines;
mod describe;
mod engine;
mod ladder;
mod policies;
mod progress;
mod replay;
mod spool;
mod synthetic;
mod trace;

use std::path::{Path, PathBuf};

use reelcache_ingest::{Input, SheetOptions, TraceReader};

use self::engine::Setup;
use self::synthetic::Synthetic;
use self::trace::{Recorder, Row};
use crate::failure::{Failure, Result};
use crate::{json, output};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reelcache simulate                                (a built-in synthetic workload)
  reelcache simulate trace.csv --cache 50GB,200GB --policy lru,belady,transcode
  reelcache simulate --workload live --write-trace live.csv")]
pub struct Args {
    /// Requests as CSV: time,title,rendition,segment,bytes. Without it, a synthetic workload
    #[arg(requires = "cache", conflicts_with = "Synthetic")]
    trace: Option<PathBuf>,
    #[command(flatten)]
    setup: Setup,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten, next_help_heading = "Synthetic workload")]
    synthetic: Synthetic,
}

pub fn run(args: &Args) -> Result {
    if let Some(path) = &args.synthetic.write_trace {
        return args.synthetic.write(path);
    }
    args.setup.check()?;
    let mut recorder = Recorder::new()?;
    let notes = match &args.trace {
        Some(path) => read(path, &mut recorder)?,
        None => args.synthetic.record(&mut recorder)?,
    };
    let report = engine::simulate(&recorder.finish(notes)?, &args.setup)?;
    output::print(|out| match args.json {
        true => json::write(out, &report),
        false => describe::write(out, &report),
    })
}

/// Records a trace file, and returns the reader's notes.
fn read(path: &Path, recorder: &mut Recorder) -> Result<Vec<String>> {
    let input = Input::open(path)?;
    let (name, read) = (input.name().to_owned(), input.progress());
    let bar = progress::bar("Reading", read.total_bytes());
    let mut reader = TraceReader::new(input, &SheetOptions::default())?;
    while let Some(request) = reader.next().transpose()? {
        let row = Row {
            time_s: request.time_s,
            title: request.title,
            rendition: request.rendition,
            segment: request.segment.into(),
            bytes: request.bytes,
        };
        recorder.push(row).map_err(|cause| reader.reject(cause))?;
        if recorder.requests().is_multiple_of(progress::STEP) {
            bar.set_position(read.read_bytes());
        }
    }
    if recorder.requests() == 0 {
        return Err(Failure::bad_input("it has no requests").about(name));
    }
    Ok(reader.notes())
}
