//! The JSON problems of `reelcache solve`: each is refused, or gets a plan within its limits.
#![no_main]
#![allow(dead_code, reason = "the command's modules hold more than parsing")]

#[path = "../../../cli/src/solve/envelope.rs"]
mod envelope;
#[path = "../../../cli/src/failure.rs"]
mod failure;
#[path = "../../../cli/src/json.rs"]
mod json;
#[path = "../../../cli/src/solve/problem.rs"]
mod problem;
#[path = "../../../cli/src/table.rs"]
mod table;

use frame_cache::{Link, Video};
use problem::Problem;

fn solve(text: &str) -> failure::Result {
    match Problem::parse(text.to_owned())? {
        Problem::Frame(problem) => {
            let video = Video::new(&problem.frame_bytes, &problem.keyframes)?;
            let link = Link::new(
                problem.bytes_per_frame_time,
                problem.startup_frames,
                problem.buffer_bytes,
            );
            let plan = frame_cache::plan(&video, link, problem.policy)?;
            assert!(
                plan.buffer_levels(&video)
                    .all(|level| level <= link.buffer_bytes)
            );
            frame_cache::byte_ranges(
                &video,
                &plan.cached_per_frame,
                &problem.frame_offsets.unwrap_or_default(),
            )?;
        }
        Problem::Fgs(problem) => {
            let plan = fgs_cache::plan(&problem)?;
            let budget = problem.origin_bps.unwrap_or(plan.uncached_origin_bps);
            assert!(plan.mean_utility.is_finite() && plan.cached_bytes <= problem.cache_bytes);
            assert!(plan.origin_bps <= budget + 1e-8 * plan.uncached_origin_bps + 1e-200);
        }
        Problem::Multiversion(problem) => {
            let plan = multiversion_cache::plan(&problem)?;
            assert!(
                (0.0..=1.0).contains(&plan.optimality_gap)
                    && plan.cached_bytes <= problem.cache_bytes
            );
            assert!(plan.origin_bps <= plan.uncached_origin_bps * (1.0 + 1e-9));
            multiversion_cache::Scheduler::new(&problem, &plan).unwrap();
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = solve(text);
});
