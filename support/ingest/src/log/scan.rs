//! The one pass over the logs. This thread reads lines, and another finds and counts their segments.

use std::sync::mpsc::sync_channel;

use super::LogOptions;
use super::objects::{Objects, Reply};
use super::reader::{self, Batch};
use super::settle::{Example, Scan, settle};
use super::summary::{Reason, Tally};
use super::url::Streams;
use crate::error::{Error, Result};
use crate::input::Input;

/// Calls `used` with each request for what may be a video segment, and the slot of that segment.
pub(super) fn scan(
    inputs: impl IntoIterator<Item = Result<Input>>,
    options: &LogOptions,
    mut used: impl FnMut(&Reply, u32) -> Result<()> + Send,
) -> Result<Scan> {
    let mut counter = Counter::new(options);
    let mut tally = Tally::default();
    let (sender, batches) = sync_channel(64);
    std::thread::scope(|scope| {
        let counting = scope.spawn(|| {
            batches
                .into_iter()
                .try_for_each(|batch| counter.count(&batch, &mut used))
        });
        let send = |batch| sender.send(batch).map_err(Error::new);
        let read = (inputs.into_iter())
            .try_for_each(|input| reader::read(input?, &options.keys, &mut tally, send));
        drop(sender);
        // If counting failed, that is also why reading stopped.
        counting
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        read
    })?;

    settle(counter, tally, options)
}

pub(super) struct Counter<'a> {
    pub streams: Streams<'a>,
    pub objects: Objects,
    pub tally: Tally,
    /// By stream.
    pub examples: Vec<Example>,
    pub first_s: f64,
    pub last_s: f64,
}

impl<'a> Counter<'a> {
    fn new(options: &'a LogOptions) -> Self {
        Self {
            streams: Streams::new(options),
            objects: Objects::default(),
            tally: Tally::default(),
            examples: Vec::new(),
            first_s: f64::INFINITY,
            last_s: f64::NEG_INFINITY,
        }
    }

    fn count(
        &mut self,
        batch: &Batch,
        mut used: impl FnMut(&Reply, u32) -> Result<()>,
    ) -> Result<()> {
        let paths = batch
            .sources
            .iter()
            .map(|(_, place)| &batch.paths[place.clone()]);
        let mut replies = Vec::with_capacity(batch.replies.len());
        for (index, found) in self.streams.locate(paths).into_iter().enumerate() {
            let (line, place) = batch.sources[index].clone();
            let path = &batch.paths[place];
            match found {
                Ok((stream, segment)) => {
                    if stream as usize == self.examples.len() {
                        let (path, file) = (path.into(), batch.file.clone());
                        self.examples.push(Example {
                            path,
                            segment,
                            file,
                            line,
                        });
                    }
                    let mut reply = batch.replies[index];
                    (reply.stream, reply.segment) = (stream, segment);
                    replies.push(reply);
                }
                Err(reason) => self.tally.leave_out(reason, path, &batch.file, line),
            }
        }
        self.objects.count(&replies, |reply, slot| {
            let Some(slot) = slot else {
                self.tally
                    .leave_out(Reason::FurtherRange, b"", &batch.file, 0);
                return Ok(());
            };
            (self.first_s, self.last_s) = (
                self.first_s.min(reply.time_s),
                self.last_s.max(reply.time_s),
            );
            used(reply, slot)
        })
    }
}
