//! The first half of the pass: from lines to batches of successful replies.

use std::ops::Range;
use std::sync::Arc;

use super::line::{Entry, Line, Parser};
use super::objects::Reply;
use super::summary::{Reason, Tally};
use crate::error::{Error, Result};
use crate::input::Input;
use crate::lines::Lines;
use crate::sheet::ColumnNames;
use reelcache_segment_url::path_of;

const BATCH_REPLIES: usize = 1024;
const BATCH_PATH_BYTES: usize = 64 << 10;

/// Replies from one file, whose stream and segment are not yet known.
pub(super) struct Batch {
    pub file: Arc<str>,
    pub replies: Vec<Reply>,
    /// Each reply's line, and its place in `paths`.
    pub sources: Vec<(u64, Range<usize>)>,
    pub paths: Vec<u8>,
}

impl Batch {
    fn new(file: &str) -> Self {
        Self {
            file: file.into(),
            replies: Vec::with_capacity(BATCH_REPLIES),
            sources: Vec::with_capacity(BATCH_REPLIES),
            paths: Vec::with_capacity(BATCH_PATH_BYTES),
        }
    }

    #[inline]
    fn push(&mut self, entry: &Entry, line: u64) {
        let start = self.paths.len();
        self.paths.extend_from_slice(path_of(&entry.url));
        self.sources.push((line, start..self.paths.len()));
        self.replies.push(Reply::new(entry));
    }

    fn is_full(&self) -> bool {
        self.replies.len() == BATCH_REPLIES || self.paths.len() >= BATCH_PATH_BYTES
    }
}

pub(super) fn read(
    input: Input,
    keys: &ColumnNames,
    tally: &mut Tally,
    send: impl Fn(Batch) -> Result<()>,
) -> Result<()> {
    let mut lines = Lines::new(input)?;
    let mut parser = Parser::new(keys)?;
    let mut batch = Batch::new(lines.name());
    let (mut number, mut any_reply) = (0, false);
    let (mut requests, mut malformed, mut first_malformed) = (0_u64, 0_u64, None);
    while let Some(mut line) = lines.next()? {
        number += 1;
        if line.first() == Some(&0) {
            // logrotate's copytruncate leaves a hole before the next line.
            tally.leave_out(Reason::Malformed, b"\0", &batch.file, number);
            line = &line[line.iter().take_while(|&&byte| byte == 0).count()..];
        }
        match parser.parse(line) {
            Ok(Line::Request(entry)) => {
                requests += 1;
                match check_reply(&entry) {
                    Ok(()) => {
                        any_reply = true;
                        batch.push(&entry, number);
                    }
                    Err(reason) => tally.leave_out(reason, &entry.url, &batch.file, number),
                }
            }
            Ok(Line::Remark) => {}
            Ok(Line::Malformed) if number == 1 && starts_array(line) => {
                let cause = "it is a JSON array; write one object a line, as jq -c '.[]' does";
                return Err(lines.locate(Error::new(cause)));
            }
            Ok(Line::Malformed) => {
                malformed += 1;
                first_malformed.get_or_insert_with(|| unknown_format(line).at_line(number));
                tally.leave_out(Reason::Malformed, line, &batch.file, number);
            }
            Err(error) => return Err(lines.locate(error)),
        }
        if batch.is_full() {
            send(std::mem::replace(&mut batch, Batch::new(lines.name())))?;
        }
    }
    match first_malformed {
        Some(error) if !any_reply && malformed > requests => Err(error.in_file(lines.name())),
        _ => send(batch),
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

pub(super) fn starts_array(text: &[u8]) -> bool {
    let rest = text.trim_ascii_start().strip_prefix(b"[");
    matches!(rest.map(<[u8]>::trim_ascii_start), Some([] | [b'{', ..]))
}

/// Whether the line is a log's, if perhaps in no known format.
pub(super) fn has_request(line: &[u8]) -> bool {
    [&b"GET /"[..], b" HTTP/"]
        .iter()
        .all(|text| memchr::memmem::find(line, text).is_some())
}

fn unknown_format(line: &[u8]) -> Error {
    Error::new(if line.trim_ascii_start().starts_with(b"{") {
        "no line is a JSON object with a time, URL, status and size; \
         name their keys, as in --columns 'time=ts,url=path,status=code,bytes=sent'"
    } else if has_request(line) {
        "its requests are not in the combined format, which has [time] before the quoted request, \
         and the status and the bytes sent right after it; S3 and Envoy logs, for example, must be \
         rewritten in that order or as JSON lines"
    } else if line.iter().filter(|byte| b",;\t".contains(byte)).count() >= 2 {
        "it looks like a table, not a log; a trace or a catalogue must be the only file, \
         and takes no --url-pattern or --renditions"
    } else {
        "no line is in a known log format (combined, common, W3C with #Fields, or JSON lines)"
    })
}
