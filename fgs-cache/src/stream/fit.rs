//! Shrinking what a plan stores of a stream until its true size fits.

use super::index::StreamIndex;
use crate::{CachedSection, Error};

impl StreamIndex {
    /// `sections`, shrunk just enough for [`stored`](Self::stored) to keep at most `max_bytes`.
    ///
    /// A plan at constant rates can overrun where the stream's scenes are larger than its mean. The
    /// highest rates are lowered first. If the base layer alone is too large, the end is dropped.
    ///
    /// # Errors
    /// As [`stored`](Self::stored), and if a section ends more than a frame after the stream.
    pub fn fit(
        &self,
        sections: &[CachedSection],
        max_bytes: u64,
    ) -> Result<Vec<CachedSection>, Error> {
        let whole_bytes = self.stored(sections)?.bytes();
        for (index, section) in sections.iter().enumerate() {
            (self.check_end("cached_s", section.start_s + section.cached_s))
                .map_err(|error| error.at("sections", index))?;
        }
        if whole_bytes <= max_bytes {
            return Ok(sections.to_vec());
        }
        let shrunk = |top_bps: f64, end_s: f64| -> Vec<CachedSection> {
            let shrink = |section: &CachedSection| {
                let cached_s = (end_s - section.start_s).clamp(0.0, section.cached_s);
                let bps = section.cached_bps.min(top_bps);
                CachedSection::new(
                    section.start_s,
                    cached_s,
                    if cached_s > 0.0 { bps } else { 0.0 },
                )
            };
            sections.iter().map(shrink).collect()
        };
        let fits = |sections: &[CachedSection]| {
            (self.stored(sections)).is_ok_and(|cut| cut.bytes() <= max_bytes)
        };
        // One step of the rate is one byte of the whole stream.
        let step_bps = 8.0 / self.duration_s();
        let thinner = |steps| shrunk(self.base_bps() + steps as f64 * step_bps, f64::INFINITY);
        let shorter = |frames| shrunk(self.base_bps(), frames as f64 / self.frames_per_s);
        let frames = self.offsets.len() - 1;
        Ok(match fits(&thinner(0)) {
            true => thinner(largest(self.offsets[frames], |steps| fits(&thinner(steps)))),
            false => shorter(largest(frames as u64, |frames| fits(&shorter(frames)))),
        })
    }

    /// Refuses a time past the stream's end. A frame's grace allows for rounded durations.
    pub(crate) fn check_end(&self, field: &str, end_s: f64) -> Result<(), Error> {
        let duration_s = self.duration_s();
        if end_s <= duration_s + 1.0 / self.frames_per_s {
            return Ok(());
        }
        let reason = format_args!("runs to {end_s} s, but the stream ends at {duration_s} s");
        Err(Error::invalid(field, reason))
    }
}

/// The largest number up to `high` that `fits`. Every smaller one does too, and 0 always.
fn largest(mut high: u64, fits: impl Fn(u64) -> bool) -> u64 {
    let mut low = 0;
    while low < high {
        let middle = low + (high - low).div_ceil(2);
        if fits(middle) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    low
}
