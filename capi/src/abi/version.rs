//! What a host checks after loading the library.

use std::ffi::c_char;

/// Changes only if the ABI breaks, and the soname changes with it.
pub const REEL_ABI_MAJOR: u32 = 1;
/// Rises whenever calls, fields or constants are added.
pub const REEL_ABI_MINOR: u32 = 1;
/// Both numbers in one, as `reel_abi_version` returns them.
pub const REEL_ABI_VERSION: u32 = REEL_ABI_MAJOR * 65536 + REEL_ABI_MINOR;

/// The `REEL_ABI_VERSION` of the library that is loaded. It suits this header if
/// `version / 65536 == REEL_ABI_MAJOR && version >= REEL_ABI_VERSION`.
#[unsafe(no_mangle)]
pub extern "C" fn reel_abi_version() -> u32 {
    REEL_ABI_VERSION
}

/// The release, such as "0.1.1". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn reel_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
