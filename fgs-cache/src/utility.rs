//! What a streaming rate is worth to a class.

use crate::error::within;
use crate::validate::MAX_BPS;
use crate::{Client, Error};

/// A corner of a utility curve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct UtilityPoint {
    /// A streaming rate.
    pub bps: f64,
    /// Its worth, in any unit that all classes share.
    pub utility: f64,
}

impl UtilityPoint {
    /// The worth `utility` at the rate `bps`.
    pub fn new(bps: f64, utility: f64) -> Self {
        Self { bps, utility }
    }

    fn slope_to(self, next: Self) -> f64 {
        (next.utility - self.utility) / (next.bps - self.bps)
    }
}

impl Client {
    /// The utility at `bps`, which is at least the base rate, and its slope just above.
    pub(crate) fn utility_and_slope(&self, bps: f64) -> (f64, f64) {
        if self.utility.is_empty() {
            return (bps / self.bps, 1.0 / self.bps);
        }
        let next = self
            .utility
            .partition_point(|point| point.bps <= bps)
            .max(1);
        let corner = self.utility[next - 1];
        let slope = self
            .utility
            .get(next)
            .map_or(0.0, |&next| corner.slope_to(next));
        (corner.utility + slope * (bps - corner.bps), slope)
    }

    pub(crate) fn check_utility(&self, base_bps: f64) -> Result<(), Error> {
        (0..self.utility.len()).try_for_each(|index| {
            check_last(&self.utility[..=index], base_bps).map_err(|e| e.at("utility", index))
        })
    }
}

fn check_last(points: &[UtilityPoint], base_bps: f64) -> Result<(), Error> {
    let Some((&point, earlier)) = points.split_last() else {
        return Ok(());
    };
    within("utility", point.utility, -1e9..=1e9)?;
    within("bps", point.bps, 0.0..=MAX_BPS)?;
    match *earlier {
        [] if point.bps > base_bps => Err(Error::invalid(
            "bps",
            format_args!("must start at or below base_bps, {base_bps}"),
        )),
        [.., last] if point.bps < last.bps + 1.0 => Err(Error::invalid(
            "bps",
            "must be at least 1 bit/s above the point before",
        )),
        [.., last] if point.utility < last.utility => {
            Err(Error::invalid("utility", "must not fall as the rate rises"))
        }
        // The margin lets points on one straight line through, whatever their rounding.
        [.., first, last] if last.slope_to(point) > first.slope_to(last) * (1.0 + 1e-9) => {
            Err(Error::invalid(
                "utility",
                "rises faster than before, so the curve is not concave",
            ))
        }
        _ => Ok(()),
    }
}
