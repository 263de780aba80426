//! The price of a grain at which the titles, each choosing alone, just fill the cache.

use super::curve::Curve;
use super::knapsack::{Choice, Knapsack};
use crate::Scheme;

/// Curves evaluated in one vectorised loop.
const BATCH: usize = 128;
/// A guard only: the bracket closes within about fifty rounds.
const MAX_ROUNDS: usize = 300;
/// A search that is given a price first tries this share of it to either side.
const NEAR: f64 = 1.0 / 256.0;

/// Every group's best choice at a price.
pub(super) struct Response {
    pub(super) price: f64,
    pub(super) choices: Vec<Choice>,
}

impl Response {
    /// How far the traffic of `plan` lies above the lower bound that this price gives.
    pub(super) fn excess_bps(&self, plan: &[Choice], capacity: i64) -> f64 {
        let pairs = plan.iter().zip(&self.choices);
        let reduced: f64 = pairs
            .map(|(choice, &priced)| choice.above(priced, self.price))
            .sum();
        reduced - self.price * (grains(plan) - capacity) as f64
    }
}

/// A price that the search has tried, and the grains that all groups take at it.
#[derive(Clone, Copy)]
struct End {
    price: f64,
    grains: i64,
}

pub(super) fn grains(choices: &[Choice]) -> i64 {
    choices.iter().map(|choice| choice.grains).sum()
}

impl Knapsack {
    /// The best choice at `price` of each of `groups`.
    fn respond(&self, groups: &[usize], price: f64) -> Vec<Choice> {
        let mut choices: Vec<Choice> = Vec::with_capacity(groups.len());
        let curves = groups
            .iter()
            .enumerate()
            .flat_map(|(place, &group)| self.curves_of(group).map(move |curve| (place, curve)));
        let mut curves = curves.peekable();
        let (mut names, mut batch, mut best) = (Vec::new(), Vec::new(), [(0.0, 0.0); BATCH]);
        while curves.peek().is_some() {
            names.clear();
            names.extend(curves.by_ref().take(BATCH));
            batch.clear();
            batch.extend(names.iter().map(|&(_, curve)| self.curves[curve]));
            evaluate(&batch, self.scheme, price, &mut best);
            for (&(place, curve), &(grains, origin_bps)) in names.iter().zip(&best) {
                let next = Choice {
                    curve,
                    grains: grains as i64,
                    origin_bps,
                };
                match choices.get_mut(place) {
                    Some(best) if next.above(*best, price) < 0.0 => *best = next,
                    Some(_) => {}
                    None => choices.push(next),
                }
            }
        }
        choices
    }

    /// The response at the price that gives the best lower bound, a plan that fits, and a (group,
    /// curve) that is as good at that price but did not fit.
    pub(super) fn price(
        &self,
        near: Option<f64>,
    ) -> (Response, Vec<Choice>, Option<(usize, usize)>) {
        let mut open: Vec<usize> = (0..self.groups()).collect();
        let ask = |price: f64| {
            let choices = self.respond(&open, price);
            (
                End {
                    price,
                    grains: grains(&choices),
                },
                choices,
            )
        };
        let fits = |(end, _): &(End, Vec<Choice>)| end.grains <= self.capacity;
        let cheaper = near.map(|price| ask(price * (1.0 - NEAR)));
        let (mut over, mut more) = cheaper.filter(|end| !fits(end)).unwrap_or_else(|| ask(0.0));
        if over.grains <= self.capacity {
            return (
                Response {
                    price: 0.0,
                    choices: more.clone(),
                },
                more,
                None,
            );
        }
        let dearer = near.map(|price| ask(price * (1.0 + NEAR)));
        let (mut under, mut less) = dearer.filter(fits).unwrap_or_else(|| {
            // No grain is worth more than all of a title's traffic.
            let uncached = self
                .curves
                .iter()
                .map(|curve| curve.origin_bps(self.scheme, 0.0));
            ask(2.0 * uncached.fold(0.0, f64::max) + 1.0)
        });
        let mut rounds = 0;
        loop {
            // A group that chooses alike at both ends does so in between, and is not asked again.
            open.retain(|&group| less[group].grains != more[group].grains);
            // The price at which both ends are equally good.
            let saved_bps: f64 = open
                .iter()
                .map(|&group| less[group].origin_bps - more[group].origin_bps)
                .sum();
            let price =
                (saved_bps / (over.grains - under.grains) as f64).clamp(over.price, under.price);
            let choices = self.respond(&open, price);
            let settled: i64 =
                under.grains - open.iter().map(|&group| less[group].grains).sum::<i64>();
            let next = End {
                price,
                grains: settled + grains(&choices),
            };
            let apply = |to: &mut [Choice]| {
                open.iter()
                    .zip(&choices)
                    .for_each(|(&group, &choice)| to[group] = choice)
            };
            rounds += 1;
            if next.grains <= under.grains || next.grains >= over.grains || rounds == MAX_ROUNDS {
                let mut priced = less.clone();
                apply(&mut priced);
                self.fill(&mut less, &more, &open, self.capacity - under.grains);
                let passed_over = open
                    .iter()
                    .find(|&&group| less[group].curve != more[group].curve);
                let passed_over = passed_over.map(|&group| (group, more[group].curve));
                return (
                    Response {
                        price,
                        choices: priced,
                    },
                    less,
                    passed_over,
                );
            }
            if next.grains <= self.capacity {
                apply(&mut less);
                under = next;
            } else {
                apply(&mut more);
                over = next;
            }
        }
    }

    /// Moves the `tied` groups to their choice in `more` while there is `room`.
    fn fill(&self, plan: &mut [Choice], more: &[Choice], tied: &[usize], mut room: i64) {
        for &group in tied {
            let (choice, more) = (&mut plan[group], more[group]);
            let extra = more.grains - choice.grains;
            if extra <= room {
                (*choice, room) = (more, room - extra);
            } else if more.curve == choice.curve {
                (*choice, room) = (self.choice(choice.curve, choice.grains + room), 0);
            }
        }
    }
}

/// Has a loop for each scheme, so that neither has a branch.
#[inline(never)]
fn evaluate(curves: &[Curve], scheme: Scheme, price: f64, best: &mut [(f64, f64)]) {
    match scheme {
        Scheme::Batch => {
            for (best, curve) in best.iter_mut().zip(curves) {
                *best = curve.best_at(Scheme::Batch, price);
            }
        }
        Scheme::Patch => {
            for (best, curve) in best.iter_mut().zip(curves) {
                *best = curve.best_at(Scheme::Patch, price);
            }
        }
    }
}
