//! The length of a segment, from the pace at which viewers ask for one after another.

use foldhash::HashMap;

/// Players fetch their first segments in a burst, so timing starts after this many.
const BURST: u32 = 8;
/// Players also fetch two, three or four at a time, which this many evens out.
const TIMED: u32 = 12;
const ENOUGH_SAMPLES: usize = 1001;
/// Without clients, and with them. Requests that name their clients come from real players, whose
/// first few gaps may be steady and yet show only the speed of the line.
const LEAST_GAPS: [usize; 2] = [4, 64];
/// A viewer who is silent for longer has paused or left.
const LONGEST_GAP_S: f64 = 120.0;
/// No new viewer is followed while so many requests are remembered.
const MOST_REMEMBERED: usize = 1 << 16;

/// Estimates the length of a segment from requests, for logs and traces alike.
#[derive(Debug, Default)]
pub struct SegmentPace {
    /// The first request for each segment: its time, the segments in a row, and when timing began.
    /// Where clients cannot be told apart, this follows the one who is furthest ahead.
    first: HashMap<(u64, u64, u64), (f64, u32, f64)>,
    requests: usize,
    has_clients: bool,
    samples_s: Vec<f64>,
    gaps_s: Vec<f64>,
}

impl SegmentPace {
    /// Takes requests in about the order of time. `client` is 0 if it is not known.
    #[inline]
    pub fn add(&mut self, time_s: f64, client: u64, title: u64, segment: u64) {
        let key = (client, title, segment);
        if self.samples_s.len() == ENOUGH_SAMPLES || self.first.contains_key(&key) {
            return;
        }
        let is_recent = |then_s: f64| (time_s - then_s).abs() <= LONGEST_GAP_S;
        self.requests += 1;
        self.has_clients |= client != 0;
        if self.requests.is_multiple_of(4 * MOST_REMEMBERED) {
            self.first
                .retain(|_, first| is_recent(first.0) && first.1 > 1);
        }
        let before = self.first.get(&(client, title, segment.wrapping_sub(1)));
        let (mut in_a_row, mut timed_from_s) = match before.filter(|before| is_recent(before.0)) {
            Some(&(before_s, in_a_row, timed_from_s)) => {
                let has_room = self.gaps_s.len() < ENOUGH_SAMPLES;
                self.gaps_s.extend(has_room.then_some(time_s - before_s));
                (in_a_row + 1, timed_from_s)
            }
            None if self.first.len() >= MOST_REMEMBERED => return,
            None => (1, time_s),
        };
        if in_a_row == BURST + TIMED {
            self.samples_s
                .push((time_s - timed_from_s) / f64::from(TIMED));
            in_a_row = BURST;
        }
        if in_a_row == BURST {
            timed_from_s = time_s;
        }
        self.first.insert(key, (time_s, in_a_row, timed_from_s));
    }

    /// The median pace of viewers who play 20 segments in a row, to a tenth of a second. If none
    /// does, it is the gap between requests, provided that there are many and most are alike.
    pub fn segment_s(mut self) -> Option<f64> {
        self.samples_s.sort_by(f64::total_cmp);
        self.gaps_s.sort_by(f64::total_cmp);
        let gap = |quarter: usize| self.gaps_s[self.gaps_s.len() * quarter / 4];
        let is_steady = self.gaps_s.len() >= LEAST_GAPS[usize::from(self.has_clients)]
            && gap(3) <= 1.2 * gap(1);
        let median = self.samples_s.get(self.samples_s.len() / 2).copied();
        let seconds = median.or_else(|| is_steady.then(|| gap(2)))?;
        Some((seconds * 10.0).round() / 10.0)
            .filter(|seconds| (0.1..=LONGEST_GAP_S).contains(seconds))
    }
}
