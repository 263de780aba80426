//! Puts a track's fragments in the order of their decoding times (`tfdt`). A shell's glob joins
//! segment 10 before segment 2.

use std::ops::Range;

use crate::error::{Error, Result};

pub(super) struct Fragment {
    offset: u64,
    first_frame: usize,
    /// Without one, it follows the fragment before it in the file.
    start_ticks: Option<u64>,
}

impl Fragment {
    pub fn new(offset: u64, first_frame: usize, start_ticks: Option<u64>) -> Self {
        Self {
            offset,
            first_frame,
            start_ticks,
        }
    }
}

struct Timed {
    offset: u64,
    frames: Range<usize>,
    ticks: Range<u64>,
}

/// The frames of each fragment, in order of time. `durations` has every frame's, as in the file.
pub(super) fn in_order(
    fragments: &[Fragment],
    durations: &[u32],
    ticks_per_s: f64,
    notes: &mut Vec<String>,
) -> Result<Vec<Range<usize>>> {
    let mut timed = timed(fragments, durations);
    if !timed.is_sorted_by_key(|fragment| fragment.ticks.start) {
        timed.sort_by_key(|fragment| fragment.ticks.start);
        notes.push("The file's fragments are out of order, and were sorted by their times.".into());
    }
    let seconds = |ticks: u64| (ticks as f64 / ticks_per_s * 1000.0).round() / 1000.0;
    let (mut gaps, mut missing_ticks, mut first_gap) = (0, 0_u64, None);
    for (before, after) in timed.iter().zip(timed.iter().skip(1)) {
        // Muxers guess the duration of a fragment's last frame, so that one proves no overlap.
        let last_ticks = u64::from(durations[before.frames.end - 1]);
        let sure_ticks = (before.ticks.end - before.ticks.start).saturating_sub(last_ticks);
        if after.ticks.start - before.ticks.start <= sure_ticks / 2 && !before.ticks.is_empty() {
            return Err(Error::new(format_args!(
                "this fragment and the one at byte {} both hold the video at {} s; join each \
                 segment of one rendition once",
                before.offset,
                seconds(after.ticks.start)
            ))
            .at_byte(after.offset));
        }
        let gap_ticks = after.ticks.start.saturating_sub(before.ticks.end);
        let frame_ticks = last_ticks.max(durations[after.frames.start].into());
        if gap_ticks > frame_ticks * 3 / 4 {
            (gaps, missing_ticks) = (gaps + 1, missing_ticks.saturating_add(gap_ticks));
            first_gap.get_or_insert(before.ticks.end);
        }
    }
    notes.extend(first_gap.map(|ticks| {
        format!(
            "Fragments are missing, first at {} s, and the rest are played without a pause. \
             Gaps: {gaps}, of {} s in all.",
            seconds(ticks),
            seconds(missing_ticks)
        )
    }));
    Ok(timed.into_iter().map(|fragment| fragment.frames).collect())
}

/// The fragments that have frames.
fn timed(fragments: &[Fragment], durations: &[u32]) -> Vec<Timed> {
    let ends = fragments.iter().skip(1).map(|next| next.first_frame);
    let (mut timed, mut end_ticks) = (Vec::new(), 0_u64);
    for (fragment, end) in fragments.iter().zip(ends.chain([durations.len()])) {
        let frames = fragment.first_frame..end;
        let start_ticks = fragment.start_ticks.unwrap_or(end_ticks);
        let ticks = durations[frames.clone()].iter().copied().map(u64::from);
        end_ticks = start_ticks.saturating_add(ticks.sum());
        timed.extend((!frames.is_empty()).then_some(Timed {
            offset: fragment.offset,
            frames,
            ticks: start_ticks..end_ticks,
        }));
    }
    timed
}
