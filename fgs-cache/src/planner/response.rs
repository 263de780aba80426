//! Prices for cache and traffic, and what the catalogue does at them.

/// Utility given up for a bit of cache, and for a bit/s of traffic.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prices {
    pub(super) cache: f64,
    pub(super) origin: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Totals {
    pub(super) utility: f64,
    pub(super) cache_bits: f64,
    pub(super) origin_bps: f64,
}

impl Totals {
    pub(super) fn profit(self, prices: Prices) -> f64 {
        self.utility - prices.cache * self.cache_bits - prices.origin * self.origin_bps
    }
}

/// Responses and their weights. `None` stands for base rates throughout.
pub(super) type Mix = Vec<(Option<Prices>, f64)>;
