//! JSON lines, with the keys of nginx, Caddy, Traefik, CloudFront, Cloudflare and Google Cloud.

use std::borrow::Cow;
use std::fmt;

use memchr::{memchr, memrchr};
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Entry, byte_count};
use crate::error::Result;
use crate::lines::digits;
use crate::sheet::{ColumnNames, Role};
use crate::timestamp;

/// The names are in lower case with no punctuation, best first.
#[rustfmt::skip]
const ROLES: [Role; 8] = [
    Role { key: "time", names: &[
        "msec", "timestampms", "edgestarttimestamp", "startutc", "timestamp", "ts", "timeiso8601",
        "timelocal", "time", "datetime",
    ] },
    Role { key: "url", names: &[
        "requesturi", "clientrequesturi", "csuristem", "requesturl", "requestpath", "url", "uri",
        "path", "clientrequestpath", "request",
    ] },
    Role { key: "status", names: &[
        "status", "scstatus", "edgeresponsestatus", "downstreamstatus", "statuscode",
        "responsestatus", "responsecode",
    ] },
    Role { key: "bytes", names: &[
        "bodybytessent", "edgeresponsebodybytes", "responsebodysize", "downstreamcontentsize",
        "bytes", "size", "bytessent", "scbytes", "edgeresponsebytes", "responsesize",
    ] },
    Role { key: "method", names: &["method", "requestmethod", "csmethod", "clientrequestmethod"] },
    Role { key: "client", names: &[
        "clientip", "remoteaddr", "remoteip", "cip", "clienthost", "client", "ip",
    ] },
    Role { key: "date", names: &["date"] },
    Role { key: "length", names: &["senthttpcontentlength", "sccontentlen"] },
];

/// A role, and how good a key is for it. Lower is better.
type Meaning = Option<(usize, usize)>;

pub(super) struct Keys<'a> {
    given: &'a ColumnNames,
    /// The keys of the line before, in order. The next line nearly always has the same.
    recent: Vec<(String, Meaning)>,
}

impl<'a> Keys<'a> {
    pub fn new(given: &'a ColumnNames) -> Result<Self> {
        given.check(&ROLES)?;
        let recent = Vec::new();
        Ok(Self { given, recent })
    }

    fn meaning(&mut self, index: usize, key: &str) -> Meaning {
        if let Some((_, meaning)) = self.recent.get(index).filter(|known| known.0 == key) {
            return *meaning;
        }
        let plain = key
            .replace(|c: char| !c.is_alphanumeric(), "")
            .to_lowercase();
        let meaning = (ROLES.iter().enumerate())
            .filter_map(|(index, role)| match self.given.get(role.key) {
                Some(given) => (given == key).then_some((index, 0)),
                None => Some((
                    index,
                    1 + role.names.iter().position(|&name| name == plain)?,
                )),
            })
            .min_by_key(|&(_, rank)| rank);
        self.recent.truncate(index);
        self.recent.push((key.into(), meaning));
        meaning
    }

    pub fn parse<'line>(&mut self, line: &'line [u8]) -> Option<Entry<'line>> {
        let mut fields = Fields {
            keys: self,
            seen: 0,
            values: [(usize::MAX, ""); ROLES.len()],
            depth: 0,
        };
        fields.read(str::from_utf8(line).ok()?).ok()?;
        let values = fields.values.map(|(_, value)| value);
        let [time, _, status, bytes, method, client, date, length] =
            values.map(|value| value.trim_matches('"').as_bytes());
        let url: Cow<[u8]> = match serde_json::from_str(values[1]).ok()? {
            Text(Cow::Borrowed(url)) => url.as_bytes().into(),
            Text(Cow::Owned(url)) => url.into_bytes().into(),
        };
        let (is_get, url) = match (memchr(b' ', &url), memrchr(b' ', &url)) {
            // nginx's $request.
            (Some(first), Some(last)) if first < last && url[last..].starts_with(b" HTTP/") => (
                url[..first] == *b"GET",
                url[first + 1..last].to_vec().into(),
            ),
            _ => (matches!(method, b"GET" | b""), url),
        };
        let unescaped_time =
            || timestamp::parse(serde_json::from_str::<String>(values[0]).ok()?.as_bytes());
        Some(Entry {
            time_s: (timestamp::parse(time))
                .or_else(|| timestamp::date_and_time(date, time))
                .or_else(unescaped_time)?,
            client,
            is_get,
            url,
            status: digits(status)?,
            sent_bytes: byte_count(bytes)?,
            length_bytes: digits(length),
        })
    }
}

/// A string that is copied only if it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// The best value so far for each role, as raw JSON with the rank of its key.
struct Fields<'keys, 'names, 'line> {
    keys: &'keys mut Keys<'names>,
    seen: usize,
    values: [(usize, &'line str); ROLES.len()],
    depth: u8,
}

impl<'line> Fields<'_, '_, 'line> {
    fn read(&mut self, object: &'line str) -> serde_json::Result<()> {
        let mut json = serde_json::Deserializer::from_str(object);
        json.deserialize_map(self)?;
        json.end()
    }
}

impl<'line> Visitor<'line> for &mut Fields<'_, '_, 'line> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'line>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((Text(key), value)) = map.next_entry::<Text, &RawValue>()? {
            let value = value.get();
            if !value.starts_with('{') {
                if let Some((role, rank)) = self.keys.meaning(self.seen, &key)
                    && rank < self.values[role].0
                    && !matches!(value, "null" | "\"\"")
                {
                    self.values[role] = (rank, value);
                }
                self.seen += 1;
            } else if self.depth < 2 && !key.contains("eaders") {
                // Caddy and Google put the request in an object of its own.
                self.depth += 1;
                self.read(value).map_err(serde::de::Error::custom)?;
                self.depth -= 1;
            }
        }
        Ok(())
    }
}
