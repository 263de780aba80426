//! From the priced plan to the optimum, among the few groups whose choice is still open.

use super::pricing::Response;
use super::table::{self, Table};
use super::{Choice, Knapsack, TOLERANCE};

impl Knapsack {
    /// The best plan with the given versions. That problem is convex, so pricing alone solves it.
    fn with_versions(&self, curves: &[usize]) -> Vec<Choice> {
        let only = curves.iter().map(|&curve| self.curves[curve]).collect();
        let fixed = Self {
            curves: only,
            bounds: (0..=curves.len()).collect(),
            ..*self
        };
        let plan = fixed.price().1.into_iter();
        plan.map(|choice| Choice {
            curve: curves[choice.curve],
            ..choice
        })
        .collect()
    }

    /// The best plan found, and how far above the optimum it can be.
    pub(super) fn solve(&self) -> (Vec<Choice>, f64) {
        let (priced, mut plan, passed_over) = self.price();
        let excess_bps = Table::new(self, &priced).excess_bps(&plan);
        let noise_bps = TOLERANCE * plan.iter().map(|choice| choice.origin_bps).sum::<f64>();
        if excess_bps <= noise_bps {
            return (plan, 0.0);
        }
        // A better plan differs only in groups that can change for less than the excess.
        let is_open = |&group: &usize| {
            passed_over.is_some_and(|(other, _)| other == group)
                || plan[group].grains != priced.choices[group].grains
                || self.cheapest_change_bps(group, &priced) < excess_bps
        };
        let open: Vec<usize> = (0..self.groups()).filter(is_open).collect();
        let core = self.among(&open, &plan);
        let inward =
            |place: usize, curve: usize| curve - self.bounds[open[place]] + core.bounds[place];
        let part_of = |choices: &[Choice]| -> Vec<Choice> {
            let chosen = open.iter().map(|&group| choices[group]).enumerate();
            chosen
                .map(|(place, choice)| Choice {
                    curve: inward(place, choice.curve),
                    ..choice
                })
                .collect()
        };
        let core_priced = Response {
            price: priced.price,
            choices: part_of(&priced.choices),
        };
        let passed_over = passed_over.map(|(group, curve)| {
            let place = open.partition_point(|&other| other < group);
            (place, inward(place, curve))
        });
        let (best, gap_bps) = core.close_gap(&core_priced, part_of(&plan), passed_over, noise_bps);
        for (place, (&group, choice)) in open.iter().zip(best).enumerate() {
            let curve = choice.curve - core.bounds[place] + self.bounds[group];
            plan[group] = Choice { curve, ..choice };
        }
        (plan, gap_bps)
    }

    /// The least that it costs a group to leave its priced choice.
    fn cheapest_change_bps(&self, group: usize, priced: &Response) -> f64 {
        let (price, priced) = (priced.price, priced.choices[group]);
        let other_versions = self
            .curves_of(group)
            .filter(|&curve| curve != priced.curve)
            .map(|curve| {
                let (grains, origin_bps) = self.curves[curve].best_at(self.scheme, price);
                Choice {
                    curve,
                    grains: grains as i64,
                    origin_bps,
                }
            });
        let neighbours = [priced.grains - 1, priced.grains + 1]
            .into_iter()
            .filter(|grains| (0..=self.curves[priced.curve].max_grains as i64).contains(grains))
            .map(|grains| self.choice(priced.curve, grains));
        let changes = other_versions.chain(neighbours);
        changes
            .map(|choice| choice.above(priced, price))
            .fold(f64::INFINITY, f64::min)
    }

    /// The problem that is left to `groups` when the others keep to `plan`.
    fn among(&self, groups: &[usize], plan: &[Choice]) -> Self {
        let mut core = Self {
            scheme: self.scheme,
            capacity: self.capacity - plan.iter().map(|choice| choice.grains).sum::<i64>(),
            curves: Vec::new(),
            bounds: vec![0],
        };
        for &group in groups {
            core.capacity += plan[group].grains;
            core.curves
                .extend_from_slice(&self.curves[self.curves_of(group)]);
            core.bounds.push(core.curves.len());
        }
        core
    }

    /// Improves the `plan` that pricing gave, and says how far above the optimum it can still be.
    fn close_gap(
        &self,
        priced: &Response,
        mut plan: Vec<Choice>,
        passed_over: Option<(usize, usize)>,
        noise_bps: f64,
    ) -> (Vec<Choice>, f64) {
        let mut table = Table::new(self, priced);
        let mut excess_bps = table.excess_bps(&plan);
        // Grains are left over because one title's next version did not fit. Try both of them.
        let mut versions: Vec<usize> = plan.iter().map(|choice| choice.curve).collect();
        for switch in [None].into_iter().chain(passed_over.map(Some)) {
            if let Some((group, curve)) = switch {
                versions[group] = curve;
            }
            let candidate = self.with_versions(&versions);
            let candidate_bps = table.excess_bps(&candidate);
            if candidate_bps < excess_bps {
                (plan, excess_bps) = (candidate, candidate_bps);
            }
        }
        // Narrow tables first: each is cheap, and either finds the optimum or raises the bound.
        let mut proved_bps = 0.0;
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
