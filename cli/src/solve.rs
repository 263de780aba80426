//! `reelcache solve`: any planner's problem as JSON.

use std::path::PathBuf;

use reelcache_ingest::Input;
use reelcache_planning::solve::Problem;

use crate::failure::{Failure, Result};
use crate::{json, output};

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
    let named = |error| Failure::from(error).about(&name);
    // The text is dropped here, so that its memory is free before planning starts.
    let problem = Problem::parse(&input.into_text()?).map_err(named)?;
    let solution = problem.solve().map_err(named)?;
    output::print(|out| json::write(out, &solution))
}
