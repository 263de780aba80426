//! JSON lines, with the keys of nginx, Caddy, Traefik, CloudFront, Cloudflare and Google Cloud.

use std::borrow::Cow;
use std::fmt;

use memchr::{memchr, memrchr};
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Entry, byte_count};
use crate::error::{Result, bail, quoted};
use crate::lines::digits;
use crate::sheet::{ColumnNames, Role};
use crate::timestamp;

/// The names are in lower case with no punctuation, best first.
#[rustfmt::skip]
const ROLES: [Role; 8] = [
    Role { key: "time", names: &[
        "msec", "timestampms", "edgestarttimestamp", "startutc", "timestamp", "ts", "timeiso8601",
        "timelocal", "time", "datetime", "startedat",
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

/// The roles that describe the reply, whose keys a request or an upstream may have too.
const OF_REPLY: [&str; 3] = ["status", "bytes", "length"];
const MAX_DEPTH: u8 = 4;

/// A role, and how good a key is for it. Lower is better.
type Meaning = Option<(usize, usize)>;

pub(super) struct Keys<'a> {
    given: &'a ColumnNames,
    /// The dotted keys of the line before, in order. The next line nearly always has the same.
    recent: Vec<(String, Meaning)>,
    /// The objects that are being read, each followed by a dot.
    parents: String,
}

/// How good `path`, such as `response.size`, is for a role.
fn rank(role: &Role, given: Option<&str>, path: &str) -> Option<usize> {
    let (parents, key) = path.rsplit_once('.').unwrap_or(("", path));
    let plain = |text: &str| {
        text.replace(|c: char| !c.is_alphanumeric(), "")
            .to_lowercase()
    };
    let by_name = match given {
        Some(given) if given == path => return Some(0),
        Some(given) => (given == key).then_some(1)?,
        None => {
            let names = [plain(key), plain(path)];
            2 + (role.names.iter()).position(|name| names.iter().any(|own| own == name))?
        }
    };
    let parents = parents.to_lowercase();
    let is_in = |words: &[&str]| parents.split(['.', '_']).any(|word| words.contains(&word));
    if !OF_REPLY.contains(&role.key) {
        return Some(2 * by_name + usize::from(!parents.is_empty()));
    }
    let by_place = match key {
        _ if is_in(&["response", "resp", "res"]) && !is_in(&["upstream"]) => 0,
        _ if parents.is_empty() => 1,
        "size" | "bytes" if is_in(&["request", "req"]) => return None,
        _ => 2,
    };
    Some(by_place * (role.names.len() + 2) + by_name)
}

impl<'a> Keys<'a> {
    pub fn new(given: &'a ColumnNames) -> Result<Self> {
        given.check(&ROLES)?;
        Ok(Self {
            given,
            recent: Vec::new(),
            parents: String::new(),
        })
    }

    fn meaning(&mut self, index: usize, key: &str) -> Meaning {
        if let Some((path, meaning)) = self.recent.get(index)
            && path.strip_prefix(&self.parents) == Some(key)
        {
            return *meaning;
        }
        let path = format!("{}{key}", self.parents);
        let meaning = (ROLES.iter().enumerate())
            .filter_map(|(index, role)| Some((index, rank(role, self.given.get(role.key), &path)?)))
            .min_by_key(|&(index, rank)| (self.given.get(ROLES[index].key).is_none(), rank));
        self.recent.truncate(index);
        self.recent.push((path, meaning));
        meaning
    }

    /// Headers have keys of every name, so they are read only if the user names one.
    fn is_wanted(&self, object: &str) -> bool {
        let is_named = |role: &Role| {
            self.given
                .get(role.key)
                .is_some_and(|key| key.contains(object))
        };
        !object.contains("eaders") || ROLES.iter().any(is_named)
    }

    pub fn parse<'line>(&mut self, line: &'line [u8]) -> Result<Option<Entry<'line>>> {
        self.parents.clear();
        let mut fields = Fields {
            keys: self,
            seen: 0,
            values: [Value::NONE; ROLES.len()],
            depth: 0,
        };
        if !str::from_utf8(line).is_ok_and(|line| fields.read(line).is_ok()) {
            return Ok(None);
        }
        let values = fields.values;
        let Some(entry) = Self::entry(values.map(|value| value.json)) else {
            return Ok(None);
        };
        for (role, value) in ROLES.iter().zip(values) {
            if let Some(rival) = value.rival.filter(|_| OF_REPLY.contains(&role.key)) {
                let [one, other] = [value.key, rival].map(|key| &self.recent[key].0);
                bail!(
                    "both {} and {} could be the reply's {role}; name one, as in --columns {}",
                    quoted(one),
                    quoted(other),
                    quoted(&format!("{}={other}", role.key)),
                    role = role.key,
                );
            }
        }
        Ok(Some(entry))
    }

    fn entry(values: [&str; ROLES.len()]) -> Option<Entry<'_>> {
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
            // Beside a date that has its own time of day, "time" is how long the request took.
            time_s: (timestamp::iso(date))
                .or_else(|| timestamp::parse(time))
                .or_else(|| timestamp::date_and_time(date, time))
                .or_else(unescaped_time)?,
            client,
            is_get,
            url,
            status: digits(whole(status))?,
            sent_bytes: byte_count(whole(bytes))?,
            length_bytes: digits(whole(length)),
        })
    }
}

/// Tools that know only floats write 200 as `200.0`.
fn whole(number: &[u8]) -> &[u8] {
    number.strip_suffix(b".0").unwrap_or(number)
}

/// A string that is copied only if it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

/// The best value so far for a role.
#[derive(Clone, Copy)]
struct Value<'line> {
    json: &'line str,
    rank: usize,
    /// The place of its key in the line, and of one as good that has another value.
    key: usize,
    rival: Option<usize>,
}

impl Value<'_> {
    const NONE: Self = Self {
        json: "",
        rank: usize::MAX,
        key: 0,
        rival: None,
    };
}

struct Fields<'keys, 'names, 'line> {
    keys: &'keys mut Keys<'names>,
    seen: usize,
    values: [Value<'line>; ROLES.len()],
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
                    && !matches!(value, "null" | "\"\"")
                {
                    let best = &mut self.values[role];
                    if rank < best.rank {
                        *best = Value {
                            json: value,
                            rank,
                            key: self.seen,
                            rival: None,
                        };
                    } else if rank == best.rank && value != best.json {
                        best.rival = Some(self.seen);
                    }
                }
                self.seen += 1;
            } else if self.depth < MAX_DEPTH && self.keys.is_wanted(&key) {
                let outer = self.keys.parents.len();
                self.keys.parents.extend([&key, "."]);
                self.depth += 1;
                self.read(value).map_err(serde::de::Error::custom)?;
                self.depth -= 1;
                self.keys.parents.truncate(outer);
            }
        }
        Ok(())
    }
}
