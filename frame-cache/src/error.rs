/// Why there is no plan.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside the model or the limits.
    #[error("{field}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The input and its index, such as `keyframes[3]`.
        field: String,
        /// What is wrong with it.
        reason: String,
    },
    /// A frame can never be whole in the client's buffer.
    #[error(
        "frame_bytes[{frame}]: a frame of {frame_bytes} bytes does not fit in a client buffer of \
         {buffer_bytes} bytes"
    )]
    #[non_exhaustive]
    FrameExceedsBuffer {
        /// The largest frame.
        frame: usize,
        /// Its size, which is the least buffer that has a plan.
        frame_bytes: u64,
        /// The buffer that was given.
        buffer_bytes: u64,
    },
    /// No bandwidth or buffer, however large, gets by with so small a cache.
    #[error("the cache is too small: at least {least_cache_bytes} bytes must be stored")]
    #[non_exhaustive]
    CacheTooSmall {
        /// The least cache for which the question has an answer.
        least_cache_bytes: u64,
    },
}

impl Error {
    /// Whether the input was well formed but has no solution.
    pub fn is_infeasible(&self) -> bool {
        !matches!(self, Self::Invalid { .. })
    }

    pub(crate) fn invalid(field: impl ToString, reason: impl ToString) -> Self {
        Self::Invalid {
            field: field.to_string(),
            reason: reason.to_string(),
        }
    }
}
