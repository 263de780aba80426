//! Opaque handles: who owns them, and how a panic poisons them.

use std::sync::atomic::{AtomicBool, Ordering};

use super::guard::{call, call_or_else};
use super::layout::check_pointer;
use super::status::{Error, REEL_ERROR_POISONED, Result, reel_status};

pub(crate) struct Guarded<T> {
    pub(super) value: T,
    poisoned: AtomicBool,
}

impl<T> Guarded<T> {
    pub(crate) fn new(value: T) -> Self {
        Self {
            value,
            poisoned: AtomicBool::new(false),
        }
    }
}

/// An opaque C type: `pub struct reel_thing(Guarded<Value>)`, declared with [`handle!`].
pub(crate) trait Handle: Send + Sized {
    type Value;
    /// What messages call the argument.
    const NAME: &str;
    fn wrap(value: Self::Value) -> Self;
    fn guarded(&self) -> &Guarded<Self::Value>;
    fn guarded_mut(&mut self) -> &mut Guarded<Self::Value>;
}

macro_rules! handle {
    ($handle:ident, $value:ty, $name:literal) => {
        impl $crate::abi::Handle for $handle {
            type Value = $value;
            const NAME: &str = $name;
            fn wrap(value: $value) -> Self {
                Self($crate::abi::Guarded::new(value))
            }
            fn guarded(&self) -> &$crate::abi::Guarded<$value> {
                &self.0
            }
            fn guarded_mut(&mut self) -> &mut $crate::abi::Guarded<$value> {
                &mut self.0
            }
        }
    };
}
pub(crate) use handle;

/// The value of a further handle that a call reads. `handle` is NULL or alive.
#[inline(always)]
pub(crate) unsafe fn borrow<'a, H: Handle + 'a>(
    field: &str,
    handle: *const H,
) -> Result<&'a H::Value> {
    check_pointer(field, handle)?;
    // SAFETY: it is not NULL, so by the caller's promise it is alive.
    let guarded = unsafe { &*handle }.guarded();
    if guarded.poisoned.load(Ordering::Relaxed) {
        let message = format_args!("{field}: an earlier call on it panicked");
        return Err(Error::new(REEL_ERROR_POISONED, message));
    }
    Ok(&guarded.value)
}

/// The value of a further handle that a call changes. `handle` is NULL, or alive and not shared.
#[inline(always)]
pub(crate) unsafe fn borrow_mut<'a, H: Handle + 'a>(
    field: &str,
    handle: *mut H,
) -> Result<&'a mut H::Value> {
    // SAFETY: `borrow` refuses NULL, and the caller promises that nobody else uses the handle.
    unsafe {
        borrow(field, handle)?;
        Ok(&mut (*handle).guarded_mut().value)
    }
}

/// Runs the body of an export that shares its handle. `handle` is NULL or alive.
#[inline(always)]
pub(crate) unsafe fn read<H: Handle + Sync>(
    handle: *const H,
    body: impl FnOnce(&H::Value) -> Result,
) -> reel_status {
    // SAFETY: the caller's promise is that of both calls.
    unsafe { call_or_else(|| body(borrow(H::NAME, handle)?), || poison(handle)) }
}

/// Runs the body of an export that changes its handle. `handle` is NULL, or alive and not shared.
#[inline(always)]
pub(crate) unsafe fn write<H: Handle>(
    handle: *mut H,
    body: impl FnOnce(&mut H::Value) -> Result,
) -> reel_status {
    // SAFETY: `borrow` refuses NULL, and the caller promises that nobody else uses the handle.
    unsafe {
        let checked = || {
            borrow(H::NAME, handle)?;
            body(&mut (*handle).guarded_mut().value)
        };
        call_or_else(checked, || poison(handle))
    }
}

unsafe fn poison<H: Handle>(handle: *const H) {
    if check_pointer(H::NAME, handle).is_ok() {
        // SAFETY: it is not NULL, so it is alive, and the call that borrowed it has unwound.
        unsafe { &*handle }
            .guarded()
            .poisoned
            .store(true, Ordering::Relaxed);
    }
}

/// Frees a handle. It is NULL, or alive and never used again.
pub(crate) unsafe fn free<H: Handle>(handle: *mut H) {
    if !handle.is_null() {
        call(|| {
            // SAFETY: every handle comes from `Box::into_raw`, and the caller gives this one up.
            drop(unsafe { Box::from_raw(handle) });
            Ok(())
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{REEL_ERROR_PANIC, REEL_OK};

    struct Counter(Guarded<u32>);
    handle!(Counter, u32, "counter");

    #[test]
    fn a_panic_becomes_a_status_and_poisons_the_handle() {
        let counter = Box::into_raw(Box::new(Counter::wrap(0)));
        // SAFETY: the handle is alive until the last line, and the message is a C string.
        unsafe {
            assert_eq!(read(counter, |_| Ok(())), REEL_OK);
            assert_eq!(
                write(counter, |count| panic!("at {count}")),
                REEL_ERROR_PANIC
            );
            assert_eq!(
                std::ffi::CStr::from_ptr(crate::reel_error_message()),
                c"internal error: at 0"
            );
            assert_eq!(read(counter, |_| Ok(())), REEL_ERROR_POISONED);
            assert_eq!(write(counter, |_| Ok(())), REEL_ERROR_POISONED);
            free(counter);
        }
    }
}
