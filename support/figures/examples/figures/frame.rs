//! Chang, Chang and Ho's experiment on a synthetic film: CC, OC and OSC against bandwidth.

use cache_core::parts::Random;
use frame_cache::{Link, Plan, Policy, Video};

use crate::Result;
use crate::chart::{Chart, steps};

const FPS: u64 = 25;
const FRAMES: usize = 90_000;
/// The relative sizes in a group of pictures, in decoding order: I, then P and B frames.
const GROUP: [f64; 12] = [6.0, 1.0, 1.0, 2.5, 1.0, 1.0, 2.5, 1.0, 1.0, 2.5, 1.0, 1.0];
const MEAN_SCENE_FRAMES: f64 = 250.0;
const BUFFER_BYTES: u64 = 256 * 1024;

/// Scenes differ in size by up to four times, and frames within one by a fifth.
fn film() -> Vec<u64> {
    let (mut random, mut scene_bytes) = (Random::new(1), 2000.0);
    let frame = |index: usize| {
        if random.unit() < 1.0 / MEAN_SCENE_FRAMES {
            scene_bytes = 1000.0 * 4f64.powf(random.unit());
        }
        (scene_bytes * GROUP[index % GROUP.len()] * (0.8 + 0.4 * random.unit())) as u64
    };
    (0..FRAMES).map(frame).collect()
}

pub fn charts() -> Result<Vec<Chart>> {
    let frames = film();
    let video = Video::new(&frames, &Vec::from_iter((0..FRAMES).step_by(GROUP.len())))?;
    let mean_bytes = video.total_bytes() as f64 / FRAMES as f64;
    let bandwidths = steps(40.0, 140.0, 11);
    let chart = |title, policies: &[(&'static str, Policy)], share: fn(&Plan) -> f64| {
        let mut chart = Chart::new(title, "Bandwidth, % of the mean bit rate", &bandwidths);
        for &(name, policy) in policies {
            chart.plot(name, |percent| {
                let link = Link::new((percent / 100.0 * mean_bytes) as u64, FPS, BUFFER_BYTES);
                Ok(100.0 * share(&frame_cache::plan(&video, link, policy)?))
            })?;
        }
        Result::Ok(chart)
    };
    let each = [("OSC", Policy::Osc), ("CC", Policy::Cc), ("OC", Policy::Oc)];
    // These two store, and so send, the same number of bytes.
    let by_bytes = [("OC and OSC", Policy::Osc), ("CC", Policy::Cc)];
    Ok(vec![
        chart("Key frames, % of the stored bytes", &each, |plan| {
            plan.keyframe_share
        })?,
        chart("Link utilisation, %", &by_bytes, |plan| {
            plan.link_utilisation
        })?,
        chart("Stored, % of the film", &by_bytes, |plan| {
            plan.cached_bytes as f64 / plan.total_bytes as f64
        })?,
        chart("Stored key frames, % of the film", &each, |plan| {
            plan.keyframe_cached_bytes as f64 / plan.total_bytes as f64
        })?,
    ])
}
