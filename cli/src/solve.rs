//! `reelcache solve`: any planner's problem as JSON.

mod envelope;
mod problem;

use std::path::PathBuf;

use frame_cache::{Link, Video};
use reelcache_ingest::Input;

use crate::failure::{Failure, Result};
use crate::stage::FramePlan;
use crate::{json, output};
use problem::Problem;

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

pub fn run(args: &Args) -> Result {
    let input = Input::open(&args.problem)?;
    let name = input.name().to_owned();
    solve(input.into_text()?).map_err(|failure: Failure| failure.about(name))
}

fn solve(text: String) -> Result {
    match Problem::parse(text)? {
        Problem::Frame(problem) => {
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
        Problem::Fgs(problem) => print(&fgs_cache::plan(&problem)?),
        Problem::Multiversion(problem) => print(&multiversion_cache::plan(&problem)?),
    }
}

fn print(plan: &impl serde::Serialize) -> Result {
    output::print(|out| json::write(out, plan))
}
