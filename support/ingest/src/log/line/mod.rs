//! One line of an access log. Each line shows its own format, so files may be mixed and joined.

mod combined;
mod json;
mod w3c;

use std::borrow::Cow;

use crate::error::Result;
use crate::sheet::ColumnNames;

/// What matters of a request.
pub(super) struct Entry<'a> {
    pub time_s: f64,
    /// Anything that tells clients apart. It may be empty.
    pub client: &'a [u8],
    pub is_get: bool,
    pub url: Cow<'a, [u8]>,
    pub status: u64,
    pub sent_bytes: u64,
    /// The `Content-Length`, where the log has it.
    pub length_bytes: Option<u64>,
}

pub(super) enum Line<'a> {
    Request(Entry<'a>),
    /// Empty, a comment or a directive.
    Remark,
    Malformed,
}

pub(super) struct Parser<'a> {
    combined: combined::Parser,
    /// Set by a `#Fields:` directive.
    w3c: Option<w3c::Fields>,
    json: json::Keys<'a>,
}

impl<'a> Parser<'a> {
    pub fn new(names: &'a ColumnNames) -> Result<Self> {
        Ok(Self {
            combined: combined::Parser::default(),
            w3c: None,
            json: json::Keys::new(names)?,
        })
    }

    /// Fails only for a directive that makes the lines after it useless, or for ambiguous keys.
    #[inline]
    pub fn parse<'line>(&mut self, line: &'line [u8]) -> Result<Line<'line>> {
        let line = line.trim_ascii();
        let entry = match line.first() {
            None => return Ok(Line::Remark),
            Some(b'#') => {
                if let Some(names) = line.strip_prefix(b"#Fields:") {
                    self.w3c = Some(w3c::Fields::new(names)?);
                }
                return Ok(Line::Remark);
            }
            Some(b'{') => self.json.parse(line)?,
            _ => (self.w3c.as_ref().and_then(|fields| fields.parse(line)))
                .or_else(|| self.combined.parse(line)),
        };
        Ok(entry.map_or(Line::Malformed, Line::Request))
    }
}

/// A count of bytes. Logs write none as `-`.
fn byte_count(text: &[u8]) -> Option<u64> {
    match text {
        b"-" => Some(0),
        _ => crate::lines::digits(text),
    }
}
