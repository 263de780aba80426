//! Access logs of web servers and CDNs.
//!
//! One pass reads each line (`line`), finds its stream and segment (`url`) and counts it
//! (`objects`). Sizes and the order of renditions are known only at the end (`numbering`), so
//! the requests wait in a compact form (`order`).

mod audience;
mod line;
mod numbering;
mod objects;
mod order;
mod pace;
mod summary;
mod url;

pub use audience::{Audience, WatchedRendition};
pub use summary::{LeftOut, LogSummary};

use crate::error::{Error, Result, bail};
use crate::input::Input;
use crate::lines::Lines;
use crate::pattern::{UrlPattern, path_of};
use crate::sheet::ColumnNames;
use crate::titles::TitleNames;
use crate::trace::Request;
use line::{Entry, Line, Parser};
use numbering::Segment;
use objects::Objects;
use order::{Sorted, Sorter};
use summary::{Reason, Tally};
use url::Streams;

/// How to read logs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogOptions {
    /// Tried in order. With none, usual HLS and DASH URLs are recognised.
    pub patterns: Vec<UrlPattern>,
    /// The video renditions as URLs name them, lowest first; others are left out.
    /// With none, all that look like video are used, and ranked by size.
    pub renditions: Vec<String>,
    /// Unusual keys in JSON lines: `time`, `url`, `status`, `bytes`, `method` and `client`.
    pub keys: ColumnNames,
}

/// The requests for video segments in some logs, in order of time, which starts at 0.
pub struct Log {
    sorted: Sorted,
    scan: Scan,
}

impl Log {
    /// Whether `input` starts as a log does, and not as a table. It consumes nothing.
    pub fn recognises(input: &mut Input) -> Result<bool> {
        // Enough of UTF-16 and byte-order marks for a first look.
        let head = input.peek(32 << 10)?.iter().copied();
        let head: Vec<u8> = head.filter(|byte| (1..128).contains(byte)).collect();
        if head.trim_ascii_start().starts_with(b"{") {
            return Ok(true);
        }
        let names = ColumnNames::default();
        let mut parser = Parser::new(&names)?;
        let mut lines = head.split(|byte| b"\r\n".contains(byte));
        Ok(lines.any(|line| matches!(parser.parse(line), Ok(Line::Request(_)) | Err(_))))
    }

    /// Reads all of the logs, in any order and any mix of formats. Memory follows the number of
    /// distinct segments; a long log also takes 12 bytes a request in a temporary file.
    pub fn read(
        inputs: impl IntoIterator<Item = Result<Input>>,
        options: &LogOptions,
    ) -> Result<Self> {
        let mut sorter = Sorter::default();
        let scan = scan(inputs, options, |entry, _, _, object| {
            sorter.push((microseconds(entry.time_s), object))
        })?;
        let sorted = sorter.finish()?;
        Ok(Self { sorted, scan })
    }

    /// How the lines were used.
    pub fn summary(&self) -> &LogSummary {
        &self.scan.summary
    }

    /// The names of the titles.
    pub fn titles(&self) -> &TitleNames {
        &self.scan.titles
    }
}

impl Iterator for Log {
    type Item = Result<Request>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(self.sorted.next()?.map(|(time, object)| {
            let segment = self.scan.segments[object as usize];
            Request {
                time_s: (time - microseconds(self.scan.first_s)) as f64 / 1e6,
                title: segment.title,
                rendition: segment.rendition,
                segment: segment.number,
                bytes: segment.bytes,
            }
        }))
    }
}

fn microseconds(time_s: f64) -> i64 {
    (time_s * 1e6 + 0.5) as i64
}

/// What one pass over the logs finds.
struct Scan {
    /// By object id.
    segments: Vec<Segment>,
    titles: TitleNames,
    first_s: f64,
    last_s: f64,
    summary: LogSummary,
}

/// Calls `used` with each request for a video segment: its entry, stream, segment and object.
fn scan(
    inputs: impl IntoIterator<Item = Result<Input>>,
    options: &LogOptions,
    mut used: impl FnMut(&Entry, u32, u64, u32) -> Result<()>,
) -> Result<Scan> {
    let mut streams = Streams::new(options);
    let mut objects = Objects::default();
    let mut tally = Tally::default();
    let (mut first_s, mut last_s) = (f64::INFINITY, f64::NEG_INFINITY);
    let mut first_url = String::new();
    for input in inputs {
        let mut lines = Lines::new(input?)?;
        let name = lines.name().to_owned();
        let mut parser = Parser::new(&options.keys)?;
        let (mut number, mut any_request, mut first_malformed) = (0, false, None);
        while let Some(line) = lines.next()? {
            number += 1;
            let example = |text: &[u8]| {
                (
                    format!("{name}, line {number}"),
                    String::from_utf8_lossy(text).into_owned(),
                )
            };
            let entry = match parser.parse(line) {
                Ok(Line::Request(entry)) => entry,
                Ok(Line::Remark) => continue,
                Ok(Line::Malformed) => {
                    first_malformed.get_or_insert_with(|| unknown_format(line).at_line(number));
                    tally.leave_out(Reason::Malformed, || example(line));
                    continue;
                }
                Err(error) => return Err(lines.locate(error)),
            };
            any_request = true;
            let found = check_reply(&entry).and_then(|()| {
                let (stream, segment) = streams.locate(&entry.url)?;
                Ok((stream, segment, objects.count(stream, segment, &entry)?))
            });
            match found {
                Ok((stream, segment, object)) => {
                    if tally.used_lines == 0 {
                        first_url = example(path_of(&entry.url)).1;
                    }
                    tally.used_lines += 1;
                    (first_s, last_s) = (first_s.min(entry.time_s), last_s.max(entry.time_s));
                    used(&entry, stream, segment, object)?;
                }
                // A query may hold a secret, and examples end up in reports.
                Err(reason) => tally.leave_out(reason, || example(path_of(&entry.url))),
            }
        }
        if let (false, Some(error)) = (any_request, first_malformed) {
            return Err(error.in_file(&name));
        }
    }

    let mut summary = tally.into_summary();
    check_any_used(&summary)?;
    let objects = objects.into_list(&mut summary.notes);
    let (segments, titles) = numbering::number(
        streams.into_list(),
        &objects,
        &first_url,
        options,
        &mut summary.notes,
    );
    Ok(Scan {
        segments,
        titles,
        first_s,
        last_s,
        summary,
    })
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

fn check_any_used(summary: &LogSummary) -> Result<()> {
    if summary.lines == 0 {
        bail!("the log is empty");
    }
    if summary.used_lines == 0 {
        let groups = summary.left_out.iter();
        let groups: Vec<_> = groups
            .map(|group| format!("{} of {}", group.lines, group.description))
            .collect();
        bail!(
            "no line of the log is a request for a video segment. It has {}. Describe the URLs, \
             as in --url-pattern '/vod/{{title}}/{{rendition}}/seg{{segment}}.ts'",
            groups.join("; ")
        );
    }
    Ok(())
}
