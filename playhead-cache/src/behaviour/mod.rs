//! What viewers do, measured over all titles.

mod pace;
mod popularity;
mod retention;
mod switching;

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

pub(crate) use pace::Pacing;
pub(crate) use popularity::{Arrivals, Demand};
pub(crate) use retention::Retention;
pub(crate) use switching::Switching;

#[derive(Clone, Debug, Default)]
pub(crate) struct Habits {
    pub(crate) arrivals: Arrivals,
    pub(crate) pacing: Pacing,
    pub(crate) retention: Retention,
    pub(crate) switching: Switching,
}

impl Habits {
    /// Brings the tables of chances up to date with the counts.
    pub(crate) fn settle(&mut self) {
        self.arrivals.settle();
        self.pacing.settle();
        self.retention.settle();
        self.switching.settle();
    }
}

impl Field for Habits {
    fn write(&self, out: &mut Writer) {
        out.put(&self.arrivals)
            .put(&self.pacing)
            .put(&self.retention)
            .put(&self.switching);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            arrivals: input.get()?,
            pacing: input.get()?,
            retention: input.get()?,
            switching: input.get()?,
        })
    }
}
