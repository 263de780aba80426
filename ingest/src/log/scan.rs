//! The one pass over the logs. This thread reads lines, and another finds and counts their segments.

use std::sync::mpsc::sync_channel;

use super::LogOptions;
use super::numbering::{self, Segment};
use super::objects::{Objects, Reply};
use super::reader::{self, Batch};
use super::summary::{LeftOut, LogSummary, Reason, Tally};
use super::timed::{self, Renumbered};
use super::url::Streams;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::titles::TitleNames;

/// What the pass finds.
pub(super) struct Scan {
    pub segments: Vec<Segment>,
    /// The place in `segments` of the object in each slot.
    pub places: Vec<u32>,
    pub titles: TitleNames,
    pub renumbered: Renumbered,
    pub first_s: f64,
    pub last_s: f64,
    pub summary: LogSummary,
}

/// Calls `used` with each request for a video segment, and the slot of that segment.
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

    let mut summary = tally.into_summary(counter.tally, counter.used_lines);
    let Some((url, segment)) = counter.first else {
        return Err(nothing_used(&summary));
    };
    let objects = counter.objects.into_list(&mut summary.notes);
    let streams = counter.streams.into_list();
    let (mut segments, titles) = numbering::number(
        streams,
        &objects,
        (&url, segment),
        options,
        &mut summary.notes,
    );
    let renumbered = timed::renumber(&objects, &mut segments, counter.first_s, &mut summary.notes);
    let mut places = vec![0; objects.last().map_or(0, |last| last.slot as usize + 1)];
    for (place, object) in (0..).zip(&objects) {
        places[object.slot as usize] = place;
    }
    Ok(Scan {
        segments,
        places,
        titles,
        renumbered,
        first_s: counter.first_s,
        last_s: counter.last_s,
        summary,
    })
}

struct Counter<'a> {
    streams: Streams<'a>,
    objects: Objects,
    tally: Tally,
    used_lines: u64,
    /// The path and segment of the first request, as an example.
    first: Option<(String, u64)>,
    first_s: f64,
    last_s: f64,
}

impl<'a> Counter<'a> {
    fn new(options: &'a LogOptions) -> Self {
        Self {
            streams: Streams::new(options),
            objects: Objects::default(),
            tally: Tally::default(),
            used_lines: 0,
            first: None,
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
                    self.first
                        .get_or_insert_with(|| (String::from_utf8_lossy(path).into(), segment));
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
            self.used_lines += 1;
            used(reply, slot)
        })
    }
}

fn nothing_used(summary: &LogSummary) -> Error {
    if summary.lines == 0 {
        return Error::new("the log is empty");
    }
    let describe = |group: &LeftOut| format!("{} ({})", group.description, group.lines);
    let groups: Vec<_> = summary.left_out.iter().map(describe).collect();
    Error::new(format_args!(
        "no line of the log is a request for a video segment; describe their URLs, as in \
         --url-pattern '/vod/{{title}}/{{rendition}}/seg{{segment}}.ts'. The lines are: {}",
        groups.join("; ")
    ))
}
