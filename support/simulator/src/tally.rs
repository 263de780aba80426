//! The results of a replay.

use std::ops::AddAssign;

use cache_core::Answer;

/// How requests were served. Each request is of one of five kinds, and each byte of one of four.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Tally {
    /// Requests served as they were stored.
    pub exact_hits: u64,
    /// Requests served by transcoding a stored rendition.
    pub related_hits: u64,
    /// Requests served in part from stored layers.
    pub partial_hits: u64,
    /// Requests fetched wholly from the origin.
    pub misses: u64,
    /// Requests turned away.
    pub blocked_requests: u64,
    /// Bytes served as they were stored, which includes the stored layers of a partial hit.
    pub exact_hit_bytes: u64,
    /// Bytes served by transcoding.
    pub related_hit_bytes: u64,
    /// Bytes fetched from the origin.
    pub origin_bytes: u64,
    /// Bytes of the requests that were turned away.
    pub blocked_bytes: u64,
    /// The processor time of transcoding.
    pub transcode_s: f64,
    /// From the base layer up. Empty unless the cache stores layers.
    pub layers: Vec<LayerTally>,
}

/// How one layer was served.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct LayerTally {
    /// The requests that needed this layer.
    pub requests: u64,
    /// Those that found it stored.
    pub hits: u64,
}

impl Tally {
    /// Counts one request. For [`Answer::Partial`], `size_bytes` is what the origin sends.
    #[inline]
    pub fn count(&mut self, answer: Answer, size_bytes: u64) {
        let (requests, bytes) = match answer {
            Answer::Hit => (&mut self.exact_hits, &mut self.exact_hit_bytes),
            Answer::Transcode { cpu_s, .. } => {
                self.transcode_s += cpu_s;
                (&mut self.related_hits, &mut self.related_hit_bytes)
            }
            Answer::Partial { .. } => (&mut self.partial_hits, &mut self.origin_bytes),
            Answer::Blocked => (&mut self.blocked_requests, &mut self.blocked_bytes),
            _ => (&mut self.misses, &mut self.origin_bytes),
        };
        *requests += 1;
        *bytes = bytes.saturating_add(size_bytes);
    }

    #[inline]
    pub(crate) fn count_hit_or_miss(&mut self, is_hit: bool, size_bytes: u64) {
        let answer = if is_hit { Answer::Hit } else { Answer::Origin };
        self.count(answer, size_bytes);
    }

    /// Makes `layers` at least `count` long.
    pub(crate) fn grow_layers(&mut self, count: usize) {
        if self.layers.len() < count {
            self.layers.resize(count, LayerTally::default());
        }
    }

    /// The number of requests of all kinds.
    pub fn requests(&self) -> u64 {
        self.exact_hits
            + self.related_hits
            + self.partial_hits
            + self.misses
            + self.blocked_requests
    }

    /// The bytes of all kinds.
    pub fn requested_bytes(&self) -> u64 {
        [
            self.related_hit_bytes,
            self.origin_bytes,
            self.blocked_bytes,
        ]
        .into_iter()
        .fold(self.exact_hit_bytes, u64::saturating_add)
    }

    /// The share of the requested bytes that were served without the origin, or 0 with none.
    pub fn byte_hit_ratio(&self) -> f64 {
        let hit_bytes = self.exact_hit_bytes.saturating_add(self.related_hit_bytes);
        hit_bytes as f64 / self.requested_bytes().max(1) as f64
    }

    /// The share of the requests that were served wholly without the origin, or 0 with none.
    pub fn request_hit_ratio(&self) -> f64 {
        (self.exact_hits + self.related_hits) as f64 / self.requests().max(1) as f64
    }
}

/// Adds another replay's results, such as those of another node.
impl AddAssign<&Self> for Tally {
    fn add_assign(&mut self, other: &Self) {
        for (sum, part) in [
            (&mut self.exact_hits, other.exact_hits),
            (&mut self.related_hits, other.related_hits),
            (&mut self.partial_hits, other.partial_hits),
            (&mut self.misses, other.misses),
            (&mut self.blocked_requests, other.blocked_requests),
            (&mut self.exact_hit_bytes, other.exact_hit_bytes),
            (&mut self.related_hit_bytes, other.related_hit_bytes),
            (&mut self.origin_bytes, other.origin_bytes),
            (&mut self.blocked_bytes, other.blocked_bytes),
        ] {
            *sum = sum.saturating_add(part);
        }
        self.transcode_s += other.transcode_s;
        self.grow_layers(other.layers.len());
        for (sum, part) in self.layers.iter_mut().zip(&other.layers) {
            sum.requests += part.requests;
            sum.hits += part.hits;
        }
    }
}
