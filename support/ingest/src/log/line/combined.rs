//! The common and combined formats of nginx, Apache and varnishncsa:
//! `client ... [time] ... "GET url HTTP/1.1" status bytes ...`.

use memchr::{memchr, memchr_iter};

use super::{Entry, byte_count};
use crate::lines::digits;
use crate::timestamp;

/// The usual length of a time, as in `10/Oct/2026:13:55:36 -0700`.
const TIME_BYTES: usize = 26;

#[derive(Default)]
pub(super) struct Parser {
    /// A busy log has the same time on many lines in a row.
    last: Option<([u8; TIME_BYTES], f64)>,
}

impl Parser {
    #[inline]
    pub fn parse<'a>(&mut self, line: &'a [u8]) -> Option<Entry<'a>> {
        // A syslog prefix or an IPv6 address may bring brackets of its own.
        let (open, (time_s, rest)) = (memchr_iter(b'[', line).take(4))
            .find_map(|at| Some((at, self.time(&line[at + 1..])?)))?;
        // A quoted host may come first.
        let (request, rest) = match quoted_field(rest)? {
            (_, rest @ [b'"', ..]) => quoted_field(rest)?,
            found => found,
        };
        let (status, rest) = rest.split_at_checked(3)?;
        let rest = rest.strip_prefix(b" ")?;
        let bytes = rest.split(|&byte| byte == b' ').next()?;

        let target = request.strip_prefix(b"GET ");
        // S3 and Envoy have a flag where the bytes belong, which is not a transfer of none.
        if let ([b'-', b' ', b'0'..=b'9', ..], b"200" | b"206", Some(_)) = (rest, status, target) {
            return None;
        }
        let url = target.unwrap_or_default();
        let space = url.iter().rev().take(10).position(|&byte| byte == b' ');
        Some(Entry {
            time_s,
            client: client(&line[..open]),
            is_get: target.is_some(),
            url: url[..url.len() - space.map_or(0, |protocol| protocol + 1)].into(),
            status: digits(status)?,
            sent_bytes: byte_count(bytes)?,
            length_bytes: None,
        })
    }

    /// The time up to `]`, and what follows.
    #[inline]
    fn time<'a>(&mut self, text: &'a [u8]) -> Option<(f64, &'a [u8])> {
        if let Some((known, time_s)) = &self.last
            && let Some((time, [b']', rest @ ..])) = text.split_first_chunk()
            && time == known
        {
            return Some((*time_s, rest));
        }
        let (time, rest) = text.split_at(memchr(b']', text)?);
        // A short number in brackets is a process id.
        let time_s = timestamp::parse(time).filter(|_| time.len() >= 10)?;
        self.last = time.try_into().ok().map(|time| (time, time_s));
        Some((time_s, &rest[1..]))
    }
}

/// The next text in quotes, and what follows after spaces.
#[inline(always)]
fn quoted_field(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = &text[text.iter().position(|&byte| byte == b'"')? + 1..];
    let close = memchr_iter(b'"', text).find(|&at| at == 0 || text[at - 1] != b'\\')?;
    Some((&text[..close], text[close + 1..].trim_ascii_start()))
}

/// The address, identity and user that end `front`, without a prefix such as syslog's.
#[inline]
fn client(front: &[u8]) -> &[u8] {
    // The usual line has no room for a prefix.
    if front.len() <= "255.255.255.255 - - ".len() {
        return front;
    }
    let mut fields = 0;
    for (at, pair) in front.windows(2).enumerate().rev() {
        // A list of forwarded addresses is one field.
        if pair[1] == b' ' && pair[0] != b',' {
            fields += 1;
            if fields == 4 || (pair[0] == b':' && !front[..at].ends_with(b":")) {
                return &front[at + 2..];
            }
        }
    }
    front
}
