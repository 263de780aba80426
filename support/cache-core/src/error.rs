use crate::{MAX_JOBS, MAX_OBJECT_BYTES, MAX_PINS};

/// Why an object was not admitted. A refusal is an ordinary outcome, and evicts nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The policy would rather keep what it has.
    #[error("the object is worth less than what it would evict")]
    NotWorthIt,
    /// The key is here already, and keeps its size.
    #[error("the object is already cached")]
    AlreadyCached,
    /// The size is 0.
    #[error("the object is empty")]
    Empty,
    /// The size exceeds the capacity, the object's partition or [`MAX_OBJECT_BYTES`].
    #[error("the object is larger than the space that could hold it")]
    TooLarge,
    /// Pinned objects hold the space, or the cache has [`MAX_OBJECTS`](crate::MAX_OBJECTS).
    #[error("no room can be made for the object")]
    NoRoom,
    /// A layer is useless without those below it.
    #[error("the layer below is not cached")]
    MissingLowerLayer,
    /// The policy was set up with fewer renditions.
    #[error("the rendition is not in the ladder")]
    UnknownRendition,
    /// A job is getting the object, and will [`commit`](crate::InFlight::commit) it.
    #[error("the object is in flight")]
    InFlight,
}

/// Why a call changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The key is not in the cache.
    #[error("the object is not cached")]
    NotCached,
    /// The call could only succeed by dropping a pinned object.
    #[error("a pinned object is in the way")]
    Pinned,
    /// There is no pin to release.
    #[error("the object is not pinned")]
    NotPinned,
    /// The object has [`MAX_PINS`] pins.
    #[error("the object already has {MAX_PINS} pins")]
    TooManyPins,
    /// The size is 0 or exceeds [`MAX_OBJECT_BYTES`].
    #[error("size_bytes must be from 1 to {MAX_OBJECT_BYTES}")]
    BadSize,
    /// The key was not reserved, or its job has ended.
    #[error("no job is getting the object")]
    NoJob,
    /// [`MAX_JOBS`] jobs have not ended.
    #[error("{MAX_JOBS} jobs are in flight: commit or abandon each that is reserved")]
    TooManyJobs,
}

/// A setting that is out of range.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{field} must be {expected}, but is {found}")]
pub struct BadSetting {
    field: String,
    expected: String,
    found: f64,
}

impl BadSetting {
    /// Fails unless `holds`, saying what `field` must be and what was found.
    #[doc(hidden)]
    pub fn unless(
        holds: bool,
        field: impl ToString,
        expected: impl ToString,
        found: f64,
    ) -> Result<(), Self> {
        if holds {
            Ok(())
        } else {
            Err(Self {
                field: field.to_string(),
                expected: expected.to_string(),
                found,
            })
        }
    }
}
