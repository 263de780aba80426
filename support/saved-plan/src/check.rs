//! Reading a plan, which people and scripts may have edited.

use crate::error::Error;
use crate::json;
use crate::plan::{SavedPlan, SavedTitle, Scheme};

/// What rounding may add to a time.
const SLACK_S: f64 = 1e-6;

impl SavedPlan {
    /// Reads a plan of this release or of any earlier one. [`json::write`] writes one.
    ///
    /// # Errors
    /// As [`json::read`] and [`check`](Self::check).
    pub fn from_json(text: &str) -> Result<Self, Error> {
        // Some editors put a byte-order mark in front.
        let plan: Self = json::read(text.trim_start_matches('\u{feff}'))?;
        plan.check().map(|()| plan)
    }

    /// Checks that every stretch lies within its title, and is of one of its renditions.
    ///
    /// # Errors
    /// For the first that does not, with the indices of the title and the stretch.
    pub fn check(&self) -> Result<(), Error> {
        for (index, title) in self.titles.iter().enumerate() {
            (self.check_title(title))
                .map_err(|cause| Error::new(format_args!("titles[{index}].{cause}")))?;
        }
        Ok(())
    }

    fn check_title(&self, title: &SavedTitle) -> Result<(), String> {
        let ladder_bps = self.ladder_of(title);
        if ladder_bps.len() != self.ladder_bps.len() {
            return Err("ladder_bps: must be as long as the plan's".into());
        }
        for (index, stretch) in title.stored.iter().enumerate() {
            let bps = stretch
                .rendition
                .and_then(|rendition| ladder_bps.get(rendition));
            if self.scheme != Scheme::Scalable && !bps.is_some_and(|bps| (1.0..=1e12).contains(bps))
            {
                return Err(format!(
                    "stored[{index}].rendition: must be the index of a bit rate in ladder_bps"
                ));
            }
            let (from_s, to_s) = (stretch.from_s, stretch.to_s);
            let within = |time_s: f64, end_s: f64| (0.0..=end_s + SLACK_S).contains(&time_s);
            if !within(to_s, title.duration_s) || !within(from_s, to_s) {
                return Err(format!(
                    "stored[{index}]: {from_s} s to {to_s} s is not within the title's {} s",
                    title.duration_s
                ));
            }
        }
        Ok(())
    }
}
