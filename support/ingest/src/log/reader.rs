//! The first half of the pass: from lines to batches of successful replies.

use std::sync::Arc;

use super::line::{Line, Parser, Reply};
use super::options::LogOptions;
use super::summary::{Reason, Tally};
use crate::error::{Error, Result, quoted};
use crate::input::Input;
use crate::lines::Lines;

/// Successful replies, with their URLs and the places of their lines.
#[derive(Default)]
pub(super) struct Batch {
    /// Each reply, its line, the end of its URL in `urls`, and its file in `files`.
    replies: Vec<(Reply, u64, usize, usize)>,
    urls: Vec<u8>,
    files: Vec<Arc<str>>,
}

/// One reply of a [`Batch`].
#[derive(Clone, Copy)]
pub(super) struct Logged<'a> {
    pub reply: &'a Reply,
    pub url: &'a [u8],
    pub file: &'a Arc<str>,
    pub line: u64,
}

impl Batch {
    #[inline]
    pub fn push(&mut self, logged: Logged) {
        if !self
            .files
            .last()
            .is_some_and(|last| Arc::ptr_eq(last, logged.file))
        {
            self.files.push(logged.file.clone());
        }
        self.urls.extend_from_slice(logged.url);
        (self.replies).push((
            *logged.reply,
            logged.line,
            self.urls.len(),
            self.files.len() - 1,
        ));
    }

    /// Whether it has about the memory of so many usual replies.
    pub fn holds(&self, replies: usize) -> bool {
        self.replies.len() >= replies || self.urls.len() >= 256 * replies
    }

    pub fn iter(&self) -> impl Iterator<Item = Logged<'_>> {
        self.replies
            .iter()
            .scan(0, |start, &(ref reply, line, end, file)| {
                let (url, file) = (
                    &self.urls[std::mem::replace(start, end)..end],
                    &self.files[file],
                );
                Some(Logged {
                    reply,
                    url,
                    file,
                    line,
                })
            })
    }
}

pub(super) fn read(
    input: Input,
    options: &LogOptions,
    tally: &mut Tally,
    send: impl Fn(Batch) -> Result<()>,
) -> Result<()> {
    let mut lines = Lines::new(input)?;
    lines.overlong = Some(b"a line of over 256 KiB");
    let mut parser = Parser::new(&options.keys, options.format.as_ref())?;
    let (mut batch, file) = (Batch::default(), &Arc::from(lines.name()));
    let (mut line, mut any_reply) = (0, false);
    let (mut requests, mut malformed, mut first_malformed) = (0_u64, 0_u64, None);
    while let Some(mut text) = lines.next()? {
        line += 1;
        if text.first() == Some(&0) {
            // logrotate's copytruncate leaves a hole before the next line.
            tally.leave_out(Reason::Malformed, b"\0", file, line);
            text = &text[text.iter().take_while(|&&byte| byte == 0).count()..];
        }
        match parser.parse(text) {
            Ok(Line::Request(ref reply)) => {
                requests += 1;
                let url = &parser.entries.url;
                match check_reply(reply) {
                    Ok(()) => {
                        any_reply = true;
                        batch.push(Logged {
                            reply,
                            url,
                            file,
                            line,
                        });
                    }
                    Err(reason) => tally.leave_out(reason, url, file, line),
                }
            }
            Ok(Line::Remark) => {}
            Ok(Line::Malformed) if line == 1 && starts_array(text) => {
                let cause = "it is a JSON array; write one object a line, as jq -c '.[]' does";
                return Err(lines.locate(Error::new(cause)));
            }
            Ok(Line::Malformed) => {
                malformed += 1;
                first_malformed
                    .get_or_insert_with(|| unknown_format(text, &parser, options).at_line(line));
                tally.leave_out(Reason::Malformed, text, file, line);
            }
            Err(error) => return Err(lines.locate(error)),
        }
        if batch.holds(1024) {
            send(std::mem::take(&mut batch))?;
        }
    }
    match first_malformed {
        Some(error) if !any_reply && malformed > requests => Err(error.in_file(file)),
        _ => send(batch),
    }
}

/// Passes replies that sent some of the file.
#[inline]
fn check_reply(reply: &Reply) -> Result<(), Reason> {
    Err(match reply.status {
        _ if !reply.is_get => Reason::NotGet,
        200 | 206 if reply.sent_bytes > 0 => return Ok(()),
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

/// Whether the line is a log's, if perhaps in no known format: it has a path, and a method or a status.
pub(super) fn has_request(line: &[u8]) -> bool {
    let words = || line.split(|byte| !byte.is_ascii_alphanumeric());
    let has = |wanted: &str| words().any(|word| wanted.split(' ').any(|w| w.as_bytes() == word));
    line.contains(&b'/')
        && (has("GET") || words().count() > 10 && has("200 206") && has("ts m4s mp4 m3u8 mpd"))
}

fn unknown_format(line: &[u8], parser: &Parser, options: &LogOptions) -> Error {
    let flag = "give --log-format as nginx's log_format is written, such as \
                '$remote_addr [$time_local] \"$request\" $status $body_bytes_sent'";
    let is_json = line.trim_ascii_start().starts_with(b"{");
    Error::new(match &parser.entries.bad_time {
        Some(time) if is_json || options.format.is_some() => format!(
            "the time {} is in no known format; log it as ISO 8601 or as seconds since 1970",
            quoted(&String::from_utf8_lossy(time))
        ),
        _ if options.format.is_some() => "no line fits --log-format".into(),
        _ if is_json => "no line is a JSON object with a time, URL, status and size; name their \
            keys, as in --columns 'time=ts,url=path,status=code,bytes=sent'"
            .into(),
        _ if has_request(line) => format!(
            "its requests are not in the combined format, or in another that is known; {flag}"
        ),
        _ if line.iter().filter(|byte| b",;\t".contains(byte)).count() >= 2 => {
            "it looks like a table, \
            not a log; a trace or a catalogue must be the only file. For a log, give --log-format"
                .into()
        }
        _ => format!("no line is in a known log format; {flag}"),
    })
}
