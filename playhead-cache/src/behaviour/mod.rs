//! What viewers do, measured over all titles.

mod pace;
mod popularity;
mod retention;
mod steps;
mod switching;

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

pub(crate) use pace::Pace;
pub(crate) use popularity::{Popularity, Starts};
pub(crate) use retention::Retention;
pub(crate) use steps::Steps;
pub(crate) use switching::Switching;

#[derive(Clone, Debug, Default)]
pub(crate) struct Behaviour {
    pub(crate) popularity: Popularity,
    pub(crate) pace: Pace,
    pub(crate) retention: Retention,
    pub(crate) switching: Switching,
    pub(crate) steps: Steps,
}

impl Behaviour {
    /// Brings the tables of chances up to date with the counts.
    pub(crate) fn fold(&mut self) {
        self.popularity.fold();
        self.pace.fold();
        self.retention.fold();
        self.switching.fold();
        self.steps.fold();
    }
}

impl Field for Behaviour {
    fn write(&self, out: &mut Writer) {
        out.put(&self.popularity)
            .put(&self.pace)
            .put(&self.retention)
            .put(&self.switching)
            .put(&self.steps);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self {
            popularity: input.get()?,
            pace: input.get()?,
            retention: input.get()?,
            switching: input.get()?,
            steps: match input.version() {
                1 => Steps::consecutive(),
                _ => input.get()?,
            },
        })
    }
}
