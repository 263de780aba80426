//! The price of a grain at which the titles, each choosing alone, just fill the cache.

use super::{Choice, Knapsack};
use crate::Scheme;

/// Curves evaluated in one vectorised loop.
const BATCH: usize = 128;
/// A guard only: the bracket closes within about fifty rounds.
const MAX_ROUNDS: usize = 300;

/// Every group's best choice at a price.
pub(super) struct Response {
    pub(super) price: f64,
    pub(super) choices: Vec<Choice>,
    grains: i64,
}

impl Knapsack {
    fn respond(&self, price: f64) -> Response {
        let mut choices: Vec<Choice> = Vec::with_capacity(self.groups());
        let (mut grains, mut traffic) = ([0.0; BATCH], [0.0; BATCH]);
        for (batch, curves) in self.curves.chunks(BATCH).enumerate() {
            let outputs = grains.iter_mut().zip(&mut traffic).zip(curves);
            // A loop for each scheme, so that neither has a branch.
            match self.scheme {
                Scheme::Batch => {
                    for ((grains, bps), curve) in outputs {
                        (*grains, *bps) = curve.best_at(Scheme::Batch, price);
                    }
                }
                Scheme::Patch => {
                    for ((grains, bps), curve) in outputs {
                        (*grains, *bps) = curve.best_at(Scheme::Patch, price);
                    }
                }
            }
            for index in 0..curves.len() {
                let next = Choice {
                    curve: batch * BATCH + index,
                    grains: grains[index] as i64,
                    origin_bps: traffic[index],
                };
                let opens_group = next.curve == self.bounds[choices.len()];
                match choices.last_mut() {
                    Some(best) if !opens_group => {
                        if next.above(*best, price) < 0.0 {
                            *best = next;
                        }
                    }
                    _ => choices.push(next),
                }
            }
        }
        Response {
            price,
            grains: choices.iter().map(|choice| choice.grains).sum(),
            choices,
        }
    }

    /// The response at the price that gives the best lower bound, a plan that fits, and a (group,
    /// curve) that is as good at that price but did not fit.
    pub(super) fn price(&self) -> (Response, Vec<Choice>, Option<(usize, usize)>) {
        let mut over = self.respond(0.0);
        if over.grains <= self.capacity {
            let plan = over.choices.clone();
            return (over, plan, None);
        }
        // No grain is worth more than all of a title's traffic.
        let ceiling = self
            .curves
            .iter()
            .map(|curve| curve.origin_bps(self.scheme, 0.0))
            .fold(0.0, f64::max);
        let mut under = self.respond(2.0 * ceiling + 1.0);
        let mut rounds = 0;
        loop {
            // The price at which both ends are equally good. Summing differences keeps it exact
            // when few titles differ.
            let pairs = under.choices.iter().zip(&over.choices);
            let saved_bps: f64 = pairs
                .map(|(less, more)| less.origin_bps - more.origin_bps)
                .sum();
            let price =
                (saved_bps / (over.grains - under.grains) as f64).clamp(over.price, under.price);
            let next = self.respond(price);
            rounds += 1;
            if next.grains == self.capacity {
                let plan = next.choices.clone();
                return (next, plan, None);
            }
            if next.grains <= under.grains || next.grains >= over.grains || rounds == MAX_ROUNDS {
                let plan = self.fill(under, &over);
                let mut wanted = over.choices.iter().map(|choice| choice.curve).enumerate();
                let passed_over = wanted.find(|&(group, curve)| plan[group].curve != curve);
                return (next, plan, passed_over);
            }
            if next.grains < self.capacity {
                under = next;
            } else {
                over = next;
            }
        }
    }

    /// Moves tied groups from `under` to `over` while they fit.
    fn fill(&self, under: Response, over: &Response) -> Vec<Choice> {
        let (mut choices, mut room) = (under.choices, self.capacity - under.grains);
        for (choice, more) in choices.iter_mut().zip(&over.choices) {
            let extra = more.grains - choice.grains;
            if extra <= room {
                (*choice, room) = (*more, room - extra);
            } else if more.curve == choice.curve {
                (*choice, room) = (self.choice(choice.curve, choice.grains + room), 0);
            }
        }
        choices
    }
}
