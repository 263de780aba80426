//! Pricing the grains gives a lower bound and a nearly full plan, and a table over the few open
//! choices closes the gap.

use super::knapsack::{Choice, Knapsack};
use super::table::{self, Table};

/// A gap below this share of the traffic is rounding error.
pub(super) const TOLERANCE: f64 = 1e-12;

impl Knapsack {
    /// The best plan with the given versions. That problem is convex, so pricing alone solves it.
    fn with_versions(&self, curves: &[usize], near_price: f64) -> Vec<Choice> {
        let only = curves.iter().map(|&curve| self.curves[curve]).collect();
        let fixed = Self {
            curves: only,
            bounds: (0..=curves.len()).collect(),
            ..*self
        };
        let plan = fixed.price(Some(near_price)).1.into_iter();
        plan.map(|choice| Choice {
            curve: curves[choice.curve],
            ..choice
        })
        .collect()
    }

    /// The best plan found, and how far above the optimum it can be.
    pub(super) fn solve(&self, accepted_gap: f64) -> (Vec<Choice>, f64) {
        let (priced, mut plan, passed_over) = self.price(None);
        let mut excess_bps = priced.excess_bps(&plan, self.capacity);
        let noise_bps = TOLERANCE * traffic_bps(&plan);
        if excess_bps <= noise_bps {
            return (plan, 0.0);
        }
        // Grains are left over because one title's next version did not fit. Try both of them.
        let mut versions: Vec<usize> = plan.iter().map(|choice| choice.curve).collect();
        for switch in [None].into_iter().chain(passed_over.map(Some)) {
            if let Some((group, curve)) = switch {
                versions[group] = curve;
            }
            let candidate = self.with_versions(&versions, priced.price);
            let candidate_bps = priced.excess_bps(&candidate, self.capacity);
            if candidate_bps < excess_bps {
                (plan, excess_bps) = (candidate, candidate_bps);
            }
        }
        if excess_bps <= accepted_gap * traffic_bps(&plan) {
            return (plan, excess_bps);
        }
        // Narrow tables first: each is cheap, and either finds the optimum or raises the bound.
        let (mut table, mut proved_bps) = (Table::new(self, &priced, excess_bps), 0.0);
        for share in [1.0 / 16.0, 1.0 / 4.0, 1.0] {
            let limit_bps = share * excess_bps - noise_bps / 2.0;
            match table.solve(limit_bps) {
                Ok(Some(optimal)) => return (optimal, 0.0),
                Ok(None) => proved_bps = limit_bps.max(0.0),
                Err(table::Exhausted) => return (plan, excess_bps - proved_bps),
            }
        }
        (plan, 0.0)
    }
}

fn traffic_bps(plan: &[Choice]) -> f64 {
    plan.iter().map(|choice| choice.origin_bps).sum()
}
