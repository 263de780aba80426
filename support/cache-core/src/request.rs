/// Names one object: a segment of a title in one rendition, or one layer of that segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Key {
    /// Any number that the host gives the title, such as a hash of its path.
    pub title: u64,
    /// The rendition or layer. 0 is the lowest.
    pub rendition: u8,
    /// The segment's number in playing order. It need not start at 0.
    pub segment: u64,
}

impl Key {
    /// The key of a segment in one rendition or layer.
    #[inline]
    pub const fn new(title: u64, rendition: u8, segment: u64) -> Self {
        Self {
            title,
            rendition,
            segment,
        }
    }

    /// The same segment in another rendition or layer.
    #[inline]
    pub const fn with_rendition(self, rendition: u8) -> Self {
        Self { rendition, ..self }
    }
}

/// A viewer's request for an object, or the host's offer to store one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Request {
    /// The host's clock, from any origin. It may stand still or step back.
    pub time_s: f64,
    /// The object.
    pub key: Key,
    /// The object's size, or an estimate. [`Policy::request`](crate::Policy::request) takes 0 for
    /// unknown.
    pub size_bytes: u64,
}

impl Request {
    /// A request for `key` at `time_s`.
    #[inline]
    pub const fn new(time_s: f64, key: Key, size_bytes: u64) -> Self {
        Self {
            time_s,
            key,
            size_bytes,
        }
    }
}

/// How to serve a request.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Answer {
    /// The object is here; in a layered cache, so is every layer below it.
    Hit,
    /// Make the object from another one that is here.
    Transcode {
        /// The object to read. The answer has pinned it: unpin it when done.
        source: Key,
        /// The processor time that the work is expected to take.
        cpu_s: f64,
    },
    /// The lowest layers are here. Fetch the others, up to the one requested.
    Partial {
        /// How many layers are here, which is also the first layer to fetch.
        cached_layers: u8,
    },
    /// Fetch the object; in a layered cache, every layer up to it.
    Origin,
    /// Neither the processor budget nor the origin budget has room. Turn the viewer away.
    Blocked,
    /// All that is missing is already being fetched or made. Wait for it. Only an
    /// [`InFlight`](crate::InFlight) says this.
    Join,
}
