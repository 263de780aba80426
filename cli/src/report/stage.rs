//! The report of `reelcache stage`.

use frame_cache::{Plan, Policy, Video};
use reelcache_planning::stage::{FramePlan, bandwidth_bps, trade_off};

use super::axis::Unit;
use super::chart::{Chart, Colour, Series, Stroke};
use super::opening::{Opening, assumptions_among};
use super::page::{Page, Row};
use crate::failure::Result;
use crate::units::{self, rounded_bps};

/// About one for each pixel of a chart, however long the video is.
const MOST_POINTS: usize = 600;
#[rustfmt::skip]
const POLICIES: [(&str, Policy, &str); 3] = [
    ("Cut-off caching (cc)", Policy::Cc, "stores whatever of a frame exceeds the link's rate"),
    ("Optimal caching (oc)", Policy::Oc, "stores the least, by sending ahead into the buffer"),
    ("Optimal selective caching (osc)", Policy::Osc, "stores as little, and favours key frames"),
];

/// A planned video.
pub struct Staging<'a> {
    pub video: &'a Video<'a>,
    pub staged: &'a FramePlan,
    pub fps: f64,
    /// The file's name.
    pub input: String,
    pub notes: &'a [String],
}

pub fn render(staging: &Staging) -> Result<String> {
    let Staging {
        video,
        staged,
        fps,
        notes,
        ..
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
        ("Length", units::duration(frames as f64 / fps)),
    ];
    let mut assumptions = vec![format!(
        "The link never falls below its rate, the player buffers up to {}, and play starts after {} s.",
        units::bytes(link.buffer_bytes),
        units::trimmed(link.startup_frames as f64 / fps, 2)
    )];
    assumptions.extend(assumptions_among(notes));
    let mut page = Page::new(Opening {
        command: "stage",
        input: staging.input.clone(),
        doubts: Vec::new(),
        finding,
        comparison: staging.comparison(),
        assumptions,
        facts: facts.into(),
    });

    page.section(
        "The client's buffer",
        "What the player holds just before each frame plays. For a long video, the band runs from the \
         lowest level to the highest.",
    );
    let levels = staging.over_time("buffer level", Stroke::Band, plan.buffer_levels(video));
    Chart {
        x: ("Playing time", Unit::Seconds),
        y: ("Buffer level", Unit::Bytes),
        series: vec![levels],
        mark: None,
        limit: Some((
            link.buffer_bytes as f64,
            &format!("the buffer's limit, {}", units::bytes(link.buffer_bytes)),
        )),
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
        limit: None,
    }
    .draw(&mut page);

    page.section(
        "Origin bandwidth against cache size",
        "What the link must carry, with this buffer and start-up.",
    );
    let series = vec![
        staging.trade_off("optimal and optimal selective caching", Policy::Oc)?,
        staging.trade_off("cut-off caching", Policy::Cc)?,
    ];
    let mark = Some((plan.cached_bytes as f64, "this plan"));
    Chart {
        x: ("Cache size", Unit::Bytes),
        y: ("Origin bandwidth", Unit::BitsPerSecond),
        series,
        mark,
        limit: None,
    }
    .draw(&mut page);

    page.section(
        "The policies on this link",
        "Key frames are those that others depend on, so a loss in them hurts most.",
    );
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
    /// The two things that an ordinary proxy can do: store all of the video, or none.
    fn comparison(&self) -> Vec<String> {
        let whole = units::bytes(self.staged.plan.total_bytes);
        let mut link = self.staged.link;
        let uncached = match frame_cache::least_bandwidth(self.video, link, Policy::Oc, 0) {
            Ok(rate) => {
                link.bytes_per_frame_time = rate;
                format!(
                    "the link would need {}",
                    rounded_bps(bandwidth_bps(link, self.fps))
                )
            }
            Err(_) => "no link would do without a longer start-up".into(),
        };
        vec![format!(
            "Storing the whole video takes {whole}. With nothing stored, {uncached}."
        )]
    }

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
            colour: Colour::Accent,
            stroke,
            has_dots: false,
            points,
        }
    }

    /// The cache needed at bandwidths from nothing to twice the link's or the video's.
    fn trade_off(&self, name: &str, policy: Policy) -> Result<Series> {
        let points = trade_off(self.video, self.staged, policy)?.into_iter();
        let mut points = Vec::from_iter(
            points.map(|(link, bytes)| (bytes as f64, bandwidth_bps(link, self.fps))),
        );
        // Once nothing is stored, a faster link changes nothing.
        points.dedup_by(|faster, slower| (faster.0, slower.0) == (0.0, 0.0));
        Ok(Series {
            name: name.into(),
            colour: match (policy == Policy::Cc) == (self.staged.policy == Policy::Cc) {
                true => Colour::Accent,
                false => Colour::Baseline,
            },
            stroke: Stroke::Plain,
            has_dots: false,
            points,
        })
    }
}
