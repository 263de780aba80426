//! Structs that grow between releases, and the checks that every pointer gets.

use std::fmt::Display;

use super::status::{Error, Result};

/// No struct will come near this size, so a larger `size` or stride is a mistake.
const MAX_STRUCT_BYTES: usize = 4096;

/// A struct that callers may know in a shorter or a longer form.
///
/// # Safety
/// It is `repr(C)`, has no padding, and is valid with any bytes in its fields. A later field must
/// not move into what older callers see as padding, so gaps are filled by `reserved` fields.
pub(crate) unsafe trait Growable: Copy {
    /// The fields without which it makes no sense. Never raised once released.
    const LEAST_BYTES: usize;
}

/// `growable!(T, field)`: `field` and all after it are optional. `growable!(T, 16)`: the first 16
/// bytes are needed. Either way the author vouches for the rules of [`Growable`].
macro_rules! growable {
    ($type:ty, $first_optional:ident) => {
        $crate::abi::growable!($type, std::mem::offset_of!($type, $first_optional));
    };
    ($type:ty, $least_bytes:expr) => {
        // SAFETY: only numbers and raw pointers; CI compiles the header with -Wpadded.
        unsafe impl $crate::abi::Growable for $type {
            const LEAST_BYTES: usize = $least_bytes;
        }
    };
}
pub(crate) use growable;

#[inline(always)]
pub(super) fn check_pointer<T>(field: impl Display, pointer: *const T) -> Result {
    match pointer {
        _ if pointer.is_null() => Err(Error::invalid(field, "is NULL")),
        _ if !pointer.is_aligned() => Err(Error::invalid(field, "is not aligned")),
        _ => Ok(()),
    }
}

/// Checks an array of `count` elements, `stride` bytes apart. It may be NULL if empty.
#[inline(always)]
pub(super) fn check_array<T>(
    field: &str,
    first: *const T,
    count: usize,
    stride: usize,
    limit: usize,
) -> Result {
    // No object is larger than this on any 64-bit system, and a negative length lands above it.
    let addressable = (isize::MAX as u64).min(1 << 47) as usize;
    if count > limit || count.saturating_mul(stride) > addressable {
        let limit = limit.min(addressable / stride.max(1));
        return Err(Error::invalid(
            field,
            format_args!("a count of {count} is past the limit of {limit}"),
        ));
    }
    if count > 0 {
        check_pointer(field, first)
    } else {
        Ok(())
    }
}

/// Checks a caller's `size` or stride for `T`.
#[inline(always)]
pub(super) fn check_size<T: Growable>(field: &str, what: &str, bytes: usize) -> Result {
    if (T::LEAST_BYTES..=MAX_STRUCT_BYTES).contains(&bytes) && bytes.is_multiple_of(align_of::<T>())
    {
        return Ok(());
    }
    let reason = format_args!(
        "its {what} is {bytes}, but should be a sizeof, which here is {}",
        size_of::<T>()
    );
    Err(Error::invalid(field, reason))
}

/// The checked `size` with which a caller's struct starts. `pointer` is NULL or readable.
#[inline(always)]
pub(super) unsafe fn own_size<T: Growable>(field: &str, pointer: *const T) -> Result<usize> {
    check_pointer(field, pointer)?;
    // SAFETY: it is aligned and not NULL, and every form of the struct starts with `size`.
    let bytes = unsafe { pointer.cast::<usize>().read() };
    check_size::<T>(field, "size", bytes).map(|()| bytes)
}
