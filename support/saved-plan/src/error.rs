use std::fmt::Display;

/// Why a file cannot be read, or a plan cannot serve as asked.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The message names the field and its index.
    #[error("{0}")]
    Invalid(String),
    /// The file is of a format that this release does not have.
    #[error("format_version {version} is unknown to this release, whose newest is {newest}")]
    #[non_exhaustive]
    UnknownVersion {
        /// The file's.
        version: u64,
        /// The highest that this release reads.
        newest: u64,
    },
}

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self::Invalid(message.to_string())
    }
}
