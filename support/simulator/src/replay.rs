//! Plays the host to one cache, and keeps the books.

use cache_core::{Answer, Key, Policy, Request};
use indicatif::ProgressBar;
use serde::Serialize;

use super::ladder::Ladder;
use super::policies::Cache;
use super::spool::Spool;
use super::trace::Trace;
use crate::failure::Result;

/// Every request is one of five kinds, and every requested byte one of four.
#[derive(Serialize, Default)]
pub struct Tally {
    pub exact_hits: u64,
    /// Served by transcoding.
    pub related_hits: u64,
    /// Served in part from cached layers.
    pub partial_hits: u64,
    pub misses: u64,
    pub blocked_requests: u64,
    /// Served as they were stored, which includes the cached layers of a partial hit.
    pub exact_hit_bytes: u64,
    pub related_hit_bytes: u64,
    pub origin_bytes: u64,
    pub blocked_bytes: u64,
    /// Processor time.
    pub transcode_s: f64,
    /// From the base up, for a layered policy.
    pub layers: Vec<LayerTally>,
}

#[derive(Serialize, Clone, Copy, Default)]
pub struct LayerTally {
    /// The requests that needed this layer.
    pub requests: u64,
    pub hits: u64,
}

impl Tally {
    fn count(&mut self, answer: Answer, size_bytes: u64) {
        let (requests, bytes) = match answer {
            Answer::Hit => (&mut self.exact_hits, &mut self.exact_hit_bytes),
            Answer::Transcode { .. } => (&mut self.related_hits, &mut self.related_hit_bytes),
            Answer::Partial { .. } => (&mut self.partial_hits, &mut self.origin_bytes),
            Answer::Blocked => (&mut self.blocked_requests, &mut self.blocked_bytes),
            _ => (&mut self.misses, &mut self.origin_bytes),
        };
        *requests += 1;
        *bytes += size_bytes;
    }

    fn count_plain(&mut self, is_hit: bool, size_bytes: u64) {
        self.count(
            if is_hit { Answer::Hit } else { Answer::Origin },
            size_bytes,
        );
    }
}

/// `future` is what [`Belady::foresee`](super::baselines::Belady::foresee) gave.
pub fn replay(
    cache: &mut Cache,
    trace: &Trace,
    ladder: &Ladder,
    future: Option<&Spool<8>>,
    bar: &ProgressBar,
) -> Result<Tally> {
    let mut host = Host {
        tally: Tally::default(),
        victims: Vec::new(),
        rates_bps: &ladder.rates_bps,
    };
    if let Cache::Layers(_) = cache {
        host.tally.layers = vec![LayerTally::default(); ladder.rates_bps.len()];
    }
    for (first, count) in trace.chunks() {
        let next_positions = match (&*cache, future) {
            (Cache::Belady(_), Some(future)) => future.read(first, count)?,
            _ => Vec::new(),
        };
        for (index, mut request) in trace.read(first, count)?.enumerate() {
            request.key.rendition = ladder.ranks[usize::from(request.key.rendition)];
            let Request {
                key, size_bytes, ..
            } = request;
            match cache {
                Cache::Lru(lru) => host
                    .tally
                    .count_plain(lru.access(key, size_bytes), size_bytes),
                Cache::S3Fifo(fifo) => host
                    .tally
                    .count_plain(fifo.access(key, size_bytes), size_bytes),
                Cache::Belady(belady) => {
                    let next_position = u64::from_le_bytes(next_positions[index]);
                    let is_hit = belady.access(first + index as u64, next_position, size_bytes);
                    host.tally.count_plain(is_hit, size_bytes);
                }
                Cache::Renditions(policy) => host.serve_rendition(policy.as_mut(), &request),
                Cache::Layers(policy) => host.serve_layers(policy.as_mut(), &request),
            }
        }
        bar.inc(count as u64);
    }
    Ok(host.tally)
}

/// Fetches and transcodes at once, so no request waits for another.
struct Host<'a> {
    tally: Tally,
    victims: Vec<Key>,
    rates_bps: &'a [f64],
}

impl Host<'_> {
    fn offer(&mut self, policy: &mut dyn Policy, object: &Request) -> bool {
        self.victims.clear();
        policy.admit(object, &mut self.victims).is_ok()
    }

    fn serve_rendition(&mut self, policy: &mut dyn Policy, request: &Request) {
        let answer = policy.request(request);
        self.tally.count(answer, request.size_bytes);
        if let Answer::Transcode { source, cpu_s } = answer {
            self.tally.transcode_s += cpu_s;
            policy.unpin(source).expect("the answer pinned its source");
        }
        if !matches!(answer, Answer::Hit | Answer::Blocked) {
            self.offer(policy, request);
        }
    }

    /// The origin sends whatever the stored layers leave of the request's size.
    fn serve_layers(&mut self, policy: &mut dyn Policy, request: &Request) {
        let Request {
            time_s,
            key,
            size_bytes,
            ..
        } = *request;
        let answer = policy.request(request);
        let needed = usize::from(key.rendition) + 1;
        let cached = match answer {
            Answer::Hit => needed,
            Answer::Partial { cached_layers } => cached_layers.into(),
            _ => 0,
        };
        for (layer, tally) in self.tally.layers[..needed].iter_mut().enumerate() {
            tally.requests += 1;
            tally.hits += u64::from(layer < cached);
        }
        if answer == Answer::Hit {
            return self.tally.count(answer, size_bytes);
        }
        let stored =
            (0..cached).filter_map(|layer| policy.size_of(key.with_rendition(layer as u8)));
        let fetched_bytes = size_bytes.saturating_sub(stored.sum());
        self.tally.count(answer, fetched_bytes);
        self.tally.exact_hit_bytes += size_bytes - fetched_bytes;

        // The fetched bytes are shared among their layers as the ladder's steps are.
        let floor_bps = cached
            .checked_sub(1)
            .map_or(0.0, |below| self.rates_bps[below]);
        let span_bps = self.rates_bps[needed - 1] - floor_bps;
        let mut offered_bytes = 0;
        for layer in cached..needed {
            let share = if span_bps > 0.0 {
                (self.rates_bps[layer] - floor_bps) / span_bps
            } else {
                1.0
            };
            let layer_bytes = ((share * fetched_bytes as f64) as u64).saturating_sub(offered_bytes);
            offered_bytes += layer_bytes;
            // A layer between two equal rates must still exist, or none above it could.
            let layer_bytes = layer_bytes.max((size_bytes > 0).into());
            if !self.offer(
                policy,
                &Request::new(time_s, key.with_rendition(layer as u8), layer_bytes),
            ) {
                break;
            }
        }
    }
}
