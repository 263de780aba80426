//! The filter and the assembler: cutting a stream to a rate, and joining cached and fetched parts.

mod cut;
mod delivery;
mod fit;
mod index;

pub use cut::Cut;
pub use delivery::{Delivery, Piece, Source};
pub use index::{Frame, MAX_CUTS, MAX_FRAMES, StreamIndex};

use crate::Error;

fn check_length(field: &str, buffer: &[u8], expected_bytes: u64) -> Result<(), Error> {
    let bytes = buffer.len() as u64;
    if bytes == expected_bytes {
        return Ok(());
    }
    let reason = format_args!("ends at byte {bytes}, but must end at byte {expected_bytes}");
    Err(Error::invalid(field, reason))
}

/// Copies `slices` one after another into `output`, which they fill exactly.
fn concatenate<'a>(slices: impl Iterator<Item = &'a [u8]>, mut output: &mut [u8]) {
    for slice in slices {
        let (head, rest) = output.split_at_mut(slice.len());
        head.copy_from_slice(slice);
        output = rest;
    }
}
