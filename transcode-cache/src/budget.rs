use cache_core::snapshot::{Field, Reader, Writer};

use crate::{BadSetting, MAX_OBJECT_BYTES, SnapshotError};

/// How much transcoding and fetching the cache may order. A request that neither allows is blocked.
///
/// Each budget is a queue of work that drains at its rate by the host's clock. It takes another
/// job while it holds no more than `burst_s` of work, so a job of any size can run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Budget {
    cpu_cores: f64,
    origin_bps: f64,
    burst_s: f64,
}

impl Budget {
    /// No limits, and a `burst_s` of 1.
    pub const fn unlimited() -> Self {
        Self {
            cpu_cores: f64::INFINITY,
            origin_bps: f64::INFINITY,
            burst_s: 1.0,
        }
    }

    /// Limits transcoding to this many busy cores. 0 turns it off.
    pub fn with_cpu_cores(self, cpu_cores: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(cpu_cores >= 0.0, "cpu_cores", "at least 0", cpu_cores)?;
        Ok(Self { cpu_cores, ..self })
    }

    /// Limits the traffic from the origin. It is charged with each request's `size_bytes`. If that
    /// is unknown, the object is taken to play as long as the last one offered, or at first 4 s.
    pub fn with_origin_bps(self, origin_bps: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(origin_bps >= 0.0, "origin_bps", "at least 0", origin_bps)?;
        Ok(Self { origin_bps, ..self })
    }

    /// Sets the longest that a job may wait behind earlier ones.
    pub fn with_burst_s(self, burst_s: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(
            (0.0..=1e9).contains(&burst_s),
            "burst_s",
            "from 0 to 1e9",
            burst_s,
        )?;
        Ok(Self { burst_s, ..self })
    }
}

/// A [`Budget`] and the work that is queued against it.
#[derive(Clone, Debug)]
pub(crate) struct Ledger {
    budget: Budget,
    cpu_busy_until_s: f64,
    origin_busy_until_s: f64,
    /// The playing time of the last object offered.
    segment_s: f64,
}

impl Ledger {
    pub(crate) fn new(budget: Budget) -> Self {
        Self {
            budget,
            cpu_busy_until_s: 0.0,
            origin_busy_until_s: 0.0,
            segment_s: FIRST_SEGMENT_S,
        }
    }

    /// What is queued drains at the new rates.
    pub(crate) fn set_budget(&mut self, budget: Budget, now_s: f64) {
        let old = std::mem::replace(&mut self.budget, budget);
        for (busy_until_s, old_rate, rate) in [
            (&mut self.cpu_busy_until_s, old.cpu_cores, budget.cpu_cores),
            (
                &mut self.origin_busy_until_s,
                old.origin_bps,
                budget.origin_bps,
            ),
        ] {
            let queued_s = *busy_until_s - now_s;
            if queued_s > 0.0 && rate > 0.0 && old_rate.is_finite() {
                let longest_s = queued_s.max(LONGEST_JOB_S);
                *busy_until_s = now_s + (queued_s * old_rate / rate).min(longest_s);
            }
        }
    }

    #[inline]
    pub(crate) fn note_offer(&mut self, size_bytes: u64, rate_bps: f64) {
        self.segment_s = 8.0 * size_bytes as f64 / rate_bps;
    }

    #[inline]
    pub(crate) fn spend_cpu(&mut self, now_s: f64, cpu_s: f64) -> bool {
        let Budget {
            cpu_cores, burst_s, ..
        } = self.budget;
        enqueue(&mut self.cpu_busy_until_s, now_s, burst_s, cpu_s, cpu_cores)
    }

    #[inline]
    pub(crate) fn spend_origin(&mut self, now_s: f64, size_bytes: u64, rate_bps: f64) -> bool {
        let bits = if (1..=MAX_OBJECT_BYTES).contains(&size_bytes) {
            8.0 * size_bytes as f64
        } else {
            self.segment_s * rate_bps
        };
        let Budget {
            origin_bps,
            burst_s,
            ..
        } = self.budget;
        enqueue(
            &mut self.origin_busy_until_s,
            now_s,
            burst_s,
            bits,
            origin_bps,
        )
    }
}

const FIRST_SEGMENT_S: f64 = 4.0;
/// One absurd size must not close a budget for good.
const LONGEST_JOB_S: f64 = 86_400.0;

#[inline]
fn enqueue(busy_until_s: &mut f64, now_s: f64, burst_s: f64, work: f64, rate: f64) -> bool {
    if rate == f64::INFINITY {
        return true;
    }
    let has_room = rate > 0.0 && *busy_until_s - now_s <= burst_s;
    if has_room {
        *busy_until_s = busy_until_s.max(now_s) + (work / rate).min(LONGEST_JOB_S);
    }
    has_room
}

impl Field for Ledger {
    fn write(&self, out: &mut Writer) {
        let limit = |rate: f64| rate.is_finite().then_some(rate);
        let Budget {
            cpu_cores,
            origin_bps,
            burst_s,
        } = self.budget;
        out.put(&limit(cpu_cores))
            .put(&limit(origin_bps))
            .put(&burst_s);
        out.put(&self.cpu_busy_until_s)
            .put(&self.origin_busy_until_s)
            .put(&self.segment_s);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let limits: [Option<f64>; 2] = input.get()?;
        let [cpu_cores, origin_bps] = limits.map(|limit| limit.unwrap_or(f64::INFINITY));
        let budget = Budget::unlimited()
            .with_burst_s(input.get()?)
            .and_then(|budget| {
                budget
                    .with_cpu_cores(cpu_cores)?
                    .with_origin_bps(origin_bps)
            })
            .map_err(|_| input.invalid("the budget is out of range"))?;
        Ok(Self {
            budget,
            cpu_busy_until_s: input.get()?,
            origin_busy_until_s: input.get()?,
            segment_s: input.get::<f64>()?.max(0.0),
        })
    }
}
