use std::fmt::Display;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why there is no plan. The message names the field and its index.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    is_infeasible: bool,
}

impl Error {
    pub(crate) fn invalid(message: impl Display) -> Self {
        Self::new(message, false)
    }

    fn new(message: impl Display, is_infeasible: bool) -> Self {
        Self {
            message: message.to_string(),
            is_infeasible,
        }
    }

    /// Whether the input was well formed but has no solution.
    pub fn is_infeasible(&self) -> bool {
        self.is_infeasible
    }
}

impl From<frame_cache::Error> for Error {
    fn from(error: frame_cache::Error) -> Self {
        Self::new(&error, error.is_infeasible())
    }
}

impl From<fgs_cache::Error> for Error {
    fn from(error: fgs_cache::Error) -> Self {
        Self::new(&error, error.is_infeasible())
    }
}

impl From<multiversion_cache::Error> for Error {
    fn from(error: multiversion_cache::Error) -> Self {
        Self::invalid(error)
    }
}

impl From<reelcache_saved_plan::Error> for Error {
    fn from(error: reelcache_saved_plan::Error) -> Self {
        Self::invalid(error)
    }
}
