//! Statuses, and the calling thread's last message.

use std::cell::Cell;
use std::ffi::c_char;
use std::fmt::Display;

/// `REEL_OK` or a `REEL_ERROR_` constant. Later releases may add errors.
pub type reel_status = i32;

/// Success.
pub const REEL_OK: reel_status = 0;
/// An argument is NULL, malformed, or past a limit.
pub const REEL_ERROR_INVALID: reel_status = 1;
/// The input is well formed, but has no solution.
pub const REEL_ERROR_INFEASIBLE: reel_status = 2;
/// The input uses something that this release of the library does not have.
pub const REEL_ERROR_UNSUPPORTED: reel_status = 3;
/// A bug in the library was caught. The handle of the call is now poisoned.
pub const REEL_ERROR_PANIC: reel_status = 4;
/// An earlier call on this handle panicked. It can only be freed.
pub const REEL_ERROR_POISONED: reel_status = 5;
/// The object or proxy that the call names is not there.
pub const REEL_ERROR_NOT_FOUND: reel_status = 6;
/// The call could only succeed by dropping a pinned object.
pub const REEL_ERROR_PINNED: reel_status = 7;
/// The object holds as many pins as it can.
pub const REEL_ERROR_TOO_MANY_PINS: reel_status = 8;

const MESSAGE_BYTES: usize = 512;

thread_local! {
    // A plain array needs no destructor, so the library can be unloaded while threads live on.
    static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

/// Why this thread's last failed call failed, as UTF-8; empty if none has. Never NULL. The string
/// belongs to the thread, and changes at its next failed call.
#[unsafe(no_mangle)]
pub extern "C" fn reel_error_message() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

pub(crate) type Result<T = ()> = std::result::Result<T, Error>;

#[derive(Debug)]
pub(crate) struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    status: reel_status,
    message: String,
}

impl Error {
    #[cold]
    pub(crate) fn new(status: reel_status, message: impl Display) -> Self {
        let message = message.to_string();
        Self(Box::new(Details { status, message }))
    }

    #[cold]
    pub(crate) fn invalid(field: impl Display, reason: impl Display) -> Self {
        Self::new(REEL_ERROR_INVALID, format_args!("{field}: {reason}"))
    }

    /// An enum's value that a later release may have.
    #[cold]
    pub(crate) fn unknown_value(field: &str, value: u32) -> Self {
        let message = format_args!("{field}: {value} is not one of its values in this release");
        Self::new(REEL_ERROR_UNSUPPORTED, message)
    }

    /// A paper crate's error, which is either about bad input or about a problem with no solution.
    pub(crate) fn of_planner(error: impl Display, is_infeasible: bool) -> Self {
        Self::new(
            if is_infeasible {
                REEL_ERROR_INFEASIBLE
            } else {
                REEL_ERROR_INVALID
            },
            error,
        )
    }

    /// Puts the field inside `list[index]`.
    pub(crate) fn at(self, list: &str, index: usize) -> Self {
        Self::new(
            self.0.status,
            format_args!("{list}[{index}].{}", self.0.message),
        )
    }

    /// Stores the message for `reel_error_message`.
    #[cold]
    pub(super) fn publish(self) -> reel_status {
        let mut bytes = [0; MESSAGE_BYTES];
        let length = self.0.message.floor_char_boundary(MESSAGE_BYTES - 1);
        bytes[..length].copy_from_slice(&self.0.message.as_bytes()[..length]);
        MESSAGE.set(bytes);
        self.0.status
    }
}
