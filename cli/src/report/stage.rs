//! The report of `reelcache stage`.

use frame_cache::{Plan, Policy, Video};
use reelcache_planning::stage::{FramePlan, bandwidth_bps, trade_off};

use super::chart::{Chart, Series, Stroke, Unit};
use super::page::{Page, Row};
use super::plan::rounded_bps;
use crate::failure::Result;
use crate::units;

/// About one for each pixel of a chart, however long the video is.
const MOST_POINTS: usize = 600;
const POLICIES: [(&str, Policy, &str); 3] = [
    ("cc", Policy::Cc, "whatever of a frame exceeds the link"),
    ("oc", Policy::Oc, "the least cache"),
    ("osc", Policy::Osc, "the least cache, in key frames"),
];

/// A planned video.
pub struct Staging<'a> {
    pub video: &'a Video<'a>,
    pub staged: &'a FramePlan,
    pub fps: f64,
    pub notes: &'a [String],
}

pub fn render(staging: &Staging) -> Result<String> {
    let Staging {
        video,
        staged,
        fps,
        notes,
    } = *staging;
    let (link, policy, plan) = (staged.link, staged.policy, &staged.plan);
    let frames = plan.cached_per_frame.len();
    let share =
        |plan: &Plan| units::percent(plan.cached_bytes as f64 / plan.total_bytes.max(1) as f64);
    let finding = format!(
        "With {} of this video in the cache ({}), it plays without a stall over a link of {}.",
        share(plan),
        units::bytes(plan.cached_bytes),
        rounded_bps(bandwidth_bps(link, fps)),
    );
    let facts = [
        (
            "Frames",
            format!(
                "{} at {} fps",
                units::count(frames as u64),
                units::trimmed(fps, 3)
            ),
        ),
        (
            "Mean rate",
            rounded_bps(plan.total_bytes as f64 * 8.0 * fps / frames as f64),
        ),
        ("Client buffer", units::bytes(link.buffer_bytes)),
        (
            "Start-up",
            format!("{} s", units::trimmed(link.startup_frames as f64 / fps, 2)),
        ),
    ];
    let mut page = Page::new("stage", &finding, &facts);

    page.section(
        "The client's buffer",
        "Its lowest and highest level just before frames play.",
    );
    let levels = staging.over_time("buffer level", Stroke::Band, plan.buffer_levels(video));
    Chart {
        x: ("Playing time", Unit::Seconds),
        y: ("Buffer level", Unit::Bytes),
        series: vec![levels],
        mark: None,
    }
    .draw(&mut page);

    page.section(
        "What is cached",
        "A steep stretch is a scene that the link cannot carry alone.",
    );
    let so_far = plan.cached_per_frame.iter().scan(0, |sum, bytes| {
        *sum += bytes;
        Some(*sum)
    });
    let cached = staging.over_time("cached so far", Stroke::Plain, so_far);
    Chart {
        x: ("Playing time", Unit::Seconds),
        y: ("Cached so far", Unit::Bytes),
        series: vec![cached],
        mark: None,
    }
    .draw(&mut page);

    page.section(
        "Origin bandwidth against cache size",
        "What the link must carry, with this buffer and start-up.",
    );
    let series = vec![
        staging.trade_off("oc and osc", 0, Policy::Oc)?,
        staging.trade_off("cc", 1, Policy::Cc)?,
    ];
    let mark = Some((plan.cached_bytes as f64, "this plan"));
    Chart {
        x: ("Cache size", Unit::Bytes),
        y: ("Origin bandwidth", Unit::BitsPerSecond),
        series,
        mark,
    }
    .draw(&mut page);

    page.section("The policies on this link", "");
    let mut rows = Vec::new();
    for (name, other, detail) in POLICIES {
        let plan = frame_cache::plan(video, link, other)?;
        rows.push(Row {
            name: name.into(),
            detail: detail.into(),
            cells: vec![
                units::bytes(plan.cached_bytes),
                share(&plan),
                units::percent(plan.keyframe_share),
            ],
            chosen: other == policy,
        });
    }
    page.table(&["Policy", "Cached", "Of the video", "In key frames"], rows);
    Ok(page.finish(notes))
}

impl Staging<'_> {
    /// The highest value in each group of frames. A band returns along the lowest.
    fn over_time(&self, name: &str, stroke: Stroke, values: impl Iterator<Item = u64>) -> Series {
        let group = self.staged.frames.div_ceil(MOST_POINTS);
        let mut extremes = Vec::new();
        for (frame, value) in values.enumerate() {
            match extremes.get_mut(frame / group) {
                Some((low, high)) => (*low, *high) = (value.min(*low), value.max(*high)),
                None => extremes.push((value, value)),
            }
        }
        let point = |index: usize, bytes: u64| ((index * group) as f64 / self.fps, bytes as f64);
        let groups = extremes.iter().enumerate();
        let mut points: Vec<_> = groups
            .clone()
            .map(|(index, pair)| point(index, pair.1))
            .collect();
        if stroke == Stroke::Band {
            points.extend(groups.rev().map(|(index, pair)| point(index, pair.0)));
        }
        Series {
            name: name.into(),
            colour: 0,
            stroke,
            points,
        }
    }

    /// The cache needed at bandwidths from nothing to twice the link's or the video's.
    fn trade_off(&self, name: &str, colour: usize, policy: Policy) -> Result<Series> {
        let points = trade_off(self.video, self.staged, policy)?.into_iter();
        let points = Vec::from_iter(
            points.map(|(link, bytes)| (bytes as f64, bandwidth_bps(link, self.fps))),
        );
        Ok(Series {
            name: name.into(),
            colour,
            stroke: Stroke::Plain,
            points,
        })
    }
}
