//! Replays requests for renditions through a policy that stores layers.

use std::ops::DerefMut;

use cache_core::{Answer, Key, Policy, Request};

use crate::replay::Cache;
use crate::tally::Tally;

/// Reads rendition `n` as layers 0 to `n`, which together have the request's size. The origin
/// sends whatever the stored layers leave of that size.
pub struct Layers<P> {
    policy: P,
    ladder_bps: Vec<f64>,
}

impl<P: DerefMut<Target: Policy>> Layers<P> {
    /// Wraps a borrowed or boxed policy. `ladder_bps` is each rendition's rate, lowest first. A
    /// rendition beyond it has the highest rate.
    pub fn new(policy: P, ladder_bps: &[f64]) -> Self {
        Self {
            policy,
            ladder_bps: ladder_bps.to_vec(),
        }
    }

    fn rate_bps(&self, rendition: usize) -> f64 {
        let rate_bps = self.ladder_bps.get(rendition).or(self.ladder_bps.last());
        rate_bps.copied().unwrap_or(0.0)
    }

    /// Offers the layers from `first` up, sharing `fetched_bytes` as the ladder's steps are.
    fn offer(&mut self, request: &Request, first: usize, fetched_bytes: u64) {
        let top = usize::from(request.key.rendition);
        let floor_bps = (first.checked_sub(1)).map_or(0.0, |below| self.rate_bps(below));
        let span_bps = self.rate_bps(top) - floor_bps;
        let (mut offered_bytes, mut victims) = (0, Vec::new());
        for layer in first..=top {
            let share = match span_bps > 0.0 {
                true => (self.rate_bps(layer) - floor_bps) / span_bps,
                false => 1.0,
            };
            let layer_bytes = ((share * fetched_bytes as f64) as u64).saturating_sub(offered_bytes);
            offered_bytes += layer_bytes;
            // A layer between two equal rates must still exist, or none above it could.
            let layer_bytes = layer_bytes.max((request.size_bytes > 0).into());
            let key = request.key.with_rendition(layer as u8);
            let object = Request::new(request.time_s, key, layer_bytes);
            if self.policy.admit(&object, &mut victims).is_err() {
                break;
            }
        }
    }
}

impl<P: DerefMut<Target: Policy>> Cache for Layers<P> {
    fn serve(&mut self, request: &Request, tally: &mut Tally) {
        let (key, size_bytes) = (request.key, request.size_bytes);
        let answer = self.policy.request(request);
        let needed = usize::from(key.rendition) + 1;
        let cached = match answer {
            Answer::Hit => needed,
            Answer::Partial { cached_layers } => cached_layers.into(),
            _ => 0,
        };
        tally.grow_layers(needed.max(self.ladder_bps.len()));
        for (layer, counts) in tally.layers[..needed].iter_mut().enumerate() {
            counts.requests += 1;
            counts.hits += u64::from(layer < cached);
        }
        if matches!(answer, Answer::Hit | Answer::Blocked) {
            return tally.count(answer, size_bytes);
        }
        let stored =
            (0..cached).filter_map(|layer| self.policy.size_of(key.with_rendition(layer as u8)));
        let fetched_bytes = size_bytes.saturating_sub(stored.sum());
        tally.count(answer, fetched_bytes);
        tally.exact_hit_bytes = (tally.exact_hit_bytes).saturating_add(size_bytes - fetched_bytes);
        self.offer(request, cached, fetched_bytes);
    }

    fn for_each_key(&self, visit: &mut dyn FnMut(Key)) {
        self.policy.for_each_object(&mut |key, _, _| visit(key));
    }
}
