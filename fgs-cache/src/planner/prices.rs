//! The search for the two prices at which both budgets are met.
//!
//! Each pass over the catalogue gives one response: a utility, a cache use and a traffic. The best
//! mix of the responses so far is a feasible plan, and the prices that support that mix are the next
//! to try. A response that does no better at those prices proves the mix optimal. Tied slabs need no
//! care of their own, since responses that break the ties differently get mixed.

use super::fill::Filling;
use super::response::{Mix, Prices, Totals};
use super::slabs::Slabs;

/// Optimal to this share of the utility at stake, which is about the rounding error of the sums.
const TOLERANCE: f64 = 1e-12;
/// A guard only: searches end within about a hundred rounds.
const MAX_ROUNDS: usize = 1000;

#[derive(Clone)]
struct Blend {
    totals: Totals,
    mix: Mix,
}

impl Blend {
    fn of(prices: Option<Prices>, totals: Totals) -> Self {
        Self {
            totals,
            mix: vec![(prices, 1.0)],
        }
    }

    /// Moves the share `weight` of the way to `other`.
    fn towards(&self, other: &Self, weight: f64) -> Self {
        let (from, to) = (self.totals, other.totals);
        let between = |from: f64, to: f64| from + weight * (to - from);
        let totals = Totals {
            utility: between(from.utility, to.utility),
            cache_bits: between(from.cache_bits, to.cache_bits),
            origin_bps: between(from.origin_bps, to.origin_bps),
        };
        let kept = self
            .mix
            .iter()
            .map(|&(prices, share)| (prices, share * (1.0 - weight)));
        let added = other
            .mix
            .iter()
            .map(|&(prices, share)| (prices, share * weight));
        Self {
            totals,
            mix: kept.chain(added).filter(|part| part.1 > 0.0).collect(),
        }
    }
}

/// The best mix within both budgets. `base`, the filling at base rates, must meet them.
pub(super) fn search(slabs: &Slabs, cache_bits: f64, origin_bps: f64, base: &Filling) -> Mix {
    let limits = Totals {
        utility: 0.0,
        cache_bits: cache_bits.max(base.cached_bits),
        origin_bps: origin_bps.max(base.origin_bps),
    };
    let start = Totals {
        utility: 0.0,
        cache_bits: base.cached_bits,
        origin_bps: base.origin_bps,
    };
    let mut responses = vec![Blend::of(None, start)];
    let mut best = responses[0].clone();
    let mut prices = Prices {
        cache: 0.0,
        origin: 0.0,
    };
    for _ in 0..MAX_ROUNDS {
        let response = slabs.respond(prices);
        let known = most_profitable(&responses, prices).totals.profit(prices);
        let at_stake = response.utility
            + prices.cache * response.cache_bits
            + prices.origin * response.origin_bps;
        if response.profit(prices) - known <= TOLERANCE * at_stake || at_stake.is_nan() {
            break;
        }
        responses.push(Blend::of(Some(prices), response));
        (best, prices) = best_blend(&responses, limits);
    }
    best.mix
}

fn most_profitable(responses: &[Blend], prices: Prices) -> &Blend {
    let better =
        |a: &&Blend, b: &&Blend| a.totals.profit(prices).total_cmp(&b.totals.profit(prices));
    responses.iter().max_by(better).unwrap_or(&responses[0])
}

/// The best mix of known responses and its prices: the cache is priced within each traffic price.
fn best_blend(responses: &[Blend], limits: Totals) -> (Blend, Prices) {
    let within_cache = |origin: f64| {
        settle(
            &responses[0],
            |totals| {
                (
                    totals.utility - origin * totals.origin_bps,
                    totals.cache_bits,
                )
            },
            limits.cache_bits,
            |cache| most_profitable(responses, Prices { cache, origin }).clone(),
        )
    };
    let (blend, origin) = settle(
        &responses[0],
        |totals| (totals.utility, totals.origin_bps),
        limits.origin_bps,
        |origin| within_cache(origin).0,
    );
    (
        blend,
        Prices {
            cache: within_cache(origin).1,
            origin,
        },
    )
}

/// The blend of most value whose use is within `limit`, and the price of that use.
///
/// `measure` gives (value, use), and `respond` the blend of most value − price × use. The search
/// keeps one blend on each side of the limit, and tries the price at which they are equally good.
fn settle(
    feasible: &Blend,
    measure: impl Fn(Totals) -> (f64, f64),
    limit: f64,
    respond: impl Fn(f64) -> Blend,
) -> (Blend, f64) {
    let (mut under, mut over) = (feasible.clone(), respond(0.0));
    if measure(over.totals).1 <= limit {
        return (over, 0.0);
    }
    let mut rounds = 0;
    loop {
        let ((low_value, low_use), (high_value, high_use)) =
            (measure(under.totals), measure(over.totals));
        let price = ((high_value - low_value) / (high_use - low_use)).max(0.0);
        let next = respond(price);
        let (value, used) = measure(next.totals);
        let gain = (value - low_value) - price * (used - low_use);
        let noise = 8.0 * f64::EPSILON * (next.totals.utility + value.abs() + price * used);
        rounds += 1;
        if gain <= noise || gain.is_nan() || rounds == MAX_ROUNDS {
            return (
                under.towards(&over, (limit - low_use) / (high_use - low_use)),
                price,
            );
        }
        *(if used <= limit { &mut under } else { &mut over }) = next;
    }
}
