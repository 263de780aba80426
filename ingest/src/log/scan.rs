//! The one pass over the logs. This thread reads lines, and another counts their segments.

use std::sync::mpsc::{SyncSender, sync_channel};

use super::LogOptions;
use super::line::{Entry, Line, Parser};
use super::numbering::{self, Segment};
use super::objects::{Objects, Reply};
use super::summary::{LeftOut, LogSummary, Reason, Tally};
use super::url::Streams;
use crate::error::{Error, Result, bail};
use crate::input::Input;
use crate::lines::Lines;
use crate::pattern::path_of;
use crate::titles::TitleNames;

const BATCH_REPLIES: usize = 4096;

/// What the pass finds.
pub(super) struct Scan {
    pub segments: Vec<Segment>,
    /// The place in `segments` of the object in each slot.
    pub places: Vec<u32>,
    pub titles: TitleNames,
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
    let mut objects = Objects::default();
    let (mut first_s, mut last_s, mut used_lines) = (f64::INFINITY, f64::NEG_INFINITY, 0);
    let mut count = |batch: Vec<Reply>| {
        objects.count(&batch, |reply, slot| {
            (first_s, last_s) = (first_s.min(reply.time_s), last_s.max(reply.time_s));
            used_lines += 1;
            used(reply, slot)
        })
    };
    let (sender, batches) = sync_channel(8);
    let Reader {
        streams,
        mut tally,
        first,
        replies,
        ..
    } = std::thread::scope(|scope| {
        let counter = scope.spawn(|| batches.into_iter().try_for_each(&mut count));
        let mut reader = Reader::new(options);
        let read = inputs
            .into_iter()
            .try_for_each(|input| reader.read(input?, &sender));
        drop(sender);
        // If the counter failed, that is also why reading stopped.
        counter
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        read.map(|()| reader)
    })?;

    tally.leave_out(Reason::FurtherRange, replies - used_lines, Default::default);
    let mut summary = tally.into_summary(used_lines);
    let Some((url, segment)) = first else {
        return Err(nothing_used(&summary));
    };
    let objects = objects.into_list(&mut summary.notes);
    let (segments, titles) = numbering::number(
        streams.into_list(),
        &objects,
        (&url, segment),
        options,
        &mut summary.notes,
    );
    let mut places = vec![0; objects.last().map_or(0, |last| last.slot as usize + 1)];
    for (place, object) in (0..).zip(&objects) {
        places[object.slot as usize] = place;
    }
    Ok(Scan {
        segments,
        places,
        titles,
        first_s,
        last_s,
        summary,
    })
}

struct Reader<'a> {
    options: &'a LogOptions,
    streams: Streams<'a>,
    tally: Tally,
    /// The path and segment of the first reply, as an example.
    first: Option<(String, u64)>,
    replies: u64,
}

impl<'a> Reader<'a> {
    fn new(options: &'a LogOptions) -> Self {
        Self {
            options,
            streams: Streams::new(options),
            tally: Tally::default(),
            first: None,
            replies: 0,
        }
    }

    fn read(&mut self, input: Input, counter: &SyncSender<Vec<Reply>>) -> Result<()> {
        let mut lines = Lines::new(input)?;
        let name = lines.name().to_owned();
        let mut parser = Parser::new(&self.options.keys)?;
        let mut batch = Vec::new();
        let (mut number, mut any_request, mut first_malformed) = (0, false, None);
        while let Some(line) = lines.next()? {
            number += 1;
            // A query may hold a secret, and examples end up in reports.
            let example = |text: &[u8]| {
                let text = String::from_utf8_lossy(path_of(text));
                (format!("{name}, line {number}"), text.into_owned())
            };
            match parser.parse(line) {
                Ok(Line::Request(entry)) => {
                    any_request = true;
                    match check_reply(&entry).and_then(|()| self.streams.locate(&entry.url)) {
                        Ok((stream, segment)) => {
                            self.first
                                .get_or_insert_with(|| (example(&entry.url).1, segment));
                            batch.push(Reply::new(&entry, stream, segment));
                        }
                        Err(reason) => self.tally.leave_out(reason, 1, || example(&entry.url)),
                    }
                }
                Ok(Line::Remark) => {}
                Ok(Line::Malformed) => {
                    first_malformed.get_or_insert_with(|| unknown_format(line).at_line(number));
                    self.tally.leave_out(Reason::Malformed, 1, || example(line));
                }
                Err(error) => return Err(lines.locate(error)),
            }
            if batch.len() == BATCH_REPLIES {
                self.send(
                    std::mem::replace(&mut batch, Vec::with_capacity(BATCH_REPLIES)),
                    counter,
                )?;
            }
        }
        match first_malformed {
            Some(error) if !any_request => Err(error.in_file(&name)),
            _ => self.send(batch, counter),
        }
    }

    fn send(&mut self, batch: Vec<Reply>, counter: &SyncSender<Vec<Reply>>) -> Result<()> {
        self.replies += batch.len() as u64;
        if counter.send(batch).is_err() {
            bail!("counting has stopped");
        }
        Ok(())
    }
}

/// Passes replies that sent some of the file.
#[inline]
fn check_reply(entry: &Entry) -> Result<(), Reason> {
    Err(match entry.status {
        _ if !entry.is_get => Reason::NotGet,
        200 | 206 if entry.sent_bytes > 0 => return Ok(()),
        // nginx logs 499, and CloudFront 000, when the client has gone.
        200 | 206 | 499 | 0 => Reason::Aborted,
        304 => Reason::NotModified,
        1..400 => Reason::Redirect,
        _ => Reason::Failed,
    })
}

fn unknown_format(line: &[u8]) -> Error {
    Error::new(if line.trim_ascii_start().starts_with(b"{") {
        "no line is a JSON object with a time, URL, status and size; \
         name their keys, as in --columns 'time=ts,url=path,status=code,bytes=sent'"
    } else {
        "no line is in a known log format (combined, common, W3C with #Fields, or JSON lines)"
    })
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
