//! Reading a caller's arguments. Every pointer here is NULL, or readable for its stated length.

use std::fmt::Display;
use std::mem::MaybeUninit;

use super::layout::{Growable, check_array, check_size, own_size};
use super::status::{Error, REEL_ERROR_UNSUPPORTED, Result};

/// An array of plain numbers, borrowed for the call.
#[inline(always)]
pub(crate) unsafe fn array<'a, T>(
    field: &str,
    first: *const T,
    count: usize,
    limit: usize,
) -> Result<&'a [T]> {
    check_array(field, first, count, size_of::<T>(), limit)?;
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: it is aligned, not NULL and of a possible size; the caller vouches for the length.
    Ok(unsafe { std::slice::from_raw_parts(first, count) })
}

/// A struct that starts with its own size, in today's form.
#[inline(always)]
pub(crate) unsafe fn sized<T: Growable>(field: &str, pointer: *const T) -> Result<T> {
    // SAFETY: the struct is readable for as many bytes as its `size` says.
    unsafe { load(field, pointer, own_size(field, pointer)?) }
}

/// An array of structs, each brought to today's form and converted. Errors get the index.
pub(crate) unsafe fn strided<T: Growable, U>(
    field: &str,
    (first, count, stride): (*const T, usize, usize),
    limit: usize,
    mut convert: impl FnMut(T) -> Result<U>,
) -> Result<Vec<U>> {
    if count > 0 {
        check_size::<T>(field, "stride", stride)?;
    }
    check_array(field, first, count, stride, limit)?;
    let mut list = Vec::new();
    list.try_reserve_exact(count)
        .map_err(|_| Error::invalid(field, "does not fit in memory"))?;
    for index in 0..count {
        // SAFETY: the array is readable for `count` strides, whose total was checked.
        let element = unsafe {
            load(
                format_args!("{field}[{index}]"),
                first.byte_add(index * stride),
                stride,
            )
        }?;
        list.push(convert(element).map_err(|error| error.at(field, index))?);
    }
    Ok(list)
}

#[inline(always)]
unsafe fn load<T: Growable>(field: impl Display, pointer: *const T, bytes: usize) -> Result<T> {
    if bytes == size_of::<T>() {
        // SAFETY: it is aligned and whole, and any bytes are a valid `T`.
        return Ok(unsafe { pointer.read() });
    }
    // SAFETY: the caller checked that `bytes` bytes are readable.
    let given = unsafe { std::slice::from_raw_parts(pointer.cast::<u8>(), bytes) };
    let (known, unknown) = given.split_at(bytes.min(size_of::<T>()));
    if unknown.iter().any(|&byte| byte != 0) {
        let message = format_args!("{field}: sets a field that this release does not know");
        return Err(Error::new(REEL_ERROR_UNSUPPORTED, message));
    }
    let mut value = MaybeUninit::<T>::zeroed();
    // SAFETY: `known` is no longer than a `T`, and any bytes are a valid `T`.
    unsafe {
        known
            .as_ptr()
            .copy_to_nonoverlapping(value.as_mut_ptr().cast(), known.len());
        Ok(value.assume_init())
    }
}

/// The meaning of an enum that crossed as an integer.
#[inline(always)]
pub(crate) fn choice<T: Copy>(field: &str, value: u32, meanings: &[(u32, T)]) -> Result<T> {
    let found = meanings.iter().find(|meaning| meaning.0 == value);
    found
        .map(|meaning| meaning.1)
        .ok_or_else(|| Error::unknown_value(field, value))
}

#[inline(always)]
pub(crate) fn flag(field: &str, value: u32) -> Result<bool> {
    match value {
        0 | 1 => Ok(value == 1),
        _ => Err(Error::invalid(
            field,
            format_args!("must be 0 or 1, not {value}"),
        )),
    }
}

/// Keeps a `reserved` field free for a later release.
#[inline(always)]
pub(crate) fn reserved(value: u32) -> Result {
    if value == 0 {
        return Ok(());
    }
    Err(Error::new(
        REEL_ERROR_UNSUPPORTED,
        format_args!("reserved: must be 0, not {value}"),
    ))
}
