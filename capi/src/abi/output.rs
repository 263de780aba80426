//! A caller's outputs: checked before the work, and written once it has succeeded.
//! Every pointer here is NULL, or writable for its stated length until the call returns.

use super::handle::Handle;
use super::layout::{Growable, check_array, check_pointer, check_size, own_size};
use super::status::{Error, Result};

/// A number, or a new handle.
pub(crate) struct Out<T>(*mut T);

impl<T> Out<T> {
    #[inline(always)]
    pub(crate) unsafe fn new(field: &str, pointer: *mut T) -> Result<Self> {
        check_pointer(field, pointer).map(|()| Self(pointer))
    }

    #[inline(always)]
    pub(crate) fn set(self, value: T) -> Result {
        // SAFETY: `new` checked the pointer, and its caller vouched for it.
        unsafe { self.0.write(value) };
        Ok(())
    }
}

impl<H: Handle> Out<*mut H> {
    /// Gives the caller a new handle to `value`.
    pub(crate) fn give(self, value: H::Value) -> Result {
        self.set(Box::into_raw(Box::new(H::wrap(value))))
    }
}

/// A struct that starts with its own size.
pub(crate) struct OutSized<T> {
    pointer: *mut T,
    bytes: usize,
}

impl<T: Growable> OutSized<T> {
    #[inline(always)]
    pub(crate) unsafe fn new(field: &str, pointer: *mut T) -> Result<Self> {
        // SAFETY: what is writable is readable, and the caller has set `size`.
        let bytes = unsafe { own_size(field, pointer) }?;
        Ok(Self { pointer, bytes })
    }

    /// Writes every field but `size`, which stays the caller's.
    #[inline(always)]
    pub(crate) fn set(self, value: T) -> Result {
        // SAFETY: `new` checked the pointer and its length, and `size` is the first field.
        unsafe {
            store(self.pointer, self.bytes, value);
            self.pointer.cast::<usize>().write(self.bytes);
        }
        Ok(())
    }
}

/// An array of structs with its capacity and stride, and the place for the full count.
pub(crate) struct OutList<T> {
    first: *mut T,
    capacity: usize,
    stride: usize,
    count: Out<usize>,
}

impl<T: Growable> OutList<T> {
    #[inline(always)]
    pub(crate) unsafe fn new(
        field: &str,
        first: *mut T,
        capacity: usize,
        stride: usize,
        count: *mut usize,
    ) -> Result<Self> {
        if capacity > 0 {
            check_size::<T>(field, "stride", stride)?;
        }
        check_array(field, first, capacity, stride, usize::MAX)?;
        // SAFETY: the caller vouches for `count` as for the array.
        let count = unsafe { Out::new("count", count) }?;
        Ok(Self {
            first,
            capacity,
            stride,
            count,
        })
    }

    #[inline(always)]
    pub(crate) fn set(self, elements: impl ExactSizeIterator<Item = T>) -> Result {
        let count = elements.len();
        for (index, element) in elements.take(self.capacity).enumerate() {
            // SAFETY: `new` checked the array, and `index` is below its capacity.
            unsafe {
                store(
                    self.first.byte_add(index * self.stride),
                    self.stride,
                    element,
                )
            };
        }
        self.count.set(count)
    }
}

/// Writes `value` in the caller's form of `bytes` bytes.
#[inline(always)]
unsafe fn store<T: Growable>(pointer: *mut T, bytes: usize, value: T) {
    if bytes == size_of::<T>() {
        // SAFETY: the caller checked that it is aligned and writable.
        return unsafe { pointer.write(value) };
    }
    // Only this path needs the value in memory, so it gets a copy of its own.
    let (copy, known) = (std::hint::black_box(value), bytes.min(size_of::<T>()));
    // SAFETY: the caller checked that `bytes` bytes are writable, and `T` has no padding.
    unsafe {
        pointer
            .cast::<u8>()
            .copy_from_nonoverlapping((&raw const copy).cast(), known);
        pointer
            .cast::<u8>()
            .add(known)
            .write_bytes(0, bytes - known);
    }
}

/// A byte buffer to fill. It must not overlap the `inputs` that the call reads meanwhile.
pub(crate) unsafe fn bytes_mut<'a>(
    field: &str,
    first: *mut u8,
    count: usize,
    inputs: &[&[u8]],
) -> Result<&'a mut [u8]> {
    check_array(field, first, count, 1, usize::MAX)?;
    if count == 0 {
        return Ok(&mut []);
    }
    let (start, end) = (first.cast_const(), first.cast_const().wrapping_add(count));
    let mut ranges = inputs
        .iter()
        .filter(|input| !input.is_empty())
        .map(|input| input.as_ptr_range());
    if ranges.any(|input| input.start < end && start < input.end) {
        return Err(Error::invalid(field, "overlaps an input"));
    }
    // SAFETY: it is not NULL, is apart from the inputs, and the caller vouches for its length.
    Ok(unsafe { std::slice::from_raw_parts_mut(first, count) })
}
