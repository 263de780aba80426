use std::fmt::Display;
use std::ops::RangeInclusive;

/// Why there is no plan or no cut.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside the model or the limits.
    #[error("{field}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The input and its index, such as `titles[3].clients[0].share`.
        field: String,
        /// What is wrong with it.
        reason: String,
    },
    /// Even base rates for everyone exceed the traffic budget.
    #[error(
        "origin_bps: the budget is infeasible; with this cache the least possible is \
         {least_origin_bps} bit/s"
    )]
    #[non_exhaustive]
    BudgetTooSmall {
        /// The least budget that has a plan.
        least_origin_bps: f64,
    },
    /// A stream cannot be cut below its base layer.
    #[error("bps: the base layer alone needs {base_bps} bit/s")]
    #[non_exhaustive]
    BelowBaseRate {
        /// The mean rate of the base layer.
        base_bps: f64,
    },
}

impl Error {
    /// Whether the input was well formed but has no solution.
    pub fn is_infeasible(&self) -> bool {
        !matches!(self, Self::Invalid { .. })
    }

    pub(crate) fn invalid(field: impl Display, reason: impl Display) -> Self {
        Self::Invalid {
            field: field.to_string(),
            reason: reason.to_string(),
        }
    }

    /// Puts the field inside `list[index]`, so that no path is built for good input.
    pub(crate) fn at(self, list: &str, index: usize) -> Self {
        match self {
            Self::Invalid { field, reason } => {
                Self::invalid(format_args!("{list}[{index}].{field}"), reason)
            }
            other => other,
        }
    }
}

/// Refuses a value outside `range`, and so NaN and the infinities.
pub(crate) fn within(field: &str, value: f64, range: RangeInclusive<f64>) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    Err(Error::invalid(
        field,
        format_args!("must be from {low} to {high}, not {value:?}"),
    ))
}
