//! A multiple-choice knapsack: each group takes one version and a number of grains.
//!
//! A group is a title, or a single version if the proxy cannot transcode. Pricing the grains gives
//! a lower bound and a nearly full plan, and a table over the few open choices closes the gap.

mod curve;
mod pricing;
mod table;

use std::ops::Range;

use crate::{Error, Plan, Prefix, Problem, Scheme, Title, TitlePlan, validate};
use curve::{Curve, LEAST_ARRIVALS_PER_S};
use table::Table;

/// A gap below this share of the traffic is rounding error.
const TOLERANCE: f64 = 1e-12;

/// The plan of least origin traffic, which is also that of least cost.
///
/// The work is bounded. Very many equal titles or very fine grains can use it up, and the plan's
/// `optimality_gap` then says how far from the optimum it can be.
pub fn plan(problem: &Problem) -> Result<Plan, Error> {
    validate::check(problem)?;
    let (knapsack, owners) = Knapsack::new(problem);
    let (choices, gap_bps) = knapsack.solve();

    let unplanned = |title: &Title| TitlePlan {
        id: title.id.clone(),
        origin_bps: 0.0,
        cached_bytes: 0,
        prefixes: Vec::new(),
    };
    let mut titles: Vec<TitlePlan> = problem.titles.iter().map(unplanned).collect();
    for (choice, owner) in choices.iter().zip(owners) {
        let (curve, title) = (&knapsack.curves[choice.curve], &mut titles[owner]);
        let cached_s = curve.prefix_s(choice.grains as f64);
        let whole_bytes = (curve.duration_s * curve.bps / 8.0).ceil() as u64;
        let cached_bytes = (choice.grains as u64 * problem.grain_bytes).min(whole_bytes);
        let patch_threshold_s = curve.threshold_s(problem.scheme, cached_s);
        title.origin_bps += choice.origin_bps;
        title.cached_bytes += cached_bytes;
        if cached_s + patch_threshold_s > 0.0 {
            title.prefixes.push(Prefix {
                version: curve.version,
                cached_s,
                cached_bytes,
                patch_threshold_s,
            });
        }
    }
    let origin_bps = titles.iter().map(|title| title.origin_bps).sum();
    let uncached = |title: &Title| {
        title.duration_s
            * title
                .versions
                .iter()
                .map(|v| v.requests_per_s * v.bps)
                .sum::<f64>()
    };
    let uncached_origin_bps = problem.titles.iter().map(uncached).sum();
    Ok(Plan {
        origin_bps,
        uncached_origin_bps,
        cost_per_s: problem.origin_cost_per_bit * origin_bps
            + problem.client_cost_per_bit * uncached_origin_bps,
        cached_bytes: titles.iter().map(|title| title.cached_bytes).sum(),
        optimality_gap: if gap_bps > TOLERANCE * origin_bps {
            (gap_bps / origin_bps).min(1.0)
        } else {
            0.0
        },
        titles,
    })
}

#[derive(Debug, Clone, Copy)]
struct Choice {
    curve: usize,
    grains: i64,
    origin_bps: f64,
}

impl Choice {
    /// How much more this costs than `other`, with grains at `price`.
    fn above(self, other: Self, price: f64) -> f64 {
        (self.origin_bps - other.origin_bps) + price * (self.grains - other.grains) as f64
    }
}

struct Knapsack {
    scheme: Scheme,
    capacity: i64,
    curves: Vec<Curve>,
    /// Where each group's curves start, and then their end. No group is empty.
    bounds: Vec<usize>,
}

impl Knapsack {
    /// Also returns each group's title.
    fn new(problem: &Problem) -> (Self, Vec<usize>) {
        let capacity = (problem.cache_bytes / problem.grain_bytes).min(1 << 61) as i64;
        let curves = Vec::with_capacity(
            problem
                .titles
                .iter()
                .map(|title| title.versions.len())
                .sum(),
        );
        let mut knapsack = Self {
            scheme: problem.scheme,
            capacity,
            curves,
            bounds: vec![0],
        };
        let (mut owners, mut order) = (Vec::new(), Vec::new());
        for (index, title) in problem.titles.iter().enumerate() {
            order.clear();
            order.extend(0..title.versions.len());
            if problem.transcode {
                order.sort_by(|&a, &b| title.versions[a].bps.total_cmp(&title.versions[b].bps));
            }
            for group in order.chunks(if problem.transcode { order.len() } else { 1 }) {
                knapsack.push_group(title, group, problem.grain_bytes as f64);
            }
            owners.resize(knapsack.groups(), index);
        }
        (knapsack, owners)
    }

    /// Adds a curve for each version worth caching. `ascending` indexes the title's versions.
    fn push_group(&mut self, title: &Title, ascending: &[usize], grain_bytes: f64) {
        let (start, duration_s) = (self.curves.len(), title.duration_s);
        let (mut arrivals, mut flow) = (0.0, 0.0);
        for equals in ascending.chunk_by(|&a, &b| title.versions[a].bps == title.versions[b].bps) {
            let (version, bps) = (equals[0], title.versions[equals[0]].bps);
            let own: f64 = equals
                .iter()
                .map(|&index| title.versions[index].requests_per_s)
                .sum();
            // A version that nobody asks for serves no more viewers than the one below it.
            if own < LEAST_ARRIVALS_PER_S {
                continue;
            }
            (arrivals, flow) = (arrivals + own, flow + own * bps);
            let whole_grains = (duration_s * bps / 8.0 / grain_bytes).ceil();
            let max_grains = whole_grains.min(self.capacity as f64);
            // Rounded up where needed, so that the last grain does reach the end.
            let mut grain_s = grain_bytes * 8.0 / bps;
            while grain_s * whole_grains < duration_s {
                grain_s = grain_s.next_up();
            }
            let unshared_bps = own * bps * duration_s;
            self.curves.push(Curve {
                version,
                bps,
                duration_s,
                arrivals,
                flow,
                unshared_bps,
                grain_s,
                max_grains,
            });
        }
        // Each curve has held its own uncached traffic so far, and now gets that of those above it.
        let mut above_bps = 0.0;
        for curve in self.curves[start..].iter_mut().rev() {
            (curve.unshared_bps, above_bps) = (above_bps, above_bps + curve.unshared_bps);
        }
        if self.curves.len() > start {
            self.bounds.push(self.curves.len());
        }
    }

    fn groups(&self) -> usize {
        self.bounds.len() - 1
    }

    fn curves_of(&self, group: usize) -> Range<usize> {
        self.bounds[group]..self.bounds[group + 1]
    }

    fn choice(&self, curve: usize, grains: i64) -> Choice {
        Choice {
            curve,
            grains,
            origin_bps: self.curves[curve].origin_bps(self.scheme, grains as f64),
        }
    }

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
    fn solve(&self) -> (Vec<Choice>, f64) {
        let (priced, mut plan, passed_over) = self.price(None);
        let mut excess_bps = priced.excess_bps(&plan, self.capacity);
        let noise_bps = TOLERANCE * plan.iter().map(|choice| choice.origin_bps).sum::<f64>();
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
