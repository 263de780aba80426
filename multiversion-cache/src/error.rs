use std::fmt::Display;

/// Why an input was refused. Every well-formed problem has a plan.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside the model or the limits.
    #[error("{field}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The input and its index, such as `titles[3].versions[0].bps`.
        field: String,
        /// What is wrong with it.
        reason: String,
    },
}

pub(crate) fn require(holds: bool, field: impl Display, reason: impl Display) -> Result<(), Error> {
    if holds {
        return Ok(());
    }
    Err(Error::Invalid {
        field: field.to_string(),
        reason: reason.to_string(),
    })
}

/// Refuses a value outside `low..=high`, and so NaN and the infinities.
pub(crate) fn within(field: impl Display, value: f64, low: f64, high: f64) -> Result<(), Error> {
    let reason = format_args!("must be from {low} to {high}, not {value:?}");
    require((low..=high).contains(&value), field, reason)
}
