//! How far compressed text may unpack, so that a small file cannot fill the memory.

use crate::error::Error;

/// Tables and manifests pack 3 to 50 times smaller. Gzip reaches 1,000 on one repeated byte.
const MAX_RATIO: u64 = 200;
/// Whatever the ratio, this much does no harm.
const HARMLESS_BYTES: u64 = 16 << 20;

pub(crate) fn most_bytes(packed_bytes: u64) -> u64 {
    packed_bytes.saturating_mul(MAX_RATIO).max(HARMLESS_BYTES)
}

pub(crate) fn refusal() -> Error {
    Error::new(format_args!(
        "it unpacks to more than {MAX_RATIO} times its size, as no real table or manifest does"
    ))
}
