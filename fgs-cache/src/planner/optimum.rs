//! The paper's problems, each in two steps: choose every class's rate, then cache what saves most
//! at those rates.

use super::catalogue::Catalogue;
use super::tally::Tally;
use super::{fill, prices, slabs};
use crate::{Coding, Error, Title};

/// A budget this close to the least possible one differs from it by rounding alone.
const BUDGET_TOLERANCE: f64 = 1e-9;

/// MU-SV, maximum utility for a single video: MU-MV with one title.
pub(super) fn mu_sv(
    title: &Title,
    coding: Coding,
    cache_bits: f64,
    budget: Option<f64>,
    tally: &mut Tally,
) -> Result<(), Error> {
    let alone = Catalogue::new(std::slice::from_ref(title), coding, cache_bits);
    mu_mv(&alone, budget, tally)
}

/// MU-MV, maximum utility for multiple videos. Under replicated coding it is MU-REP. With no
/// budget every class has its full rate, and what is left is to minimise the traffic.
pub(super) fn mu_mv(
    catalogue: &Catalogue,
    budget: Option<f64>,
    tally: &mut Tally,
) -> Result<(), Error> {
    let mut rates = catalogue.rates(|title, class| title.clients[class].bps);
    let mut filling = fill::fill(catalogue, &rates);
    if let Some(budget) = budget.filter(|&budget| filling.origin_bps > budget) {
        let base = fill::fill(catalogue, &catalogue.rates(|title, _| title.base_bps));
        if base.origin_bps > budget * (1.0 + BUDGET_TOLERANCE) {
            return Err(Error::BudgetTooSmall {
                least_origin_bps: base.origin_bps,
            });
        }
        let slabs = slabs::Slabs::new(catalogue);
        let mix = prices::search(&slabs, catalogue.cache_bits, budget, &base);
        slabs.write_rates(&mix, &mut rates);
        drop(slabs);
        filling = fill::fill(catalogue, &rates);
    }
    filling.write(catalogue, &rates, tally);
    Ok(())
}
