//! The length of a DASH segment.
//!
//! A period, an adaptation set and a representation may each describe segments. Every attribute, and
//! the timeline, comes from the lowest level that has it (ISO/IEC 23009-1, 5.3.9.1).

use roxmltree::Node;

use super::xml::{children, number};

/// Stands for the count of a run that goes on until the period ends.
const ENDLESS_RUN: f64 = 1e9;

/// What one level and those above it say.
#[derive(Clone, Copy, Default)]
pub(super) struct SegmentTiming {
    ticks: Option<f64>,
    ticks_per_s: Option<f64>,
}

impl SegmentTiming {
    /// The timing at `level`, one below the level that `self` describes.
    pub fn within(self, level: Node) -> Self {
        let kinds = ["SegmentBase", "SegmentList", "SegmentTemplate"];
        let elements = kinds.into_iter().flat_map(|kind| children(level, kind));
        elements.fold(self, |above, element| {
            let timeline = children(element, "SegmentTimeline").next();
            let ticks = timeline
                .and_then(usual_ticks)
                .or(number(element, "duration"));
            Self {
                ticks: ticks.or(above.ticks),
                ticks_per_s: number(element, "timescale").or(above.ticks_per_s),
            }
        })
    }

    pub fn seconds(self) -> Option<f64> {
        Some(self.ticks? / self.ticks_per_s.unwrap_or(1.0))
    }
}

/// The duration that three in four of a timeline's segments have, since others are then cuts for
/// advertisements. Or else the mean, without the remainder at the end or a short lead-in.
fn usual_ticks(timeline: Node) -> Option<f64> {
    let entries: Vec<_> = children(timeline, "S").collect();
    // Each run's segment duration and number of segments.
    let mut runs = Vec::new();
    let mut start = 0.0;
    for (index, &entry) in entries.iter().enumerate() {
        let ticks = number(entry, "d").filter(|&ticks| ticks > 0.0)?;
        start = number(entry, "t").unwrap_or(start);
        let next_start = || number(*entries.get(index + 1)?, "t");
        let count = match number(entry, "r").unwrap_or(0.0) {
            repeats @ 0.0.. => repeats + 1.0,
            _ => next_start().map_or(ENDLESS_RUN, |next| ((next - start) / ticks).ceil().max(1.0)),
        };
        start += ticks * count;
        // With `k`, the duration is that of a sequence of so many segments.
        let parts = number(entry, "k").unwrap_or(1.0).max(1.0);
        runs.push((ticks / parts, count * parts));
    }
    let mean = |runs: &[(f64, f64)]| {
        let total = |part: fn(&(f64, f64)) -> f64| runs.iter().map(part).sum::<f64>();
        total(|run| run.0 * run.1) / total(|run| run.1)
    };
    if let [_, .., (_, 1.0)] = runs[..] {
        runs.pop();
    }
    if let [(first, 1.0), _, ..] = runs[..]
        && first < mean(&runs[1..]) / 2.0
    {
        runs.remove(0);
    }
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let count = |runs: &[(f64, f64)]| runs.iter().map(|run| run.1).sum::<f64>();
    let most = 0.75 * count(&runs);
    let usual = runs
        .chunk_by(|a, b| a.0 == b.0)
        .find(|same| count(same) >= most);
    usual
        .map(|same| same[0].0)
        .or((!runs.is_empty()).then(|| mean(&runs)))
}
