//! A scalable stream split between a proxy's cache and the origin, and joined again.

use fgs_cache::{CachedSection, Cut, Source, StreamIndex};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// A clock that would allow more frames a second is a time base, and no hint of the frame rate.
const MAX_USUAL_FPS: f64 = 120.0;
const DEFAULT_FPS: f64 = 30.0;

/// The likeliest frame rate of a stream that states none.
pub fn guess_fps(stream: &reelcache_svc::Index) -> f64 {
    (stream.max_fps.filter(|&fps| fps <= MAX_USUAL_FPS)).unwrap_or(DEFAULT_FPS)
}

/// What a proxy stores of a stream at a mean rate of at most `bps`. Below the base layer's rate
/// that is a prefix of the base layer, as in a plan.
///
/// # Errors
/// If `bps` is not a number.
pub fn stored_at(index: &StreamIndex, bps: f64) -> Result<Cut> {
    if bps < index.base_bps() {
        let base = CachedSection::new(0.0, index.duration_s(), index.base_bps());
        let prefix = index.fit(&[base], (bps * index.duration_s() / 8.0) as u64)?;
        return Ok(index.stored(&prefix)?);
    }
    Ok(index.cut(bps)?)
}

/// The two parts of a client's stream, and how they join.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parts {
    /// What the proxy stores.
    pub cached: Vec<u8>,
    /// What it fetches for this client.
    pub fetched: Vec<u8>,
    /// The order in which the client gets them.
    pub pieces: Pieces,
}

/// The list that joins two parts. It is stored as JSON.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pieces {
    pieces: Vec<Piece>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Piece {
    cached: bool,
    /// Within its part.
    offset: u64,
    bytes: u64,
}

impl Parts {
    /// The name under which `cached` is stored, and that errors use.
    pub const CACHED: &str = "cached.bin";
    /// The same for `fetched`.
    pub const FETCHED: &str = "fetched.bin";
    /// The same for `pieces`.
    pub const PIECES: &str = "pieces.json";

    /// Splits the `wanted` cut of `stream` into what the `stored` cut has and what it lacks.
    ///
    /// # Errors
    /// If the index or a cut is of another stream.
    pub fn split(stream: &[u8], index: &StreamIndex, stored: &Cut, wanted: &Cut) -> Result<Self> {
        let delivery = index.deliver(stored, wanted)?;
        let cached = stored.slices(stream)?.collect::<Vec<_>>().concat();
        let fetched = (delivery.origin_ranges())
            .map(|range| &stream[range.start as usize..range.end as usize]);
        let pieces = delivery.pieces().iter().map(|piece| Piece {
            cached: piece.source == Source::Cache,
            offset: piece.source_offset,
            bytes: piece.bytes,
        });
        let pieces = Pieces {
            pieces: pieces.collect(),
        };
        Ok(Self::new(
            cached,
            fetched.collect::<Vec<_>>().concat(),
            pieces,
        ))
    }

    /// Parts that were stored.
    pub fn new(cached: Vec<u8>, fetched: Vec<u8>, pieces: Pieces) -> Self {
        Self {
            cached,
            fetched,
            pieces,
        }
    }

    /// The client's stream, as slices of the two parts.
    ///
    /// # Errors
    /// If pieces overlap, or one reaches past the end of its part.
    pub fn join(&self) -> Result<Vec<&[u8]>> {
        let mut parts = [
            (Self::FETCHED, &self.fetched, 0),
            (Self::CACHED, &self.cached, 0),
        ];
        let slices = self.pieces.pieces.iter().enumerate().map(|(index, piece)| {
            let (name, part, used) = &mut parts[usize::from(piece.cached)];
            let end = piece.offset.saturating_add(piece.bytes);
            if piece.offset < std::mem::replace(used, end) {
                let list = Self::PIECES;
                return Err(Error::invalid(format_args!(
                    "{list}: pieces[{index}] overlaps an earlier one"
                )));
            }
            part.get(piece.offset as usize..end as usize)
                .ok_or_else(|| {
                    Error::invalid(format_args!(
                        "{name}: ends at byte {}, but pieces[{index}] reaches byte {end}",
                        part.len()
                    ))
                })
        });
        slices.collect()
    }
}
