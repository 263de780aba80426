//! The four things that a URL can say about a segment.

use std::ops::BitOr;

/// A set of placeholders. Join them with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fields(u8);

impl Fields {
    /// The empty set.
    pub const NONE: Self = Self(0);
    /// `{title}`.
    pub const TITLE: Self = Self(1);
    /// `{rendition}`.
    pub const RENDITION: Self = Self(2);
    /// `{segment}`.
    pub const SEGMENT: Self = Self(4);
    /// `{part}`.
    pub const PART: Self = Self(8);

    /// Whether it has all of `others`.
    pub const fn contains(self, others: Self) -> bool {
        self.0 & others.0 == others.0
    }
}

impl BitOr for Fields {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// What a pattern found in a URL. The texts are slices of the URL, with their percent escapes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parts<'a> {
    /// Not empty.
    pub title: &'a [u8],
    /// Empty if the pattern has no `{rendition}`.
    pub rendition: &'a [u8],
    /// The number of the segment, if the pattern has a `{segment}`. A date gives seconds since 1970.
    pub segment: Option<u64>,
    /// The segment as the URL writes it. It is empty if the pattern has no `{segment}`.
    pub segment_text: &'a [u8],
    /// The same for all renditions and segments of a title, in every release: the 64-bit FNV-1a hash
    /// of the bytes that the pattern's plain text, `{title}` and `{title:more}` matched, in order.
    pub title_id: u64,
    /// The number of the low-latency part, if the pattern has a `{part}`.
    pub part: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Title,
    Rendition,
    Segment,
    Part,
}

impl Field {
    pub const ALL: [Self; 4] = [Self::Title, Self::Rendition, Self::Segment, Self::Part];

    pub fn name(self) -> &'static str {
        ["title", "rendition", "segment", "part"][self as usize]
    }

    pub fn as_set(self) -> Fields {
        Fields(1 << self as u8)
    }
}
