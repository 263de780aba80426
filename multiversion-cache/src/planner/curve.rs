//! A title's origin traffic against the grains that it gets, with one version cached.
//!
//! Under both schemes this is convex in the prefix, so the best prefix at a price has a closed form
//! and no list of options is ever built.
//!
//! # Derivation
//!
//! Λ is `arrivals`, Q is `flow`, b is `bps`, L the title's length, l the prefix and G the threshold.
//! One suffix serves 1 + Λ(l + G) viewers on average. It costs (L − l)b bits, and its patches
//! QG²/2. The traffic, which is the paper's cost3, and its cost1 at G = 0, is therefore
//!
//! ```text
//! T(l, G) = Λ (QG²/2 + (L − l)b) / (K + ΛG)        with K = 1 + Λl.
//! ```
//!
//! **The threshold.** ∂T/∂G = 0 gives ΛG²/2 + KG = Λ(L − l)b/Q. With `reach_s` r = 2Λ(L − l)b/Q,
//! its root is G = (√(K² + Λr) − K)/Λ = r / (K + √(K² + Λr)). The same condition says that T = QG
//! there. A patch cannot outlast the suffix, so G is held at L − l if the root is larger.
//!
//! The prefix is best where one more second saves just `slope` = s bit/s: −dT/dl = s. Write
//! `viewers` N = 1 + ΛL, `excess` e = Λb/Q, and `share` σ = s/Q.
//!
//! **VBatch.** T = b(N − K)/K, so −dT/dl = ΛbN/K², and K = √(ΛbN/s).
//!
//! **VPatch, G at its root.** Λr = 2e(N − K), so T = QG = (Q/Λ)(√(K² + 2e(N − K)) − K). With
//! u = K − e and A = e(2N − e), the root is √(u² + A), and σ = 1 − u/√(u² + A). Solving for u gives
//! u = (1 − σ)√(A / (σ(2 − σ))), and Λl = e − 1 + u. This is `free`.
//!
//! **VPatch, G held.** With G = L − l the denominator is N, so T = Λ(QG²/2 + Gb)/N and
//! σN = ΛG + e. Hence Λl = ΛL + e − σN, which is `held`. The root exceeds G where the left side of
//! the threshold's equation is the smaller at G = L − l: ΛG/2 + K ≤ e. As K = N − ΛG, that is
//! ΛG ≥ 2(N − e), with ΛG = σN − e. This is `is_held`.

use crate::Scheme;

/// Rarer requests count as none for sharing, which keeps squares of rates from underflowing.
pub(super) const LEAST_ARRIVALS_PER_S: f64 = 1e-100;

#[derive(Debug, Clone, Copy)]
pub(super) struct Curve {
    pub(super) version: usize,
    pub(super) bps: f64,
    pub(super) duration_s: f64,
    /// Λ: the request rate of the versions that this one serves.
    pub(super) arrivals: f64,
    /// Q: their sum of request rate × bit rate.
    pub(super) flow: f64,
    /// The traffic of the title's other versions.
    pub(super) unshared_bps: f64,
    pub(super) grain_s: f64,
    /// The whole version, or the whole cache if that is less.
    pub(super) max_grains: f64,
}

impl Curve {
    pub(super) fn prefix_s(&self, grains: f64) -> f64 {
        lesser(grains * self.grain_s, self.duration_s)
    }

    /// The best threshold G, in a form that does not cancel when requests are rare.
    #[inline(always)]
    pub(super) fn threshold_s(&self, scheme: Scheme, prefix_s: f64) -> f64 {
        if scheme == Scheme::Batch {
            return 0.0;
        }
        let (suffix_s, batch) = (self.duration_s - prefix_s, 1.0 + self.arrivals * prefix_s);
        let reach_s = 2.0 * suffix_s * self.bps * self.arrivals / self.flow;
        lesser(
            reach_s / (batch + (batch * batch + self.arrivals * reach_s).sqrt()),
            suffix_s,
        )
    }

    #[inline(always)]
    pub(super) fn origin_bps(&self, scheme: Scheme, grains: f64) -> f64 {
        let prefix_s = self.prefix_s(grains);
        let threshold_s = self.threshold_s(scheme, prefix_s);
        let bits =
            self.flow * threshold_s * threshold_s / 2.0 + (self.duration_s - prefix_s) * self.bps;
        self.unshared_bps + self.arrivals * bits / (1.0 + self.arrivals * (prefix_s + threshold_s))
    }

    /// The grains that minimise traffic + `price` × grains, and that traffic.
    ///
    /// Both sides of every choice are computed, so that a loop over curves vectorises.
    #[inline(always)]
    pub(super) fn best_at(&self, scheme: Scheme, price: f64) -> (f64, f64) {
        // Adding 2^52 rounds to a whole number, which SSE2 has no instruction for.
        const ROUNDER: f64 = (1u64 << 52) as f64;
        let ideal = self.prefix_with_slope(scheme, price / self.grain_s) / self.grain_s - 0.5;
        // The comparison also sends NaN to 0.
        let fewer = lesser(
            (if ideal > 0.0 { ideal } else { 0.0 } + ROUNDER) - ROUNDER,
            self.max_grains,
        );
        let more = lesser(fewer + 1.0, self.max_grains);
        let (fewer_bps, more_bps) = (
            self.origin_bps(scheme, fewer),
            self.origin_bps(scheme, more),
        );
        let pays = fewer_bps - more_bps > price;
        (
            if pays { more } else { fewer },
            if pays { more_bps } else { fewer_bps },
        )
    }

    /// The prefix at which one more second saves `slope` bit/s, at most the whole title.
    #[inline(always)]
    fn prefix_with_slope(&self, scheme: Scheme, slope: f64) -> f64 {
        let Self {
            arrivals,
            flow,
            bps,
            duration_s,
            ..
        } = *self;
        let viewers = 1.0 + arrivals * duration_s;
        if scheme == Scheme::Batch {
            return lesser(
                ((arrivals * bps * viewers / slope).sqrt() - 1.0) / arrivals,
                duration_s,
            );
        }
        let (excess, share) = (arrivals * bps / flow, slope / flow);
        let spread = excess * (2.0 * viewers - excess) / (share * (2.0 - share));
        // Both count arrivals during the prefix. On a short one the threshold may be held at the
        // suffix's length.
        let free = excess - 1.0 + (1.0 - share) * spread.sqrt();
        let held = arrivals * duration_s + excess - share * viewers;
        let is_held = share * viewers - excess >= 2.0 * (viewers - excess);
        lesser(if is_held { held } else { free } / arrivals, duration_s)
    }
}

/// `f64::min` without its care for NaN, which would cost the loops their vector instructions.
fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}
