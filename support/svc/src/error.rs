/// Why a stream cannot be indexed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("byte {offset}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// Where the trouble is, counted from 0.
    pub offset: u64,
    /// What it is.
    pub cause: String,
}

impl Error {
    pub(crate) fn new(offset: u64, cause: impl Into<String>) -> Self {
        Self {
            offset,
            cause: cause.into(),
        }
    }
}

/// Returns early with the cause of an error, for a caller that knows its offset.
macro_rules! bail {
    ($($format:tt)*) => {
        return Err(format!($($format)*))
    };
}
pub(crate) use bail;
