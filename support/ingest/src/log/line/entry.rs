//! What matters of a request, under the names that JSON keys, W3C fields and variables give it.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use memchr::{memchr, memmem};

use crate::lines::digits;
use crate::sheet::Role;
use crate::timestamp;

/// The names are in lower case with no punctuation, best first. The first four roles are required.
#[rustfmt::skip]
pub const ROLES: [Role; 12] = [
    Role { key: "time", names: &["msec", "timestampms", "edgestarttimestamp", "startutc", "timestamp",
        "ts", "timeiso8601", "timelocal", "time", "datetime", "startedat", "reqtimesec", "starttime"] },
    Role { key: "url", names: &["requesturi", "clientrequesturi", "csuristem", "requesturl", "requestpath",
        "urloriginal", "urlpath", "url", "uri", "path", "clientrequestpath", "reqpath", "csuri", "request"] },
    Role { key: "status", names: &["status", "scstatus", "edgeresponsestatus", "downstreamstatus",
        "statuscode", "responsestatus", "responsecode"] },
    Role { key: "bytes", names: &["bodybytessent", "edgeresponsebodybytes", "responsebodysize", "downstreamcontentsize",
        "bytes", "size", "bytessent", "scbytes", "edgeresponsebytes", "responsesize", "responsebytes"] },
    Role { key: "method", names: &["method", "requestmethod", "csmethod", "clientrequestmethod", "reqmethod"] },
    Role { key: "client", names: &["clientip", "remoteaddr", "remoteip", "cip", "cliip", "sourceip", "clienthost", "client", "ip"] },
    Role { key: "date", names: &["date"] },
    Role { key: "length", names: &["senthttpcontentlength", "sccontentlen", "rspcontentlen", "downstreamcontentlength", "contentlength"] },
    Role { key: "range", names: &["httprange", "csrange", "requestrange", "range", "scrangestart", "senthttpcontentrange", "contentrange"] },
    Role { key: "cache", names: &["upstreamcachestatus", "cachestatus", "cachecachestatus", "xedgeresulttype",
        "senthttpxcache", "xcachestatus", "xcache", "cachehit", "cache"] },
    Role { key: "query", names: &["args", "querystring", "csuriquery", "querystr", "query"] },
    Role { key: "forwarded", names: &["httpxforwardedfor", "xforwardedfor"] },
];
pub const TIME: usize = 0;
pub const URL: usize = 1;
pub const STATUS: usize = 2;
pub const BYTES: usize = 3;

/// The text of each role, which is empty if the line lacks it.
pub type Values<'a> = [&'a [u8]; ROLES.len()];

/// The place of a key or a variable among the names of a role.
pub fn rank(role: &Role, name: &str) -> Option<usize> {
    let plain = name
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "");
    role.names.iter().position(|known| *known == plain)
}

/// A request, without its URL.
#[derive(Clone, Copy)]
pub struct Reply {
    pub time_s: f64,
    /// A hash of whatever tells clients apart.
    pub client: u64,
    pub is_get: bool,
    pub status: u16,
    pub sent_bytes: u64,
    /// The `Content-Length` if the log has it, or else what was sent.
    pub bytes: u64,
    /// The first byte that was asked for, and one past the last, which is `u64::MAX` if left open.
    pub range: Option<(u64, u64)>,
    pub is_hit: Option<bool>,
}

/// Turns values into requests.
#[derive(Default)]
pub struct Entries {
    /// The URL of the last request, as the client sent it.
    pub url: Vec<u8>,
    /// An escape that this server's log has in URLs, and what it stands for.
    pub escape: Option<(&'static [u8], &'static [u8])>,
    /// The last time that was in no known format.
    pub bad_time: Option<Vec<u8>>,
    /// A busy log has the same time on many lines in a row.
    last_time: (Vec<u8>, f64),
}

impl Entries {
    #[inline]
    pub fn read(&mut self, values: &Values) -> Option<Reply> {
        let [
            time,
            url,
            status,
            bytes,
            method,
            client,
            date,
            length,
            range,
            cache,
            query,
            forwarded,
        ] = *values;
        let status = digits(status).filter(|&status| status < 1000)? as u16;
        let sent_bytes = if bytes == b"-" { 0 } else { digits(bytes)? };
        let (method, url) =
            match url.split_at(url.iter().take_while(|b| b.is_ascii_uppercase()).count()) {
                (method, [b' ', rest @ ..]) => {
                    let protocol = rest.iter().rev().take(10).position(|&byte| byte == b' ');
                    (
                        method,
                        &rest[..rest.len() - protocol.map_or(0, |length| length + 1)],
                    )
                }
                // A request that the server could not read is logged as it came.
                _ if status == 400
                    || url.starts_with(b"/")
                    || url.contains(&b'/') && !url.contains(&b' ') =>
                {
                    (method, url)
                }
                _ => return None,
            };
        let time_s = self.time(date, time)?;
        self.write_url(url, query);
        let in_query = || {
            let query = &self.url[memchr(b'?', &self.url)?..];
            let mut items = query[1..].split(|&byte| byte == b'&');
            byte_range(items.find_map(|item| item.strip_prefix(b"range="))?, 0)
        };
        let bytes = digits(length)
            .filter(|&length| length > 0)
            .unwrap_or(sent_bytes);
        Some(Reply {
            time_s,
            client: FixedState::default().hash_one(address(if forwarded.len() > 1 {
                forwarded
            } else {
                client
            })),
            is_get: matches!(method, b"GET" | b""),
            status,
            sent_bytes,
            bytes,
            range: byte_range(range, bytes)
                .filter(|_| status == 206)
                .or_else(in_query),
            is_hit: (!cache.is_empty()).then(|| is_hit(cache)).flatten(),
        })
    }

    #[inline]
    fn time(&mut self, date: &[u8], time: &[u8]) -> Option<f64> {
        if date.is_empty() && !time.is_empty() && time == self.last_time.0 {
            return Some(self.last_time.1);
        }
        // Beside a date that has its own time of day, "time" is how long the request took.
        let found = timestamp::iso(date).or_else(|| timestamp::date_and_time(date, time));
        let Some(time_s) = found.or_else(|| timestamp::parse(time)) else {
            self.bad_time = (!time.is_empty()).then(|| time.into());
            return None;
        };
        time.clone_into(&mut self.last_time.0);
        self.last_time.1 = time_s;
        Some(time_s)
    }

    #[inline]
    fn write_url(&mut self, url: &[u8], query: &[u8]) {
        self.url.clear();
        if !url.starts_with(b"/") && !url.starts_with(b"http://") && !url.starts_with(b"https://") {
            self.url.push(b'/');
        }
        self.url.extend_from_slice(url);
        if query.len() > 1 && !url.contains(&b'?') {
            self.url
                .extend(b"?".iter().chain(query.strip_prefix(b"?").unwrap_or(query)));
        }
        // nginx and Apache write unusual bytes as \xC3.
        let escapes: &[(&[u8], &[u8])] = match memchr(b'\\', url) {
            Some(_) => &[(b"\\x", b"%"), (b"\\\"", b"%22")],
            None => self.escape.as_slice(),
        };
        for (escape, meaning) in escapes {
            let (written, mut from) = (std::mem::take(&mut self.url), 0);
            for at in memmem::find_iter(&written, escape) {
                self.url.extend(written[from..at].iter().chain(*meaning));
                from = at + escape.len();
            }
            self.url.extend_from_slice(&written[from..]);
        }
    }
}

/// `bytes=0-99`, `bytes 0-99/500`, `0-`, or an offset from which `bytes` were asked for.
pub fn byte_range(text: &[u8], bytes: u64) -> Option<(u64, u64)> {
    let text = text
        .strip_prefix(b"bytes")
        .map_or(Some(text), |rest| rest.get(1..))?;
    let mut numbers = text.split(|byte| !byte.is_ascii_digit()).map(digits);
    let start = numbers.next()??;
    Some((
        start,
        match numbers.next() {
            Some(last) => last.map_or(u64::MAX, |last| last + 1),
            None => start.saturating_add(bytes),
        },
    ))
}

/// Whether the body came from the cache. In a list, the last cache is the one nearest the viewer.
pub fn is_hit(status: &[u8]) -> Option<bool> {
    let status = status
        .rsplit(|&byte| byte == b',')
        .next()?
        .to_ascii_lowercase();
    let has = |words: &str| {
        words
            .split(' ')
            .any(|word| status.windows(word.len()).any(|w| w == word.as_bytes()))
    };
    match &status[..] {
        b"1" | b"0" => Some(status == b"1"),
        _ if has("hit stale updating revalidated unmodified true") => Some(true),
        _ => has("miss expired pass dynamic modified fwd false").then_some(false),
    }
}

/// The address that ends `front`, with any identity and user, but with no port or syslog prefix.
#[inline]
fn address(front: &[u8]) -> &[u8] {
    let mut front = front.trim_ascii_end();
    // The usual line has no room for a prefix.
    if front.len() > "255.255.255.255 - -".len() {
        // A list of forwarded addresses is one field.
        let gaps = (2..front.len())
            .rev()
            .filter(|&at| front[at] == b' ' && front[at - 1] != b',');
        let mut gaps = gaps.enumerate();
        let start = gaps.find(|&(n, at)| n == 2 || front[at - 1] == b':' && front[at - 2] != b':');
        front = &front[start.map_or(0, |(_, at)| at + 1)..];
    }
    match front.iter().rposition(|byte| !byte.is_ascii_digit()) {
        Some(at) if front[at] == b':' && front.contains(&b'.') => &front[..at],
        _ => front,
    }
}
