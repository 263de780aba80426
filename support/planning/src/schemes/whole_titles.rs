//! The yardstick: the most requested titles that fit are kept whole, in all renditions.

use super::outcome::Figures;
use crate::service::Service;

/// The size and the uncached traffic of each title that anyone asks for, the most requested first.
pub(crate) struct Ranking(Vec<(f64, f64)>);

impl Ranking {
    pub fn new(service: &Service) -> Self {
        let mut titles = Vec::from_iter(service.titles.iter().filter(|t| t.requests_per_s > 0.0));
        titles.sort_by(|a, b| b.requests_per_s.total_cmp(&a.requests_per_s));
        Self(
            titles
                .iter()
                .map(|title| (service.bytes(title), service.title_bps(title)))
                .collect(),
        )
    }

    pub fn figures(&self, cache_bytes: u64) -> Figures {
        let (mut origin_bps, mut stored_bytes) = (0.0, 0.0);
        for (bytes, bps) in &self.0 {
            if stored_bytes + bytes <= cache_bytes as f64 {
                stored_bytes += bytes;
            } else {
                origin_bps += bps;
            }
        }
        Figures {
            origin_bps,
            cached_bytes: stored_bytes as u64,
            ..Figures::default()
        }
    }
}
