//! The assembler.

use fgs_cache::{Delivery, Source};

use super::{reel_fgs_cut, reel_fgs_index};
use crate::abi::{self, Guarded, Out, OutList, OutSized, growable, handle};
use crate::reel_status;

/// A piece that is in the stored cut.
pub const REEL_FGS_FROM_CACHE: u32 = 0;
/// A piece that the origin sends.
pub const REEL_FGS_FROM_ORIGIN: u32 = 1;

/// How one client's stream is put together. It never changes.
pub struct reel_fgs_delivery(Guarded<Delivery>);
handle!(reel_fgs_delivery, Delivery, "delivery");

/// The totals of a `reel_fgs_delivery`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_delivery_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// The size of the client's stream.
    pub bytes: u64,
    /// How much of it the origin sends.
    pub origin_bytes: u64,
}
growable!(reel_fgs_delivery_summary, bytes);

/// A run of bytes that a client gets from one source.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_fgs_piece {
    /// Where it lies in the full stream.
    pub stream_offset: u64,
    /// Where it lies in the stored cut, or among the fetched pieces laid back to back.
    pub source_offset: u64,
    /// Its length.
    pub bytes: u64,
    /// `REEL_FGS_FROM_CACHE` or `REEL_FGS_FROM_ORIGIN`.
    pub source: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_fgs_piece, source_offset);

/// Splits the cut that a client wants into what the stored cut has and what it lacks. Both are cuts
/// of `index`. Free `*delivery` with `reel_fgs_delivery_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_delivery_new(
    index: *const reel_fgs_index,
    stored: *const reel_fgs_cut,
    wanted: *const reel_fgs_cut,
    delivery: *mut *mut reel_fgs_delivery,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(index, |index| {
            let (stored, wanted) = (
                abi::borrow("stored", stored)?,
                abi::borrow("wanted", wanted)?,
            );
            Out::new("delivery", delivery)?.give(index.deliver(&stored.cut, &wanted.cut)?)
        })
    }
}

/// Frees a delivery.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_delivery_free(delivery: *mut reel_fgs_delivery) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(delivery) }
}

/// Reads a delivery's totals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_delivery_describe(
    delivery: *const reel_fgs_delivery,
    summary: *mut reel_fgs_delivery_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(delivery, |delivery| {
            let (bytes, origin_bytes) = (delivery.bytes(), delivery.origin_bytes());
            OutSized::new("summary", summary)?.set(reel_fgs_delivery_summary {
                size: 0,
                bytes,
                origin_bytes,
            })
        })
    }
}

/// Lists the pieces in playing order, for a host that sends them without copying.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_delivery_pieces(
    delivery: *const reel_fgs_delivery,
    pieces: *mut reel_fgs_piece,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    let convert = |piece: &fgs_cache::Piece| reel_fgs_piece {
        stream_offset: piece.stream_offset,
        source_offset: piece.source_offset,
        bytes: piece.bytes,
        source: if piece.source == Source::Cache {
            REEL_FGS_FROM_CACHE
        } else {
            REEL_FGS_FROM_ORIGIN
        },
        reserved: 0,
    };
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(delivery, |delivery| {
            OutList::new("pieces", pieces, capacity, stride, count)?
                .set(delivery.pieces().iter().map(convert))
        })
    }
}

/// Joins the stored cut's bytes and the fetched pieces in `output`, which is exactly as large as
/// the client's stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_delivery_assemble(
    delivery: *const reel_fgs_delivery,
    cached: *const u8,
    cached_bytes: usize,
    fetched: *const u8,
    fetched_bytes: usize,
    output: *mut u8,
    output_bytes: usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(delivery, |delivery| {
            let cached = abi::array("cached", cached, cached_bytes, usize::MAX)?;
            let fetched = abi::array("fetched", fetched, fetched_bytes, usize::MAX)?;
            let output = abi::bytes_mut("output", output, output_bytes, &[cached, fetched])?;
            Ok(delivery.assemble(cached, fetched, output)?)
        })
    }
}
