//! What every export is made of: the guard, handles, and checked arguments.
//!
//! An export's body is one call to [`call`], [`read`] or [`write`]. Inside, it checks every
//! argument (outputs too) before it changes anything, and writes its outputs last.

mod guard;
mod handle;
mod input;
mod layout;
mod output;
pub(crate) mod status;
pub(crate) mod version;

pub(crate) use guard::call;
pub(crate) use handle::{Guarded, Handle, borrow, borrow_mut, free, handle, read, write};
pub(crate) use input::{array, choice, flag, reserved, sized, strided};
pub(crate) use layout::{Growable, growable};
pub(crate) use output::{Out, OutList, OutSized, bytes_mut};
pub(crate) use status::{Error, Result};

/// The bytes from `start` up to, and not including, `end`. This struct will never grow.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub struct reel_range {
    /// The first byte.
    pub start: u64,
    /// One past the last byte.
    pub end: u64,
}

impl From<std::ops::Range<u64>> for reel_range {
    fn from(range: std::ops::Range<u64>) -> Self {
        Self {
            start: range.start,
            end: range.end,
        }
    }
}

/// The element of `list` that a caller's index names.
pub(crate) fn element<'a, T>(field: &str, list: &'a [T], index: usize) -> Result<&'a T> {
    let count = list.len();
    list.get(index).ok_or_else(|| {
        Error::invalid(
            field,
            format_args!("is {index}, but there are only {count}"),
        )
    })
}
