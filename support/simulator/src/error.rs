use std::io;
use std::sync::Arc;

/// The result of a call that can fail.
pub type Result<T = ()> = std::result::Result<T, Error>;

/// Why requests could not be recorded or replayed.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A request is larger than [`MAX_OBJECT_BYTES`](cache_core::MAX_OBJECT_BYTES).
    #[error("the size is 1 TiB or more")]
    ObjectTooLarge,
    /// The total of the sizes could not be counted.
    #[error("the sizes add up to more than 2^63")]
    TraceTooLarge,
    /// The trace has more than [`MAX_RENDITIONS`](crate::MAX_RENDITIONS).
    #[error("the trace has more than 256 different renditions")]
    TooManyRenditions,
    /// Nothing was recorded.
    #[error("there are no requests to simulate")]
    NoRequests,
    /// The ladder has a rate neither for each number from 0 up nor for each rendition that occurs.
    #[error("{rates} rates, but the trace has {renditions} renditions, numbered up to {highest}")]
    LadderMismatch {
        /// The length of the ladder.
        rates: usize,
        /// How many renditions occur.
        renditions: usize,
        /// The highest of their numbers.
        highest: u32,
    },
    /// An argument is out of range.
    #[error(transparent)]
    BadSetting(#[from] cache_core::BadSetting),
    /// The temporary file could not be made, written or read.
    #[error(
        "cannot use a temporary file in {folder} (TMPDIR moves it): {0}",
        folder = std::env::temp_dir().display()
    )]
    TemporaryFile(Arc<io::Error>),
}
