//! Segments that are named by their start time, which are numbered here in steps of one.

use foldhash::{HashMap, HashSet};

use super::numbering::Segment;
use super::objects::Object;
use super::viewers::LEAST_TIME_STEP;

/// The ticks in a second of the clocks that packagers use.
const TIMESCALES: [f64; 6] = [1.0, 1e3, 9e4, 1e6, 1e7, 1e9];
/// A number that is this close to the log's own time is a reading of the same clock.
const SAME_CLOCK_S: f64 = 366.0 * 86_400.0;

/// How the numbers of segments relate to those in their URLs.
#[derive(Default)]
pub(super) struct Renumbered {
    /// What was taken off a title's numbers, or `None` if URLs do not have them.
    pub offsets: HashMap<u64, Option<u64>>,
    /// The length of a segment, where the names show it.
    pub segment_s: Option<f64>,
}

impl Renumbered {
    /// The number in the URL, unless that is a time.
    pub fn url_number(&self, segment: &Segment) -> Option<u64> {
        let offset = self.offsets.get(&segment.title).unwrap_or(&Some(0));
        Some((*offset)? + u64::from(segment.number))
    }
}

/// A title, the number in a URL, and the place of the segment.
type Named = (u64, u64, u32);

/// `log_s` is a time in the log.
pub(super) fn renumber(
    objects: &[Object],
    segments: &mut [Segment],
    log_s: f64,
    notes: &mut Vec<String>,
) -> Renumbered {
    let numbered = numbered_titles(objects, segments);
    let mut order: Vec<Named> = (segments.iter().zip(objects).zip(0_u32..))
        .filter(|((segment, _), _)| !numbered.contains(&segment.title))
        .map(|((segment, object), index)| (segment.title, object.segment, index))
        .collect();
    order.sort_unstable();
    let titles = || order.chunk_by(|a, b| a.0 == b.0);
    let timescale = |title: &[Named]| {
        let is_clock = |scale: &f64| (title[0].1 as f64 / scale - log_s).abs() < SAME_CLOCK_S;
        TIMESCALES
            .into_iter()
            .find(is_clock)
            .filter(|_| log_s > 1e9)
    };
    // `None` if the title has too few requests to tell.
    let own_step = |title: &[Named]| {
        let gaps = title.windows(2).map(|pair| pair[1].1 - pair[0].1);
        let mut gaps: Vec<_> = gaps.filter(|&gap| gap > 0).collect();
        gaps.sort_unstable();
        (gaps.len() >= 3).then(|| {
            let is_timed = gaps[0] >= LEAST_TIME_STEP || timescale(title).is_some();
            is_timed.then(|| gaps[(gaps.len() - 1) / 2])
        })
    };
    // Such a title goes by the others if they all agree.
    let usual_step = (titles().filter_map(own_step))
        .collect::<Option<Vec<_>>>()
        .and_then(|steps| steps.into_iter().min())
        .filter(|_| numbered.is_empty());

    let mut renumbered = Renumbered::default();
    for title in titles() {
        let (first, last) = (title[0].1, title[title.len() - 1].1);
        let step = own_step(title).flatten().or(usual_step);
        let Some(step) = step.or((last > u32::MAX.into()).then_some(1)) else {
            continue;
        };
        // Live streams count from 1970, and are counted from the log's start instead.
        let start = if first / step > 100_000 { first } else { 0 };
        let highest = count_steps(title, start, step, segments);
        let offset = (highest == last - start).then_some(start);
        renumbered.offsets.insert(title[0].0, offset);
        let length_s = timescale(title).map(|scale| step as f64 / scale);
        let length_s = length_s.filter(|seconds| step > 1 && (0.5..=60.0).contains(seconds));
        renumbered.segment_s = renumbered.segment_s.or(length_s);
    }
    if renumbered.offsets.values().any(Option::is_none) {
        notes.push(
            "Segments are named by their start times, and were numbered in that order.".into(),
        );
    }
    renumbered
}

/// Most titles have plain numbers, and neighbours in the list show that without a sort.
fn numbered_titles(objects: &[Object], segments: &[Segment]) -> HashSet<u64> {
    let mut numbered = HashSet::default();
    for (pair, segment) in objects.windows(2).zip(segments) {
        if pair[0].stream == pair[1].stream && pair[0].segment + 1 == pair[1].segment {
            numbered.insert(segment.title);
        }
    }
    for (object, segment) in objects.iter().zip(segments) {
        if object.segment > u32::MAX.into() {
            numbered.remove(&segment.title);
        }
    }
    numbered
}

/// Numbers a title's segments, and returns the highest number.
fn count_steps(title: &[Named], start: u64, step: u64, segments: &mut [Segment]) -> u64 {
    // Leaves room to keep every segment distinct.
    let most = u64::from(u32::MAX).saturating_sub(title.len() as u64);
    let (mut before, mut number) = (start, 0);
    for &(_, time, index) in title {
        if time > before {
            let steps = (time - before).saturating_add(step / 2) / step;
            number = (number + steps.min(most)).min(most).max(number + 1);
        }
        before = time;
        segments[index as usize].number = number as u32;
    }
    number
}
