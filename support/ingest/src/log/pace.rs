//! The length of a segment, from the pace at which viewers ask for one after another.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::objects::Reply;

/// Players fetch their first segments in a burst, so timing starts after this many.
const BURST: u32 = 8;
const TIMED: u32 = 12;
const SLOTS: usize = 1 << 15;
const ENOUGH_SAMPLES: usize = 1001;

/// A viewer who is expected to ask for a certain segment next.
#[derive(Clone, Copy, Default)]
struct Viewer {
    expects: u64,
    in_a_row: u32,
    timed_from_s: f64,
}

pub(super) struct Pace {
    /// A collision loses a viewer, which only costs a sample.
    viewers: Vec<Viewer>,
    samples_s: Vec<f64>,
}

impl Pace {
    pub fn new() -> Self {
        Self {
            viewers: vec![Viewer::default(); SLOTS],
            samples_s: Vec::new(),
        }
    }

    #[inline]
    pub fn observe(&mut self, reply: &Reply) {
        let Reply {
            client,
            stream,
            segment,
            time_s,
            ..
        } = *reply;
        if self.samples_s.len() == ENOUGH_SAMPLES {
            return;
        }
        let key = |segment: u64| FixedState::default().hash_one((client, stream, segment));
        let (asked, expects) = (key(segment), key(segment.wrapping_add(1)));
        let slot = &mut self.viewers[asked as usize % SLOTS];
        let mut viewer = if slot.expects == asked {
            std::mem::take(slot)
        } else {
            Viewer::default()
        };
        viewer.in_a_row += 1;
        if viewer.in_a_row == BURST + TIMED {
            self.samples_s
                .push((time_s - viewer.timed_from_s) / f64::from(TIMED));
            viewer.in_a_row = BURST;
        }
        if viewer.in_a_row == BURST {
            viewer.timed_from_s = time_s;
        }
        self.viewers[expects as usize % SLOTS] = Viewer { expects, ..viewer };
    }

    /// The median, to a tenth of a second, if it is a believable length.
    pub fn segment_s(mut self) -> Option<f64> {
        self.samples_s.sort_by(f64::total_cmp);
        let median = self.samples_s.get(self.samples_s.len() / 2)?;
        Some((median * 10.0).round() / 10.0).filter(|seconds| (0.5..=60.0).contains(seconds))
    }
}
