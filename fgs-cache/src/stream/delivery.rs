use std::ops::Range;

use super::{Cut, StreamIndex, check_length, concatenate};
use crate::Error;

/// Where a piece comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The stored cut, whose ranges lie back to back.
    Cache,
    /// The fetched ranges, back to back.
    Origin,
}

/// A run of bytes that a client gets from one source.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Piece {
    /// Who has it.
    pub source: Source,
    /// Where it lies in the full stream.
    pub stream_offset: u64,
    /// Where it lies in the source's bytes.
    pub source_offset: u64,
    /// Its length.
    pub bytes: u64,
}

/// How one client's stream is put together.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Delivery {
    pieces: Vec<Piece>,
    stored_bytes: u64,
    wanted_bytes: u64,
    origin_bytes: u64,
}

impl StreamIndex {
    /// Splits the cut that a client wants into what the `stored` cut has and what it lacks.
    ///
    /// # Errors
    /// If either cut is of another stream.
    pub fn deliver(&self, stored: &Cut, wanted: &Cut) -> Result<Delivery, Error> {
        for (field, cut) in [("stored", stored), ("wanted", wanted)] {
            if cut.offsets != self.offsets {
                return Err(Error::invalid(field, "is a cut of another stream"));
            }
        }
        let mut pieces: Vec<Piece> = Vec::with_capacity(2 * self.offsets.len());
        let mut append = |source, stream_offset, source_offset, bytes| match pieces.last_mut() {
            _ if bytes == 0 => {}
            Some(last)
                if last.source == source && last.stream_offset + last.bytes == stream_offset =>
            {
                last.bytes += bytes;
            }
            _ => pieces.push(Piece {
                source,
                stream_offset,
                source_offset,
                bytes,
            }),
        };
        let (mut stored_bytes, mut origin_bytes) = (0, 0);
        let frames = stored
            .bytes_per_frame()
            .iter()
            .zip(wanted.bytes_per_frame());
        for ((&here, &needed), &offset) in frames.zip(self.offsets.iter()) {
            let cached = here.min(needed);
            append(Source::Cache, offset, stored_bytes, cached);
            append(
                Source::Origin,
                offset + cached,
                origin_bytes,
                needed - cached,
            );
            stored_bytes += here;
            origin_bytes += needed - cached;
        }
        Ok(Delivery {
            pieces,
            stored_bytes,
            wanted_bytes: wanted.bytes(),
            origin_bytes,
        })
    }
}

impl Delivery {
    /// The pieces in playing order.
    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// The size of the client's stream.
    pub fn bytes(&self) -> u64 {
        self.wanted_bytes
    }

    /// How much of it the origin sends.
    pub fn origin_bytes(&self) -> u64 {
        self.origin_bytes
    }

    /// The ranges of the full stream to fetch, ascending.
    pub fn origin_ranges(&self) -> impl Iterator<Item = Range<u64>> {
        let fetched = self
            .pieces
            .iter()
            .filter(|piece| piece.source == Source::Origin);
        fetched.map(|piece| piece.stream_offset..piece.stream_offset + piece.bytes)
    }

    /// The client's stream as parts of the stored cut and the fetched bytes, without copying.
    ///
    /// # Errors
    /// If `cached` or `fetched` has the wrong length.
    pub fn slices<'a>(
        &self,
        cached: &'a [u8],
        fetched: &'a [u8],
    ) -> Result<impl Iterator<Item = &'a [u8]>, Error> {
        check_length("cached", cached, self.stored_bytes)?;
        check_length("fetched", fetched, self.origin_bytes)?;
        Ok(self.pieces.iter().map(move |piece| {
            let source = if piece.source == Source::Cache {
                cached
            } else {
                fetched
            };
            &source[piece.source_offset as usize..][..piece.bytes as usize]
        }))
    }

    /// Copies the client's stream to `output`, which holds exactly [`bytes`](Self::bytes).
    ///
    /// # Errors
    /// If one of the three buffers has the wrong length.
    pub fn assemble(&self, cached: &[u8], fetched: &[u8], output: &mut [u8]) -> Result<(), Error> {
        check_length("output", output, self.wanted_bytes)?;
        concatenate(self.slices(cached, fetched)?, output);
        Ok(())
    }
}
