//! One video over a slow link, in the units of people where frame-cache counts frame times.

use frame_cache::{ByteRanges, Link, Plan, Policy, Video};
use serde::Serialize;

use crate::error::Result;

/// A frame plan as `reelcache stage` and `reelcache solve` print it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct FramePlan {
    /// How the bytes were chosen.
    pub policy: Policy,
    /// The length of the video.
    pub frames: usize,
    /// The link that it is for.
    #[serde(flatten)]
    pub link: Link,
    /// What to store and to send.
    #[serde(flatten)]
    pub plan: Plan,
    /// Where that lies in the file, if the frames' offsets are known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub byte_ranges: Option<ByteRanges>,
}

impl FramePlan {
    /// Plans `video`, whose frames start at `offsets` in its file.
    ///
    /// # Errors
    /// As [`frame_cache::plan`] and [`frame_cache::byte_ranges`].
    pub fn new(video: &Video, link: Link, policy: Policy, offsets: Option<&[u64]>) -> Result<Self> {
        let plan = frame_cache::plan(video, link, policy)?;
        let ranges =
            offsets.map(|offsets| frame_cache::byte_ranges(video, &plan.cached_per_frame, offsets));
        Ok(Self {
            policy,
            frames: plan.cached_per_frame.len(),
            link,
            plan,
            byte_ranges: ranges.transpose()?,
        })
    }
}

/// A link for a video of `fps`. The bandwidth is rounded down to whole bytes per frame time, so that
/// a plan never needs more than the link has, and the start-up to the nearest frame.
pub fn link(bandwidth_bps: f64, startup_s: f64, buffer_bytes: u64, fps: f64) -> Link {
    let per_frame_time = (bandwidth_bps / 8.0 / fps * (1.0 + 1e-12)) as u64;
    Link::new(
        per_frame_time,
        (startup_s * fps).round() as u64,
        buffer_bytes,
    )
}

/// The bandwidth of `link` for a video of `fps`.
pub fn bandwidth_bps(link: Link, fps: f64) -> f64 {
    link.bytes_per_frame_time as f64 * 8.0 * fps
}

/// The cache that `policy` needs on links from nothing to twice the bandwidth of `staged` or the
/// video's mean rate, whichever is more.
///
/// # Errors
/// If `staged` is not a plan of `video`.
pub fn trade_off(video: &Video, staged: &FramePlan, policy: Policy) -> Result<Vec<(Link, u64)>> {
    const STEPS: u32 = 40;
    let mean = video.total_bytes() as f64 / staged.frames as f64;
    let most = 2.0 * mean.max(staged.link.bytes_per_frame_time as f64);
    let mut points = Vec::new();
    for step in 0..=STEPS {
        let mut link = staged.link;
        link.bytes_per_frame_time = (most * f64::from(step) / f64::from(STEPS)).round() as u64;
        match frame_cache::plan(video, link, policy) {
            Ok(plan) => points.push((link, plan.cached_bytes)),
            // Twice a link that is near the planner's limit is past it.
            Err(_) if step > STEPS / 2 => break,
            Err(error) => return Err(error.into()),
        }
    }
    Ok(points)
}
