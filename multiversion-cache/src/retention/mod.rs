//! When viewers leave: one curve for all titles, prepared so that a title costs a few look-ups.

mod curve;
mod series;
mod watching;

use std::fmt;
use std::sync::Arc;

use crate::Error;
use crate::error::{require, within};
use curve::Curve;
pub use watching::Section;
pub(crate) use watching::{Position, Watching};

/// The most points in a retention curve.
pub const MAX_RETENTION_POINTS: usize = 1_000_000;

/// The share of viewers who are still watching at each position in a title: its *reach*.
///
/// The curve is straight between its points and level after the last. The stretch between two
/// points counts at its mean reach. Clones share their memory.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "Points", into = "Points"))]
pub struct Retention(Arc<(Points, Curve)>);

#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
struct Points {
    #[cfg_attr(feature = "serde", serde(default))]
    in_seconds: bool,
    points: Vec<(f64, f64)>,
}

impl Retention {
    /// A curve of (position, reach) whose positions are shares of each title's length, from 0 to 1.
    ///
    /// # Errors
    /// Unless the positions start at 0 and never fall, and every reach is from 0 to 1. A repeated
    /// position makes a step.
    pub fn over_shares(points: Vec<(f64, f64)>) -> Result<Self, Error> {
        Self::try_from(Points {
            in_seconds: false,
            points,
        })
    }

    /// The same with positions in seconds, so that a short title meets only the curve's start.
    ///
    /// # Errors
    /// As [`over_shares`](Self::over_shares).
    pub fn over_seconds(points: Vec<(f64, f64)>) -> Result<Self, Error> {
        Self::try_from(Points {
            in_seconds: true,
            points,
        })
    }

    /// The mean time for which a viewer plays a title of this length.
    pub fn played_s(&self, duration_s: f64) -> f64 {
        Self::watching(Some(self), duration_s).played_s(duration_s)
    }

    /// A title of this length, cut at the curve's points.
    pub fn sections(&self, duration_s: f64) -> impl Iterator<Item = Section> {
        Self::watching(Some(self), duration_s).sections()
    }

    /// The total length of the [`sections`](Self::sections) whose reach `is_enough`, without
    /// visiting them all. `is_enough` must hold for every reach above one for which it holds.
    pub fn seconds_where(&self, duration_s: f64, is_enough: impl Fn(f64) -> bool) -> f64 {
        Self::watching(Some(self), duration_s).seconds_where(is_enough)
    }

    pub(crate) fn watching(retention: Option<&Self>, duration_s: f64) -> Watching<'_> {
        match retention.map(|retention| &*retention.0) {
            Some((given, curve)) if given.in_seconds => Watching::new(curve, duration_s, 1.0),
            Some((_, curve)) => Watching::new(curve, 1.0, duration_s),
            None => Watching::to_the_end(duration_s),
        }
    }
}

/// Everyone plays to the end.
impl Default for Retention {
    fn default() -> Self {
        let points = vec![(0.0, 1.0)];
        let curve = Curve::new(&points);
        let in_seconds = false;
        Self(Arc::new((Points { in_seconds, points }, curve)))
    }
}

impl TryFrom<Points> for Retention {
    type Error = Error;

    fn try_from(given: Points) -> Result<Self, Error> {
        require(
            (1..=MAX_RETENTION_POINTS).contains(&given.points.len()),
            "retention",
            format_args!("must have 1 to {MAX_RETENTION_POINTS} points"),
        )?;
        let last = if given.in_seconds { 1e12 } else { 1.0 };
        let mut allowed = (0.0, 0.0);
        for (index, &(position, reach)) in given.points.iter().enumerate() {
            let point = format_args!("retention[{index}]");
            within(
                format_args!("{point}.position"),
                position,
                allowed.0,
                allowed.1,
            )?;
            within(format_args!("{point}.reach"), reach, 0.0, 1.0)?;
            allowed = (position, last);
        }
        let curve = Curve::new(&given.points);
        Ok(Self(Arc::new((given, curve))))
    }
}

impl From<Retention> for Points {
    fn from(retention: Retention) -> Self {
        retention.0.0.clone()
    }
}

impl PartialEq for Retention {
    fn eq(&self, other: &Self) -> bool {
        self.0.0 == other.0.0
    }
}

impl fmt::Debug for Retention {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.0.fmt(formatter)
    }
}
