//! `reelcache plan`: a catalogue under every scheme.

mod args;
mod demo;
mod ladder;
mod source;
pub mod summary;

use std::io::Write;
use std::path::PathBuf;

use clap::Parser;
use reelcache_planning::Comparison;

use crate::failure::Result;
use crate::{json, output, progress, report};
pub use args::Args;
use source::Reading;
use summary::Summary;

/// What the command does with no arguments.
pub fn demo() -> Result {
    run(&Args::parse_from(["plan"]))?;
    output::print(|out| writeln!(out, "{}", demo::WHAT_TO_TRY))
}

pub fn run(args: &Args) -> Result {
    let chosen = args.setup()?;
    let ladder = args.ladder.as_ref().map(PathBuf::from);
    (args.outputs).check(args.files.iter().chain(&args.retention).chain(&ladder))?;
    let Reading {
        service,
        notes,
        log,
    } = source::read(args)?;
    let cache_bytes = args.cache.unwrap_or(demo::CACHE_BYTES);
    let bar = progress::bar("Planning", Some(Comparison::steps()));
    let comparison = Comparison::new(&service, cache_bytes, args.grain, || bar.inc(1))?;
    let summary = Summary::new(&service, comparison, chosen, notes, log);
    drop(bar);

    args.outputs.save(&summary.plan, || {
        let input = report::opening::input_names(&args.files, "a synthetic catalogue");
        report::plan::render(&service, &summary, chosen, args.grain, input)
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
