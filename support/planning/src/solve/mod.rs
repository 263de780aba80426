//! Any planner's problem as JSON, and its plan.

mod envelope;

use frame_cache::{Link, Policy, Video};
use reelcache_saved_plan::json;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::stage::FramePlan;
use envelope::{Body, Planner};

/// A problem for one of the planners.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Problem {
    /// For frame-cache.
    Frame(FrameProblem),
    /// For fgs-cache.
    Fgs(fgs_cache::Problem),
    /// For multiversion-cache.
    Multiversion(multiversion_cache::Problem),
}

/// The arguments of [`frame_cache::plan`].
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FrameProblem {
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

impl FrameProblem {
    /// Its frames.
    ///
    /// # Errors
    /// As [`Video::new`].
    pub fn video(&self) -> Result<Video<'_>> {
        Ok(Video::new(&self.frame_bytes, &self.keyframes)?)
    }
}

/// A planner's answer. It is serialised as the plan inside it.
#[derive(Debug, Clone, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Solution {
    /// From frame-cache.
    Frame(FramePlan),
    /// From fgs-cache.
    Fgs(fgs_cache::Plan),
    /// From multiversion-cache.
    Multiversion(multiversion_cache::Plan),
}

impl Problem {
    /// Reads an object whose `planner` is `frame`, `fgs` or `multiversion`.
    ///
    /// # Errors
    /// For an unknown or missing key, or a value of the wrong kind. The error gives its path.
    pub fn parse(text: &str) -> Result<Self> {
        Ok(match envelope::planner(text)? {
            Planner::Frame => json::parse(text).map(|Body(body)| Self::Frame(body)),
            Planner::Fgs => json::parse(text).map(|Body(body)| Self::Fgs(body)),
            Planner::Multiversion => json::parse(text).map(|Body(body)| Self::Multiversion(body)),
        }?)
    }

    /// Runs its planner.
    ///
    /// # Errors
    /// If it is outside that planner's limits, or has no solution.
    pub fn solve(&self) -> Result<Solution> {
        Ok(match self {
            Self::Frame(problem) => {
                let link = Link::new(
                    problem.bytes_per_frame_time,
                    problem.startup_frames,
                    problem.buffer_bytes,
                );
                let offsets = problem.frame_offsets.as_deref();
                Solution::Frame(FramePlan::new(
                    &problem.video()?,
                    link,
                    problem.policy,
                    offsets,
                )?)
            }
            Self::Fgs(problem) => Solution::Fgs(fgs_cache::plan(problem)?),
            Self::Multiversion(problem) => {
                Solution::Multiversion(multiversion_cache::plan(problem)?)
            }
        })
    }
}
