//! The work that is queued against a [`Budget`].

use cache_core::parts::Charge;
use cache_core::snapshot::{Field, Reader, Writer};

use crate::{Budget, Key, MAX_OBJECT_BYTES, SnapshotError};

/// The playing time of an object of unknown size, until one has been offered.
const FIRST_SEGMENT_S: f64 = 4.0;
/// A size that would play for longer is taken as unknown. The last of a film's exponential segments
/// plays for an hour or two.
const LONGEST_SEGMENT_S: f64 = 6.0 * 3600.0;
/// No job fills a queue for longer, even if its size is wrong and never corrected.
const LONGEST_JOB_S: f64 = 3600.0;
/// The same for the estimate of a job in flight, whose end brings the true size.
const LONGEST_ESTIMATE_S: f64 = 10.0;

/// Work that drains at `rate`.
#[derive(Clone, Copy, Debug)]
struct Queue {
    rate: f64,
    busy_until_s: f64,
}

impl Queue {
    fn idle(rate: f64) -> Self {
        Self {
            rate,
            busy_until_s: 0.0,
        }
    }

    #[inline]
    fn has_room(&self, now_s: f64, burst_s: f64) -> bool {
        self.rate == f64::INFINITY || self.rate > 0.0 && self.busy_until_s - now_s <= burst_s
    }

    /// Queues `work`, but at most `longest_s` of it, and returns how much it queued.
    #[inline]
    fn add(&mut self, now_s: f64, work: f64, longest_s: f64) -> f64 {
        if self.rate == f64::INFINITY || self.rate == 0.0 {
            return 0.0;
        }
        let work_s = (work / self.rate).min(longest_s);
        self.busy_until_s = self.busy_until_s.max(now_s) + work_s;
        (work_s * self.rate).min(f64::MAX)
    }

    /// Takes back `work` of a charge, as far as that is still in the queue.
    fn refund(&mut self, now_s: f64, charge: Charge, work: f64) {
        let waiting_s = charge.drained_s.min(self.busy_until_s) - now_s;
        if waiting_s > 0.0 && self.rate > 0.0 {
            self.busy_until_s -= (work / self.rate).min(waiting_s);
        }
    }

    /// What is queued drains at the new rate.
    fn set_rate(&mut self, now_s: f64, rate: f64) {
        let queued_s = self.busy_until_s - now_s;
        if queued_s > 0.0 && rate > 0.0 && self.rate.is_finite() {
            let longest_s = queued_s.max(LONGEST_JOB_S);
            self.busy_until_s = now_s + (queued_s * self.rate / rate).min(longest_s);
        }
        self.rate = rate;
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Ledger {
    cpu: Queue,
    origin: Queue,
    burst_s: f64,
    /// The playing time of the last object offered.
    segment_s: f64,
    /// The last fetch that a request was charged for. A wild estimate blocks
    /// all later fetches, so it is always the last.
    last_fetch: Option<(Key, Charge)>,
}

impl Ledger {
    pub(crate) fn new(budget: Budget) -> Self {
        Self {
            cpu: Queue::idle(budget.cpu_cores),
            origin: Queue::idle(budget.origin_bps),
            burst_s: budget.burst_s,
            segment_s: FIRST_SEGMENT_S,
            last_fetch: None,
        }
    }

    pub(crate) fn set_budget(&mut self, budget: Budget, now_s: f64) {
        self.cpu.set_rate(now_s, budget.cpu_cores);
        self.origin.set_rate(now_s, budget.origin_bps);
        self.burst_s = budget.burst_s;
    }

    #[inline]
    pub(crate) fn can_transcode(&self, now_s: f64) -> bool {
        self.cpu.has_room(now_s, self.burst_s)
    }

    #[inline]
    pub(crate) fn can_fetch(&self, now_s: f64) -> bool {
        self.origin.has_room(now_s, self.burst_s)
    }

    #[inline]
    pub(crate) fn charge_transcoding(&mut self, now_s: f64, cpu_s: f64) -> Charge {
        Charge {
            is_transcoding: true,
            work: self.cpu.add(now_s, cpu_s.max(0.0), LONGEST_JOB_S),
            drained_s: self.cpu.busy_until_s,
        }
    }

    /// The bits of an object that plays at `rate_bps`, whose size may be unknown.
    #[inline]
    pub(crate) fn bits(&self, size_bytes: u64, rate_bps: f64) -> f64 {
        let bits = 8.0 * size_bytes as f64;
        if (1..=MAX_OBJECT_BYTES).contains(&size_bytes) && bits <= LONGEST_SEGMENT_S * rate_bps {
            bits
        } else {
            self.segment_s * rate_bps
        }
    }

    #[inline]
    fn charge_origin(&mut self, now_s: f64, bits: f64, longest_s: f64) -> Charge {
        Charge {
            is_transcoding: false,
            work: self.origin.add(now_s, bits, longest_s),
            drained_s: self.origin.busy_until_s,
        }
    }

    /// Charges a fetch that is not tracked as a job.
    #[inline]
    pub(crate) fn charge_request(&mut self, now_s: f64, key: Key, bits: f64) {
        let charge = self.charge_origin(now_s, bits, LONGEST_JOB_S);
        self.last_fetch = (charge.work > 0.0).then_some((key, charge));
    }

    /// Charges a fetch that will be [settled](Self::settle).
    pub(crate) fn charge_job(&mut self, now_s: f64, bits: f64) -> Charge {
        self.charge_origin(now_s, bits, LONGEST_ESTIMATE_S)
    }

    /// Corrects the charge of a job that got `size_bytes`, or was abandoned.
    pub(crate) fn settle(&mut self, now_s: f64, charge: Charge, size_bytes: Option<u64>) {
        match (charge.is_transcoding, size_bytes) {
            (true, Some(_)) => {}
            (true, None) => self.cpu.refund(now_s, charge, charge.work),
            (false, _) => {
                let extra_bits = 8.0 * size_bytes.unwrap_or(0) as f64 - charge.work;
                if extra_bits > 0.0 {
                    self.origin.add(now_s, extra_bits, LONGEST_JOB_S);
                } else {
                    self.origin.refund(now_s, charge, -extra_bits);
                }
            }
        }
    }

    /// Refunds what the last fetch was overcharged, if `key` is its object.
    #[inline]
    pub(crate) fn correct_estimate(&mut self, now_s: f64, key: Key, size_bytes: u64) {
        if let Some((fetched, charge)) = &mut self.last_fetch
            && *fetched == key
            && size_bytes > 0
        {
            let excess_bits = (charge.work - 8.0 * size_bytes as f64).max(0.0);
            self.origin.refund(now_s, *charge, excess_bits);
            charge.work -= excess_bits;
        }
    }

    #[inline]
    pub(crate) fn note_offer(&mut self, size_bytes: u64, rate_bps: f64) {
        self.segment_s = self.bits(size_bytes, rate_bps) / rate_bps;
    }
}

impl Field for Ledger {
    fn write(&self, out: &mut Writer) {
        let limit = |queue: Queue| queue.rate.is_finite().then_some(queue.rate);
        out.put(&limit(self.cpu))
            .put(&limit(self.origin))
            .put(&self.burst_s);
        out.put(&self.cpu.busy_until_s)
            .put(&self.origin.busy_until_s)
            .put(&self.segment_s)
            .put(&self.last_fetch.is_some());
        if let Some((key, charge)) = &self.last_fetch {
            out.put(key).put(charge);
        }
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
        let mut ledger = Self::new(budget);
        (ledger.cpu.busy_until_s, ledger.origin.busy_until_s) = (input.get()?, input.get()?);
        ledger.segment_s = input.get::<f64>()?.max(0.0);
        if input.version() > 1 && input.get()? {
            ledger.last_fetch = Some((input.get()?, input.get()?));
        }
        Ok(ledger)
    }
}
