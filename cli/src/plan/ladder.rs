//! `--ladder` and `--shares`.

use reelcache_planning::Rendition;

use crate::failure::{Failure, Result};
use crate::inputs::check_rates;
use crate::units;

const DEFAULT_LADDER_BPS: [f64; 5] = [400e3, 800e3, 1.6e6, 3e6, 5e6];

/// The ladder in the order of the flags, with a note for each default.
pub fn from_flags(
    given_bps: &[f64],
    shares: &[f64],
    notes: &mut Vec<String>,
) -> Result<Vec<Rendition>> {
    let rates = if given_bps.is_empty() {
        &DEFAULT_LADDER_BPS
    } else {
        given_bps
    };
    if given_bps.is_empty() {
        let rates = DEFAULT_LADDER_BPS.map(units::bps).join(", ");
        notes.push(format!("Assumed renditions of {rates}; set --ladder."));
    }
    check_rates(rates)?;
    let shares = match shares.len() {
        0 => {
            if rates.len() > 1 {
                notes.push("Assumed that all renditions are watched equally; set --shares.".into());
            }
            vec![1.0 / rates.len() as f64; rates.len()]
        }
        count if count == rates.len() => fractions(shares)?,
        count => {
            let renditions = rates.len();
            return Err(Failure::bad_input(format_args!(
                "--shares: {count} shares for {renditions} renditions"
            )));
        }
    };
    Ok(rates
        .iter()
        .zip(shares)
        .map(|(&bps, share)| Rendition::new(bps, share))
        .collect())
}

/// Percentages or fractions, as fractions.
fn fractions(shares: &[f64]) -> Result<Vec<f64>> {
    if let Some(index) = shares
        .iter()
        .position(|share| !(0.0..=100.0).contains(share))
    {
        let share = shares[index];
        return Err(Failure::bad_input(format_args!(
            "--shares[{index}]: must be from 0 to 100, not {share}"
        )));
    }
    let sum: f64 = shares.iter().sum();
    // Thirds written as 33.3 still add up.
    if [1.0, 100.0]
        .iter()
        .all(|whole| (sum / whole - 1.0).abs() > 0.002)
    {
        let sum = units::trimmed(sum, 6);
        return Err(Failure::bad_input(format_args!(
            "--shares: must add up to 100 or to 1, not {sum}"
        )));
    }
    Ok(shares.iter().map(|share| share / sum).collect())
}
