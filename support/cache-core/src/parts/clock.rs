use crate::snapshot::{Field, Reader, SnapshotError, Writer};

/// A step back up to this long is jitter between threads; a longer one is a clock being set.
const JITTER_S: f64 = 60.0;
/// One wild reading must not use up the precision of all later ones.
const LONGEST_STEP_S: f64 = 1e7;

/// Turns the host's readings into seconds since the first one, finite and never decreasing.
///
/// After a short step back it waits for the host's clock to catch up. After a long one it carries
/// on from the new reading, and if the readings soon jump back up, that jump is not time passing.
/// Readings that are not finite are ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clock {
    reading_s: Option<f64>,
    now_s: f64,
    /// The reading and the time before a recent long step back.
    left: Option<[f64; 2]>,
}

impl Clock {
    /// Takes a reading and returns the time.
    #[inline]
    pub fn advance(&mut self, reading_s: f64) -> f64 {
        if let Some(latest_s) = self.reading_s
            && reading_s.is_finite()
            && reading_s - latest_s < -JITTER_S
        {
            self.left.get_or_insert([latest_s, self.now_s]);
            self.reading_s = Some(reading_s);
        }
        self.catch_up(reading_s)
    }

    /// As [`advance`](Self::advance), for a reading that may be long out of date, such as the time
    /// of the request that a slow fetch answers. It is never taken for a clock being set.
    #[inline]
    pub fn catch_up(&mut self, reading_s: f64) -> f64 {
        if reading_s.is_finite() {
            let step_s = reading_s - *self.reading_s.get_or_insert(reading_s);
            if step_s > 0.0 {
                self.now_s += self.time_in(step_s, reading_s).clamp(0.0, LONGEST_STEP_S);
                self.reading_s = Some(reading_s);
            }
        }
        self.now_s
    }

    /// The time that has passed in a step forward to `reading_s`.
    #[inline]
    fn time_in(&mut self, step_s: f64, reading_s: f64) -> f64 {
        let Some([left_s, then_s]) = self.left else {
            return step_s;
        };
        let away_s = self.now_s - then_s;
        let returns = step_s > JITTER_S / 2.0 && reading_s >= left_s - JITTER_S;
        if returns || away_s + step_s > JITTER_S {
            self.left = None;
        }
        if returns {
            reading_s - left_s - away_s
        } else {
            step_s
        }
    }

    /// The time at the latest reading.
    #[inline]
    pub fn now_s(&self) -> f64 {
        self.now_s
    }
}

impl Field for Clock {
    fn write(&self, out: &mut Writer) {
        out.put(&self.reading_s).put(&self.now_s).put(&self.left);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let clock = Self {
            reading_s: input.get()?,
            now_s: input.get()?,
            left: input.get()?,
        };
        input.require(
            (0.0..1e30).contains(&clock.now_s)
                && clock
                    .left
                    .is_none_or(|[_, then_s]| (0.0..=clock.now_s).contains(&then_s)),
            "the clock is out of range",
        )?;
        Ok(clock)
    }
}
