use std::ops::Range;
use std::sync::Arc;

use super::{check_length, concatenate};
use crate::Error;

/// A part of a stream: the first so many bytes of each frame.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cut {
    pub(super) offsets: Arc<[u64]>,
    kept: Vec<u64>,
    bytes: u64,
}

impl Cut {
    pub(super) fn new(offsets: Arc<[u64]>, kept: Vec<u64>) -> Self {
        Self {
            offsets,
            bytes: kept.iter().sum(),
            kept,
        }
    }

    /// Its size.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The bytes that it keeps of each frame.
    pub fn bytes_per_frame(&self) -> &[u64] {
        &self.kept
    }

    /// Its byte ranges in the full stream, ascending, with touching ones merged.
    pub fn ranges(&self) -> impl Iterator<Item = Range<u64>> {
        let frames = self
            .offsets
            .iter()
            .zip(&self.kept)
            .filter(|(_, kept)| **kept > 0);
        let mut ranges = frames.map(|(&start, &kept)| start..start + kept).peekable();
        std::iter::from_fn(move || {
            let mut range = ranges.next()?;
            while let Some(next) = ranges.next_if(|next| next.start == range.end) {
                range.end = next.end;
            }
            Some(range)
        })
    }

    /// Its parts of the full `stream`, without copying.
    ///
    /// # Errors
    /// If `stream` is not as long as the stream that was indexed.
    pub fn slices<'a>(&self, stream: &'a [u8]) -> Result<impl Iterator<Item = &'a [u8]>, Error> {
        check_length("stream", stream, self.offsets[self.kept.len()])?;
        Ok(self
            .ranges()
            .map(|range| &stream[range.start as usize..range.end as usize]))
    }

    /// Copies its parts of the full `stream` to `output`, which holds exactly [`bytes`](Self::bytes).
    ///
    /// # Errors
    /// If `stream` or `output` has the wrong length.
    pub fn filter(&self, stream: &[u8], output: &mut [u8]) -> Result<(), Error> {
        check_length("output", output, self.bytes)?;
        concatenate(self.slices(stream)?, output);
        Ok(())
    }
}
