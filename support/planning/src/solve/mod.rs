//! A problem for any planner.

use frame_cache::Policy;
use serde::Deserialize;

use super::envelope::{self, Body, Planner};
use crate::failure::Result;
use crate::json;

pub enum Problem {
    Frame(FrameProblem),
    Fgs(fgs_cache::Problem),
    Multiversion(multiversion_cache::Problem),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FrameProblem {
    #[serde(default)]
    pub policy: Policy,
    pub frame_bytes: Vec<u64>,
    #[serde(default)]
    pub keyframes: Vec<usize>,
    pub bytes_per_frame_time: u64,
    pub startup_frames: u64,
    pub buffer_bytes: u64,
    pub frame_offsets: Option<Vec<u64>>,
}

impl Problem {
    /// Takes the text, so that its memory is free before planning starts.
    pub fn parse(text: String) -> Result<Self> {
        match envelope::planner(&text)? {
            Planner::Frame => json::parse(&text).map(|Body(body)| Self::Frame(body)),
            Planner::Fgs => json::parse(&text).map(|Body(body)| Self::Fgs(body)),
            Planner::Multiversion => json::parse(&text).map(|Body(body)| Self::Multiversion(body)),
        }
    }
}
