//! From a URL to a stream and a segment, always by a pattern: the user's, a known packager's, or
//! one that is learnt from how viewers behave (`segment`, `layout`, `fields` and `wording`, in turn).

mod fields;
mod layout;
mod rules;
mod segment;
mod streams;
mod wording;
pub(super) mod words;

pub(super) use rules::{Naming, PART_BITS, Rules};
pub(super) use streams::{Example, Stream, Streams};
