//! From a problem to its plan.

mod baselines;
mod catalogue;
mod fill;
mod optimum;
mod prices;
mod response;
mod slabs;
mod streams;
mod tally;

use crate::{Error, Plan, Problem, Strategy, validate};
use catalogue::Catalogue;
pub use streams::plan_streams;
use tally::Tally;

/// Solves `problem` exactly, or applies the baseline that it names.
///
/// With a traffic budget this is the paper's MU-MV: MU-SV if there is one title, and MU-REP under
/// replicated coding. Rates are taken to be constant; [`plan_streams`] plans on true frame sizes.
///
/// # Errors
/// [`Error::Invalid`] for a number outside the limits, and [`Error::BudgetTooSmall`] if even base
/// rates exceed the budget.
pub fn plan(problem: &Problem) -> Result<Plan, Error> {
    validate::check(problem)?;
    let cache_bits = problem.cache_bytes as f64 * 8.0;
    let mut tally = Tally::new(problem);
    match problem.strategy {
        Strategy::Optimal => {
            let catalogue = Catalogue::new(&problem.titles, problem.coding, cache_bits);
            optimum::mu_mv(&catalogue, problem.origin_bps, &mut tally)?;
        }
        Strategy::EvenSplit => baselines::even_split(problem, cache_bits, &mut tally)?,
        Strategy::MaxLen | Strategy::MaxRate => baselines::prefix(problem, cache_bits, &mut tally),
    }
    Ok(tally.finish())
}
