//! The share N of the capacity that base layers get: equations 1 to 3, and the hysteresis.

use cache_core::snapshot::{Reader, Writer};

use crate::{Key, Settings, SnapshotError};

/// The state diagram of Figure 3, against the ping-pong effect.
const STEPS_TO_MOVE: i8 = 3;

#[derive(Debug)]
pub(super) struct Partition {
    base_share: f64,
    /// How many windows in a row asked for more (above 0) or less (below 0).
    steps: i8,
    window_requests: Option<usize>,
    /// Each request's title, and whether it wanted an enhancement layer.
    window: Vec<(u64, bool)>,
}

impl Partition {
    pub(super) fn new(settings: &Settings) -> Self {
        let window_requests = settings.window_requests.map(|requests| requests as usize);
        let window = Vec::with_capacity(window_requests.unwrap_or(0));
        Self {
            base_share: settings.base_share,
            steps: 0,
            window_requests,
            window,
        }
    }

    pub(super) fn base_share(&self) -> f64 {
        self.base_share
    }

    /// The limits of the base and the enhancement partition.
    pub(super) fn limits_bytes(&self, capacity_bytes: u64) -> [u64; 2] {
        let base_bytes = ((capacity_bytes as f64 * self.base_share) as u64).min(capacity_bytes);
        [base_bytes, capacity_bytes - base_bytes]
    }

    pub(super) fn record(&mut self, key: Key) {
        let Some(window_requests) = self.window_requests else {
            return;
        };
        self.window.push((key.title, key.rendition > 0));
        if self.window.len() == window_requests {
            let wanted = self.close_window();
            self.steps = match wanted.total_cmp(&self.base_share) as i8 {
                1 => self.steps.max(0) + 1,
                -1 => self.steps.min(0) - 1,
                _ => 0,
            };
            if self.steps.abs() == STEPS_TO_MOVE {
                (self.base_share, self.steps) = (wanted, 0);
            }
        }
    }

    /// The N that this window's requests ask for (Equation 3).
    fn close_window(&mut self) -> f64 {
        let enhanced = |window: &[(u64, bool)]| window.iter().filter(|request| request.1).count();
        let r = self.window.len();
        let req_bl = r - enhanced(&self.window);
        self.window.sort_unstable();
        self.window.dedup();
        let v_bl_el = enhanced(&self.window);
        self.window.dedup_by_key(|request| request.0);
        let v_bl = self.window.len();
        self.window.clear();
        (req_bl as f64 / r as f64 + v_bl as f64 / (v_bl + v_bl_el) as f64) / 2.0
    }

    pub(super) fn write(&self, out: &mut Writer) {
        out.put(&self.base_share)
            .put(&self.steps)
            .put_len(self.window.len());
        for (title, is_enhanced) in &self.window {
            out.put(title).put(is_enhanced);
        }
    }

    pub(super) fn read(input: &mut Reader<'_>, settings: &Settings) -> Result<Self, SnapshotError> {
        let mut partition = Self {
            base_share: input.get()?,
            steps: input.get()?,
            ..Self::new(settings)
        };
        let requests = input.get_len()?;
        let is_possible = (0.0..=1.0).contains(&partition.base_share)
            && (1 - STEPS_TO_MOVE..STEPS_TO_MOVE).contains(&partition.steps)
            && requests < partition.window_requests.unwrap_or(1);
        input.require(is_possible, "the partition is out of range")?;
        for _ in 0..requests {
            partition.window.push((input.get()?, input.get()?));
        }
        Ok(partition)
    }
}
