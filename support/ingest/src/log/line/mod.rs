//! One line of an access log. Each line shows its own format, so files may be mixed and joined.

mod entry;
mod format;
mod json;

use std::sync::LazyLock;

pub(super) use entry::Reply;
pub use format::LogFormat;

use crate::error::Result;
use crate::sheet::ColumnNames;
use entry::{Entries, byte_range, is_hit};

static KNOWN: LazyLock<Vec<LogFormat>> = LazyLock::new(|| {
    let rows = include_str!("formats.txt")
        .lines()
        .filter(|row| !row.starts_with('#'));
    rows.map(|row| row.parse().expect("the table has only formats"))
        .collect()
});
/// After so many lines in a row with no cache status among their further fields, it is not sought.
const MOST_LINES_WITHOUT_STATUS: u32 = 2000;

pub(super) enum Line {
    /// Its URL is in the parser.
    Request(Reply),
    /// Empty, a comment or a directive.
    Remark,
    Malformed,
}

pub(super) struct Parser<'a> {
    pub entries: Entries,
    given: Option<&'a LogFormat>,
    /// Set by a W3C `#Fields:` directive: for lines with tabs, and with spaces.
    declared: Vec<LogFormat>,
    /// The known format of the line before.
    recent: usize,
    lines_without_status: u32,
    json: json::Keys<'a>,
}

impl<'a> Parser<'a> {
    pub fn new(names: &'a ColumnNames, given: Option<&'a LogFormat>) -> Result<Self> {
        Ok(Self {
            entries: Entries::default(),
            given,
            declared: Vec::new(),
            recent: 0,
            lines_without_status: 0,
            json: json::Keys::new(names)?,
        })
    }

    /// Fails only for a directive that makes the lines after it useless, or for ambiguous keys.
    #[inline]
    pub fn parse(&mut self, line: &[u8]) -> Result<Line> {
        let line = line.trim_ascii();
        self.entries.escape = None;
        let reply = match (line.first(), self.given) {
            (Some(b'#'), None) if line.starts_with(b"#Fields:") => {
                let header = String::from_utf8_lossy(&line[8..]);
                self.declared = vec![
                    LogFormat::of_header(&header, "\t")?,
                    LogFormat::of_header(&header, " ")?,
                ];
                return Ok(Line::Remark);
            }
            (None | Some(b'#'), _) => return Ok(Line::Remark),
            (_, Some(given)) => given.read(line, &mut self.entries).map(|found| found.0),
            (Some(b'{'), _) => self.json.parse(line, &mut self.entries)?,
            _ => self.declared(line).or_else(|| self.known(line)),
        };
        Ok(reply.map_or(Line::Malformed, Line::Request))
    }

    #[inline]
    fn declared(&mut self, line: &[u8]) -> Option<Reply> {
        // CloudFront, with tabs, escapes the URL a second time. IIS writes + for a space.
        let (format, escape): (_, (&[u8], &[u8])) = match &self.declared[..] {
            [tabs, _] if line.contains(&b'\t') => (tabs, (b"%25", b"%")),
            [_, spaces] => (spaces, (b"+", b"%20")),
            _ => return None,
        };
        self.entries.escape = Some(escape);
        let found = format.read(line, &mut self.entries);
        self.entries.escape = None;
        Some(found?.0)
    }

    #[inline]
    fn known(&mut self, line: &[u8]) -> Option<Reply> {
        let mut order = [self.recent].into_iter().chain(0..KNOWN.len());
        let (index, (mut reply, rest)) =
            order.find_map(|n| Some((n, KNOWN[n].read(line, &mut self.entries)?)))?;
        self.recent = index;
        // Operators often append the Range header and the cache status to a usual format.
        let words = || rest.rsplit(|byte| b" \"\t".contains(byte));
        if reply.status == 206 {
            reply.range = words()
                .find(|word| word.starts_with(b"bytes="))
                .and_then(|word| byte_range(word, 0));
        }
        if reply.is_hit.is_none() && self.lines_without_status < MOST_LINES_WITHOUT_STATUS {
            let is_status = |word: &&[u8]| {
                word.iter().all(u8::is_ascii_uppercase) || [&b"hit"[..], b"miss"].contains(word)
            };
            let words = words().filter_map(|word| word.rsplit(|&byte| byte == b'=').next());
            reply.is_hit = words
                .filter(|word| word.len() > 2)
                .filter(is_status)
                .find_map(is_hit);
            self.lines_without_status = reply.is_hit.map_or(self.lines_without_status + 1, |_| 0);
        }
        Some(reply)
    }
}
