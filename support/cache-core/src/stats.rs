use crate::{Answer, Refusal};

/// What a cache holds now, and what it has done since it was created. Snapshots keep the counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Stats {
    /// The limit on `stored_bytes`.
    pub capacity_bytes: u64,
    /// The total size of the cached objects.
    pub stored_bytes: u64,
    /// The total size of the objects that hold a pin.
    pub pinned_bytes: u64,
    /// The number of cached objects.
    pub objects: u64,
    /// Requests answered with [`Answer::Hit`].
    pub hits: u64,
    /// Requests answered with [`Answer::Transcode`].
    pub transcodes: u64,
    /// Requests answered with [`Answer::Partial`].
    pub partial_hits: u64,
    /// Requests answered with [`Answer::Origin`].
    pub misses: u64,
    /// Requests answered with [`Answer::Blocked`].
    pub blocked: u64,
    /// Objects admitted.
    pub admissions: u64,
    /// Objects refused.
    pub refusals: u64,
    /// Objects handed to the host as victims.
    pub evictions: u64,
    /// Requests answered with [`Answer::Join`].
    #[cfg_attr(feature = "serde", serde(default))]
    pub joins: u64,
    /// The jobs that are [reserved](crate::InFlight::reserve) and have not ended.
    #[cfg_attr(feature = "serde", serde(default))]
    pub jobs: u64,
    /// The room that they hold. It counts against the capacity, beside `stored_bytes`.
    #[cfg_attr(feature = "serde", serde(default))]
    pub reserved_bytes: u64,
}

impl Stats {
    /// The number of requests, however they were answered.
    pub fn requests(&self) -> u64 {
        [
            self.hits,
            self.transcodes,
            self.partial_hits,
            self.misses,
            self.blocked,
            self.joins,
        ]
        .into_iter()
        .fold(0, u64::wrapping_add)
    }

    #[inline]
    pub(crate) fn count_answer(&mut self, answer: Answer) {
        increment(match answer {
            Answer::Hit => &mut self.hits,
            Answer::Transcode { .. } => &mut self.transcodes,
            Answer::Partial { .. } => &mut self.partial_hits,
            Answer::Origin => &mut self.misses,
            Answer::Blocked => &mut self.blocked,
            Answer::Join => &mut self.joins,
        });
    }

    #[inline]
    pub(crate) fn count_admission(&mut self, outcome: Result<(), Refusal>) {
        increment(match outcome {
            Ok(()) => &mut self.admissions,
            Err(_) => &mut self.refusals,
        });
    }

    /// The counts of events that every policy has, in the order that snapshots store them.
    pub(crate) fn counters(&mut self) -> [&mut u64; 8] {
        [
            &mut self.hits,
            &mut self.transcodes,
            &mut self.partial_hits,
            &mut self.misses,
            &mut self.blocked,
            &mut self.admissions,
            &mut self.refusals,
            &mut self.evictions,
        ]
    }
}

/// Wraps, because a snapshot may hold any count.
#[inline]
pub(crate) fn increment(counter: &mut u64) {
    *counter = counter.wrapping_add(1);
}

/// The totals of several caches, such as the shards of one.
impl std::iter::Sum for Stats {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |mut total, mut part| {
            total.capacity_bytes = total.capacity_bytes.saturating_add(part.capacity_bytes);
            total.stored_bytes = total.stored_bytes.saturating_add(part.stored_bytes);
            total.pinned_bytes = total.pinned_bytes.saturating_add(part.pinned_bytes);
            total.objects = total.objects.saturating_add(part.objects);
            total.jobs = total.jobs.saturating_add(part.jobs);
            total.reserved_bytes = total.reserved_bytes.saturating_add(part.reserved_bytes);
            total.joins = total.joins.wrapping_add(part.joins);
            for (sum, count) in total.counters().into_iter().zip(part.counters()) {
                *sum = sum.wrapping_add(*count);
            }
            total
        })
    }
}
