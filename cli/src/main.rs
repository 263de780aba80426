//! The `reelcache` command.
#![forbid(unsafe_code)]

mod export;
mod failure;
mod filter;
mod inputs;
mod manual;
mod output;
mod overwrite;
mod plan;
mod plan_files;
mod progress;
mod report;
mod simulate;
mod solve;
mod stage;
mod table;
mod units;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use reelcache_saved_plan::json;

/// Shows what a video-aware cache would save on your catalogue, videos and logs.
///
/// With no command, plans a built-in synthetic catalogue.
#[derive(Parser)]
#[command(name = "reelcache", version, max_term_width = 100, after_help = CONVENTIONS)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

const CONVENTIONS: &str = "\
GB is 10^9 bytes and GiB is 2^30. A file named - is standard input or output.
Exit status: 0 on success, 1 for a problem that has no solution, 2 for bad input.";

#[derive(Subcommand)]
enum Command {
    /// Plan a catalogue, and compare origin traffic under each scheme
    Plan(plan::Args),
    /// Turn a saved plan into an nginx map and lists of URLs
    Export(export::Args),
    /// Plan which bytes of one video to store, so that it plays over a slow link
    Stage(stage::Args),
    /// Replay a trace of requests through live caches, and compare them
    Simulate(simulate::Args),
    /// Solve a planning problem given as JSON, and print the plan as JSON
    Solve(solve::Args),
    /// Cut an H.264 SVC stream to a rate, split it between cache and origin, or join the parts
    Filter(filter::Args),
    /// Print a script that completes this command's arguments in a shell
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    #[command(hide = true)]
    ManPages { folder: PathBuf },
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        None => plan::demo(),
        Some(Command::Plan(args)) => plan::run(&args),
        Some(Command::Export(args)) => export::run(&args),
        Some(Command::Stage(args)) => stage::run(&args),
        Some(Command::Simulate(args)) => simulate::run(&args),
        Some(Command::Solve(args)) => solve::run(&args),
        Some(Command::Filter(args)) => filter::run(&args),
        Some(Command::Completions { shell }) => manual::print_completions(Cli::command(), shell),
        Some(Command::ManPages { folder }) => manual::write_man_pages(Cli::command(), &folder),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}
