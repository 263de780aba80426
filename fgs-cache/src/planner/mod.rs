//! Planning in two steps: choose each class's rate, then cache what saves most at those rates.

mod baselines;
mod fill;
mod prices;
mod slabs;
mod tally;

use crate::{Coding, Error, Plan, Problem, Strategy, Title, validate};
use tally::Tally;

/// A budget this close to the least possible one differs from it by rounding alone.
const BUDGET_TOLERANCE: f64 = 1e-9;

/// Solves `problem` exactly, or applies the baseline that it names.
pub fn plan(problem: &Problem) -> Result<Plan, Error> {
    validate::check(problem)?;
    let cache_bits = problem.cache_bytes as f64 * 8.0;
    let mut tally = Tally::new(problem);
    match problem.strategy {
        Strategy::Optimal => {
            let catalogue = Catalogue::new(&problem.titles, problem.coding, cache_bits);
            optimise(&catalogue, problem.origin_bps, &mut tally)?;
        }
        Strategy::EvenSplit => baselines::even_split(problem, cache_bits, &mut tally)?,
        Strategy::MaxLen | Strategy::MaxRate => baselines::prefix(problem, cache_bits, &mut tally),
    }
    Ok(tally.finish())
}

fn optimise(catalogue: &Catalogue, budget: Option<f64>, tally: &mut Tally) -> Result<(), Error> {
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

/// Titles that share a cache. Arrays over all their classes run title by title, slowest class first.
struct Catalogue<'a> {
    titles: &'a [Title],
    coding: Coding,
    cache_bits: f64,
    /// Each class's index in its title's `clients`.
    order: Vec<u32>,
    /// The request rate that a class's stored bits serve: its own, and under scalable coding that
    /// of all faster classes too.
    audience: Vec<f64>,
}

/// One title, and where its classes lie in the catalogue's arrays.
type Entry<'a> = (&'a Title, std::ops::Range<usize>);

impl<'a> Catalogue<'a> {
    fn new(titles: &'a [Title], coding: Coding, cache_bits: f64) -> Self {
        let classes = titles.iter().map(|title| title.clients.len()).sum();
        let (mut order, mut audience) = (Vec::with_capacity(classes), vec![0.0; classes]);
        for title in titles {
            let (start, client) = (order.len(), |class: u32| &title.clients[class as usize]);
            order.extend(0..title.clients.len() as u32);
            order[start..].sort_by(|&a, &b| client(a).bps.total_cmp(&client(b).bps));
            let mut faster = 0.0;
            for class in (start..order.len()).rev() {
                audience[class] = faster + title.requests_per_s * client(order[class]).share;
                if coding == Coding::Scalable {
                    faster = audience[class];
                }
            }
        }
        Self {
            titles,
            coding,
            cache_bits,
            order,
            audience,
        }
    }

    fn entries(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        self.titles.iter().scan(0, |end, title| {
            let start = *end;
            *end += title.clients.len();
            Some((title, start..*end))
        })
    }

    fn rates(&self, rate: impl Fn(&Title, usize) -> f64) -> Vec<f64> {
        let mut rates = Vec::with_capacity(self.order.len());
        for (title, classes) in self.entries() {
            rates.extend(
                self.order[classes]
                    .iter()
                    .map(|&class| rate(title, class as usize)),
            );
        }
        rates
    }
}
