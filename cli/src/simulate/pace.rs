//! The length of a segment, from the first requests for neighbouring segments.

use std::collections::HashMap;

const TIMED_OBJECTS: usize = 100_000;

#[derive(Default)]
pub struct SegmentPace {
    first_seen_s: HashMap<(u64, u64), f64>,
    gaps_s: Vec<f64>,
}

impl SegmentPace {
    pub fn add(&mut self, time_s: f64, title: u64, segment: u64) {
        let key = (title, segment);
        if self.first_seen_s.len() < TIMED_OBJECTS && !self.first_seen_s.contains_key(&key) {
            self.first_seen_s.insert(key, time_s);
            let before = self.first_seen_s.get(&(title, segment.wrapping_sub(1)));
            self.gaps_s.extend(before.map(|before_s| time_s - before_s));
        }
    }

    pub fn segment_s(mut self) -> Option<f64> {
        self.gaps_s.sort_by(f64::total_cmp);
        let quantile = |tenths: usize| self.gaps_s.get(self.gaps_s.len() * tenths / 10).copied();
        let median_s = quantile(5).filter(|median_s| (0.1..=3600.0).contains(median_s))?;
        // Gaps between unrelated requests have a median too, but are not gathered round it.
        (quantile(6)? <= 1.1 * median_s).then_some((median_s * 10.0).round() / 10.0)
    }
}
