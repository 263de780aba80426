use crate::snapshot::{Field, Reader, SnapshotError, Writer};

/// What a job was charged against a budget, so that it can be corrected when the job ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Charge {
    /// Whether it is for the processor, and not for the origin.
    pub is_transcoding: bool,
    /// Processor seconds, or bits.
    pub work: f64,
    /// When the budget's queue will have drained it, by the cache's [`Clock`](super::Clock).
    pub drained_s: f64,
}

impl Field for Charge {
    fn write(&self, out: &mut Writer) {
        out.put(&self.is_transcoding)
            .put(&self.work)
            .put(&self.drained_s);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let charge = Self {
            is_transcoding: input.get()?,
            work: input.get()?,
            drained_s: input.get()?,
        };
        input.require(charge.work >= 0.0, "a charge is negative")?;
        Ok(charge)
    }
}
