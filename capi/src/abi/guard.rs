//! The one place where a panic becomes a status.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};

use super::status::{Error, REEL_ERROR_PANIC, REEL_OK, Result, reel_status};

thread_local! {
    static IN_CALL: Cell<bool> = const { Cell::new(false) };
}

/// Runs the body of an export that has no handle to poison.
#[inline(always)]
pub(crate) fn call(body: impl FnOnce() -> Result) -> reel_status {
    call_or_else(body, || {})
}

#[inline(always)]
pub(super) fn call_or_else(body: impl FnOnce() -> Result, on_panic: impl FnOnce()) -> reel_status {
    // Not a `Once`: a fork in mid-installation would leave the child waiting for ever.
    static SILENCED: AtomicBool = AtomicBool::new(false);
    if !SILENCED.load(Ordering::Relaxed) && !SILENCED.swap(true, Ordering::Relaxed) {
        silence_own_panics();
    }
    let outcome = {
        IN_CALL.set(true);
        // Whatever a panic leaves half changed is poisoned by `on_panic`, and never seen again.
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            #[cfg(feature = "forced-panic")]
            assert!(!forced::ARMED.take(), "forced");
            body()
        }));
        IN_CALL.set(false);
        outcome
    };
    match outcome {
        Ok(Ok(())) => REEL_OK,
        Ok(Err(error)) => error.publish(),
        Err(payload) => {
            on_panic();
            describe(payload.as_ref()).publish()
        }
    }
}

/// The library never prints. Other Rust code that shares this runtime keeps its hook.
#[cold]
fn silence_own_panics() {
    if std::thread::panicking() {
        return;
    }
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !IN_CALL.get() {
            previous(info);
        }
    }));
}

#[cold]
fn describe(payload: &(dyn Any + Send)) -> Error {
    let text = payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(payload.downcast_ref().copied());
    Error::new(
        REEL_ERROR_PANIC,
        format_args!("internal error: {}", text.unwrap_or("unknown")),
    )
}

#[cfg(feature = "forced-panic")]
mod forced {
    thread_local! {
        pub(super) static ARMED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
    }

    /// Makes this thread's next guarded call panic.
    #[unsafe(no_mangle)]
    extern "C" fn reel_test_panic_next() {
        ARMED.set(true);
    }
}
