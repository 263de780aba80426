//! The paper's table, over only those choices that can still beat the best plan known.
//!
//! At any price, a plan's traffic is the lower bound plus its *excess*: the reduced costs of its
//! choices, plus the price of the grains that it leaves unused. Both are never negative, so a plan
//! within some excess uses only choices and partial sums within it.

use super::knapsack::{Choice, Knapsack};
use super::pricing::{Response, grains};

/// Choices listed and table cells visited, over all attempts. Bounds time and memory.
const MAX_WORK: usize = 60_000_000;
/// What keeping a choice or a cell counts as, against visiting one.
const KEEPING: usize = 4;

/// Some groups changed from the priced choices.
#[derive(Clone, Copy)]
struct Cell {
    /// Grains used beyond the capacity.
    over: i64,
    reduced_bps: f64,
    /// The cell in the row before, and the change that led here.
    parent: u32,
    change: u32,
}

/// A group that has other choices within the excess.
struct Open {
    group: usize,
    /// The priced choice first.
    choices: Vec<Choice>,
    /// The least reduced cost per grain gained, and per grain given up.
    gain_slope: f64,
    loss_slope: f64,
}

pub(super) struct Table<'a> {
    knapsack: &'a Knapsack,
    priced: &'a Response,
    /// The groups that have another choice within the widest limit.
    changeable: Vec<usize>,
    work_left: usize,
}

/// The work ran out.
pub(super) struct Exhausted;

impl<'a> Table<'a> {
    /// A table for limits up to `excess_bps`.
    pub(super) fn new(knapsack: &'a Knapsack, priced: &'a Response, excess_bps: f64) -> Self {
        let can_change = |&group: &usize| {
            let chosen = priced.choices[group];
            let is_cheap = |choice: Choice| choice.above(chosen, priced.price) < excess_bps;
            let mut neighbours =
                [chosen.grains - 1, chosen.grains + 1]
                    .into_iter()
                    .filter(|grains| {
                        (0..=knapsack.curves[chosen.curve].max_grains as i64).contains(grains)
                    });
            let mut versions = knapsack
                .curves_of(group)
                .filter(|&curve| curve != chosen.curve);
            neighbours.any(|grains| is_cheap(knapsack.choice(chosen.curve, grains)))
                || versions.any(|curve| {
                    let (grains, origin_bps) =
                        knapsack.curves[curve].best_at(knapsack.scheme, priced.price);
                    is_cheap(Choice {
                        curve,
                        grains: grains as i64,
                        origin_bps,
                    })
                })
        };
        Self {
            knapsack,
            priced,
            changeable: (0..knapsack.groups()).filter(can_change).collect(),
            work_left: MAX_WORK,
        }
    }

    fn spend(&mut self, work: usize) -> Result<(), Exhausted> {
        self.work_left = self.work_left.checked_sub(work).ok_or(Exhausted)?;
        Ok(())
    }

    /// The optimal plan, if its excess is below `limit_bps`.
    pub(super) fn solve(&mut self, mut limit_bps: f64) -> Result<Option<Vec<Choice>>, Exhausted> {
        let price = self.priced.price;
        let mut open = self.open_groups(limit_bps)?;
        // Groups that change cheaply go first, so that the bound on the rest tightens fast.
        open.sort_by(|a, b| {
            a.gain_slope
                .min(a.loss_slope)
                .total_cmp(&b.gain_slope.min(b.loss_slope))
        });
        let mut slopes = vec![(price, f64::INFINITY); open.len() + 1];
        for (index, group) in open.iter().enumerate().rev() {
            let later = slopes[index + 1];
            slopes[index] = (later.0.min(group.gain_slope), later.1.min(group.loss_slope));
        }

        let mut row = vec![Cell {
            over: grains(&self.priced.choices) - self.knapsack.capacity,
            reduced_bps: 0.0,
            parent: 0,
            change: 0,
        }];
        let mut trail: Vec<Vec<(u32, u32)>> = Vec::new();
        let mut best = None;
        for depth in 0..=open.len() {
            for (index, cell) in row.iter().enumerate().filter(|(_, cell)| cell.over <= 0) {
                let excess_bps = cell.reduced_bps - price * cell.over as f64;
                if excess_bps < limit_bps {
                    (limit_bps, best) = (excess_bps, Some((depth, index)));
                }
            }
            let Some(group) = open.get(depth).filter(|_| !row.is_empty()) else {
                break;
            };
            let (gain_slope, loss_slope) = slopes[depth + 1];
            row = self.extend(&row, group, |cell| {
                let slope = if cell.over > 0 {
                    loss_slope
                } else {
                    -gain_slope
                };
                cell.reduced_bps + slope * (cell.over as f64) < limit_bps
            })?;
            self.spend(KEEPING * row.len())?;
            trail.push(row.iter().map(|cell| (cell.parent, cell.change)).collect());
        }
        Ok(best.map(|(depth, mut index)| {
            let mut plan = self.priced.choices.clone();
            for (group, steps) in open.iter().zip(&trail).take(depth).rev() {
                let (parent, change) = steps[index];
                (plan[group.group], index) = (group.choices[change as usize], parent as usize);
            }
            plan
        }))
    }

    /// The next row: ascending in grains, with every cell better than all that use fewer.
    fn extend(
        &mut self,
        row: &[Cell],
        group: &Open,
        promising: impl Fn(&Cell) -> bool,
    ) -> Result<Vec<Cell>, Exhausted> {
        let (price, priced) = (self.priced.price, group.choices[0]);
        let (mut merged, mut spare): (Vec<Cell>, Vec<Cell>) = Default::default();
        for (change, choice) in (0..).zip(&group.choices) {
            self.spend(row.len() + merged.len())?;
            let (grains, reduced_bps) =
                (choice.grains - priced.grains, choice.above(priced, price));
            let shifted = (0..).zip(row).map(|(parent, cell)| Cell {
                over: cell.over + grains,
                reduced_bps: cell.reduced_bps + reduced_bps,
                parent,
                change,
            });
            let mut keep = |cell: Cell| match spare.last_mut() {
                Some(last)
                    if cell.reduced_bps - last.reduced_bps
                        >= price * (cell.over - last.over) as f64 => {}
                Some(last) if last.over == cell.over => *last = cell,
                _ => spare.push(cell),
            };
            let mut earlier = merged.drain(..).peekable();
            for cell in shifted.filter(&promising) {
                while let Some(before) = earlier.next_if(|before| before.over <= cell.over) {
                    keep(before);
                }
                keep(cell);
            }
            earlier.for_each(keep);
            std::mem::swap(&mut merged, &mut spare);
        }
        Ok(merged)
    }

    fn open_groups(&mut self, limit_bps: f64) -> Result<Vec<Open>, Exhausted> {
        let (knapsack, price) = (self.knapsack, self.priced.price);
        let (mut open, mut choices) = (Vec::new(), Vec::new());
        for group in self.changeable.clone() {
            let priced = self.priced.choices[group];
            choices.clear();
            choices.push(priced);
            for curve in knapsack.curves_of(group) {
                // A curve is convex, so its cheap choices lie side by side around its best.
                let best = knapsack.curves[curve].best_at(knapsack.scheme, price).0 as i64;
                let cheap = |grains| {
                    Some(knapsack.choice(curve, grains))
                        .filter(|c| c.above(priced, price) < limit_bps)
                };
                let more = (best + 1..=knapsack.curves[curve].max_grains as i64).map_while(cheap);
                for choice in (0..=best).rev().map_while(cheap).chain(more) {
                    if choice.grains != priced.grains {
                        self.spend(4 * KEEPING)?;
                        choices.push(choice);
                    }
                }
            }
            let least_slope = |sign: i64| {
                let steps = choices.iter().map(|c| {
                    (
                        c.above(priced, price).max(0.0),
                        sign * (c.grains - priced.grains),
                    )
                });
                steps
                    .filter(|step| step.1 > 0)
                    .map(|step| step.0 / step.1 as f64)
                    .fold(f64::INFINITY, f64::min)
            };
            if choices.len() > 1 {
                let (gain_slope, loss_slope) = (least_slope(1), least_slope(-1));
                open.push(Open {
                    group,
                    choices: choices.clone(),
                    gain_slope,
                    loss_slope,
                });
            }
        }
        Ok(open)
    }
}
