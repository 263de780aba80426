//! The JSON problems of `reelcache solve`: each is refused, or gets a plan within its limits.
#![no_main]

use reelcache_planning::solve::{Problem, Solution};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(problem) = Problem::parse(text) else {
        return;
    };
    match (&problem, problem.solve()) {
        (_, Err(_)) => {}
        (Problem::Frame(problem), Ok(Solution::Frame(staged))) => {
            let video = problem.video().unwrap();
            let mut levels = staged.plan.buffer_levels(&video);
            assert!(levels.all(|level| level <= staged.link.buffer_bytes));
        }
        (Problem::Fgs(problem), Ok(Solution::Fgs(plan))) => {
            let budget = problem.origin_bps.unwrap_or(plan.uncached_origin_bps);
            assert!(plan.mean_utility.is_finite() && plan.cached_bytes <= problem.cache_bytes);
            assert!(plan.origin_bps <= budget + 1e-8 * plan.uncached_origin_bps + 1e-200);
        }
        (Problem::Multiversion(problem), Ok(Solution::Multiversion(plan))) => {
            assert!((0.0..=1.0).contains(&plan.optimality_gap));
            assert!(plan.cached_bytes <= problem.cache_bytes);
            assert!(plan.origin_bps.is_finite() && plan.transcodes.is_finite());
            // A suffix for viewers who all leave early can cost more than their own streams.
            let is_bounded = plan.origin_bps <= plan.uncached_origin_bps * (1.0 + 1e-9);
            assert!(is_bounded || problem.retention.is_some());
            multiversion_cache::Scheduler::new(problem, &plan).unwrap();
        }
        (_, Ok(_)) => panic!("the plan is another planner's"),
    }
});
