//! From a problem to its plan.

mod curve;
mod knapsack;
mod pricing;
mod solve;
mod table;

use crate::sharing::Audience;
use crate::{Error, Plan, Prefix, Problem, validate};
use knapsack::Knapsack;
use solve::TOLERANCE;

/// The plan of least origin traffic, which is also that of least cost.
///
/// The work is bounded. Very many equal titles or very fine grains can use it up, and the plan's
/// `optimality_gap` then says how far from the optimum it can be.
///
/// With a retention curve, the prefixes are still those that are best when nobody leaves. Their
/// thresholds and costs then come from [`tune`](crate::tune), and the plan is not proved optimal.
///
/// # Errors
/// If there are no titles, or a number is outside the limits. The error names the field.
pub fn plan(problem: &Problem) -> Result<Plan, Error> {
    validate::check(problem)?;
    let (knapsack, owners) = Knapsack::new(problem);
    let (choices, gap_bps) = knapsack.solve(problem.accepted_gap);

    let mut choices = choices.iter().zip(owners).peekable();
    let (mut titles, mut prefixes) = (Vec::with_capacity(problem.titles.len()), Vec::new());
    let mut uncached_origin_bps = 0.0;
    for (index, title) in problem.titles.iter().enumerate() {
        let mut origin_bps = 0.0;
        prefixes.clear();
        while let Some((choice, _)) = choices.next_if(|&(_, owner)| owner == index) {
            let curve = &knapsack.curves[choice.curve];
            let cached_s = curve.prefix_s(choice.grains as f64);
            let whole_bytes = (curve.duration_s * curve.bps / 8.0).ceil() as u64;
            let cached_bytes = (choice.grains as u64 * problem.grain_bytes).min(whole_bytes);
            let threshold_s = curve.threshold_s(problem.scheme, cached_s);
            origin_bps += choice.origin_bps;
            if cached_s + threshold_s > 0.0 {
                prefixes.push(Prefix::new(
                    curve.version,
                    cached_s,
                    cached_bytes,
                    threshold_s,
                ));
            }
        }
        let audience = Audience::new(problem, title);
        uncached_origin_bps += audience.origin_bps(&[]);
        titles.push(match problem.retention {
            Some(_) => audience.tune(&prefixes),
            None => audience.plan(origin_bps, prefixes.clone()),
        });
    }
    let origin_bps = titles.iter().map(|title| title.origin_bps).sum();
    let relay_buffers = titles.iter().map(|title| title.relay_buffer_bytes);
    Ok(Plan {
        origin_bps,
        uncached_origin_bps,
        cost_per_s: problem.origin_cost_per_bit * origin_bps
            + problem.client_cost_per_bit * uncached_origin_bps,
        cached_bytes: titles.iter().map(|title| title.cached_bytes).sum(),
        optimality_gap: match problem.retention {
            Some(_) => 1.0,
            None if gap_bps > TOLERANCE * origin_bps => (gap_bps / origin_bps).min(1.0),
            None => 0.0,
        },
        relay_buffer_bytes: relay_buffers.fold(0, u64::saturating_add),
        transcodes: titles.iter().map(|title| title.transcodes).sum(),
        titles,
    })
}
