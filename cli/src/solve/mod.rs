//! `reelcache solve`: any planner's problem as JSON.

mod envelope;

use std::path::PathBuf;

use frame_cache::{Link, Policy, Video};
use reelcache_ingest::Input;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::failure::{Failure, Result};
use crate::stage::FramePlan;
use crate::{json, output};
use envelope::{Body, Planner};

#[derive(clap::Args)]
#[command(after_help = r#"Example:
  echo '{"planner": "frame", "frame_bytes": [2, 8, 4], "keyframes": [1],
         "bytes_per_frame_time": 1, "startup_frames": 2, "buffer_bytes": 18}' | reelcache solve -"#)]
pub struct Args {
    /// A JSON object whose "planner" is "frame", "fgs" or "multiversion"
    problem: PathBuf,
    /// Accepted for symmetry: the output is always JSON
    #[arg(long, hide = true)]
    json: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FrameProblem {
    #[serde(default)]
    policy: Policy,
    frame_bytes: Vec<u64>,
    #[serde(default)]
    keyframes: Vec<usize>,
    bytes_per_frame_time: u64,
    startup_frames: u64,
    buffer_bytes: u64,
    frame_offsets: Option<Vec<u64>>,
}

pub fn run(args: &Args) -> Result {
    let input = Input::open(&args.problem)?;
    let name = input.name().to_owned();
    solve(input.into_text()?).map_err(|failure: Failure| failure.about(name))
}

fn solve(text: String) -> Result {
    match envelope::planner(&text)? {
        Planner::Frame => {
            let problem: FrameProblem = parse(text)?;
            let video = Video::new(&problem.frame_bytes, &problem.keyframes)?;
            let link = Link::new(
                problem.bytes_per_frame_time,
                problem.startup_frames,
                problem.buffer_bytes,
            );
            print(&FramePlan::new(
                &video,
                link,
                problem.policy,
                problem.frame_offsets.as_deref(),
            )?)
        }
        Planner::Fgs => print(&fgs_cache::plan(&parse(text)?)?),
        Planner::Multiversion => print(&multiversion_cache::plan(&parse(text)?)?),
    }
}

/// Takes the text, so that its memory is free before planning starts.
fn parse<T: DeserializeOwned>(text: String) -> Result<T> {
    json::parse(&text).map(|Body(problem)| problem)
}

fn print(plan: &impl serde::Serialize) -> Result {
    output::print(|out| json::write(out, plan))
}
