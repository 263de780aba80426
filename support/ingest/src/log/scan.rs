//! The one pass over the logs. This thread reads lines, and another finds and counts their segments.

use std::sync::mpsc::sync_channel;

use super::counter::Counter;
use super::options::LogOptions;
use super::reader::{self, Batch};
use super::settle::{Scan, settle};
use super::summary::Tally;
use crate::error::{Error, Result};
use crate::input::Input;

/// Calls `used` with the time of each request for what may be a video segment, and its slot.
pub(super) fn scan(
    inputs: impl IntoIterator<Item = Result<Input>>,
    options: &LogOptions,
    mut used: impl FnMut(f64, u32) -> Result<()> + Send,
) -> Result<Scan> {
    let mut counter = Counter::new(options);
    let mut tally = Tally::default();
    let (sender, batches) = sync_channel::<Batch>(64);
    std::thread::scope(|scope| {
        let counting = scope.spawn(|| {
            for batch in batches {
                counter.count(&batch, true, &mut used)?;
            }
            counter.learn(&mut used)
        });
        let send = |batch| sender.send(batch).map_err(Error::new);
        let read = (inputs.into_iter())
            .try_for_each(|input| reader::read(input?, options, &mut tally, send));
        drop(sender);
        // If counting failed, that is also why reading stopped.
        let counted = counting.join();
        counted.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        read
    })?;
    settle(counter, tally, options)
}
