use crate::snapshot::{Field, Reader, SnapshotError, Writer};

/// A step back up to this long is jitter between threads; a longer one is a clock being set.
const JITTER_S: f64 = 60.0;
/// One wild reading must not use up the precision of all later ones.
const LONGEST_STEP_S: f64 = 1e7;

/// Turns the host's readings into seconds since the first one, finite and never decreasing.
///
/// After a short step back it waits for the host's clock to catch up. After a long one it carries
/// on from the new reading. Readings that are not finite are ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clock {
    reading_s: Option<f64>,
    now_s: f64,
}

impl Clock {
    /// Takes a reading and returns the time.
    #[inline]
    pub fn advance(&mut self, reading_s: f64) -> f64 {
        if reading_s.is_finite() {
            let step_s = reading_s - *self.reading_s.get_or_insert(reading_s);
            if !(-JITTER_S..=0.0).contains(&step_s) {
                self.now_s += step_s.clamp(0.0, LONGEST_STEP_S);
                self.reading_s = Some(reading_s);
            }
        }
        self.now_s
    }

    /// The time at the latest reading.
    #[inline]
    pub fn now_s(&self) -> f64 {
        self.now_s
    }
}

impl Field for Clock {
    fn write(&self, out: &mut Writer) {
        out.put(&self.reading_s).put(&self.now_s);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let clock = Self {
            reading_s: input.get()?,
            now_s: input.get()?,
        };
        input.require(
            (0.0..1e30).contains(&clock.now_s),
            "the clock is out of range",
        )?;
        Ok(clock)
    }
}
