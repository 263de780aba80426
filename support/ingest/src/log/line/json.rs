//! JSON lines, whose keys may be nested.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::entry::{self, Entries, ROLES, Reply};
use crate::error::{Result, bail, quoted};
use crate::sheet::{ColumnNames, Role};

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
    let by_name = match given {
        Some(given) if given == path => return Some(0),
        Some(given) => (given == key).then_some(1)?,
        None => {
            2 + [key, path]
                .iter()
                .filter_map(|name| entry::rank(role, name))
                .min()?
        }
    };
    let parents = parents.to_lowercase();
    let is_in = |words: &str| {
        parents
            .split(['.', '_'])
            .any(|word| words.split(' ').any(|w| w == word))
    };
    let by_place = match role.key {
        // Headers have keys of every name.
        "time" | "date" | "url" | "query" | "status" | "bytes" | "method" | "client"
            if given.is_none() && parents.contains("headers") =>
        {
            return None;
        }
        "client" if is_in("destination server host observer upstream") => return None,
        // Logstash adds an @timestamp of its own.
        name if !OF_REPLY.contains(&name) => {
            return Some(
                3 * by_name
                    + usize::from(key.starts_with('@'))
                    + 2 * usize::from(!parents.is_empty()),
            );
        }
        _ if is_in("response resp res") && !is_in("upstream") => 0,
        _ if parents.is_empty() => 1,
        _ if is_in("request req") && (role.key == "length" || ["size", "bytes"].contains(&key)) => {
            return None;
        }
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

    pub fn parse(&mut self, line: &[u8], entries: &mut Entries) -> Result<Option<Reply>> {
        self.parents.clear();
        let values = [None; ROLES.len()];
        let mut fields = Fields {
            keys: self,
            seen: 0,
            values,
            depth: 0,
        };
        if !str::from_utf8(line).is_ok_and(|line| fields.read(line).is_ok()) {
            return Ok(None);
        }
        let values = fields.values;
        let texts = values.map(|value| value.map_or("".into(), |value| text(value.json)));
        // CloudFront escapes the URL a second time.
        let is_cloudfront =
            values[entry::URL].is_some_and(|url| self.recent[url.key].0 == "cs-uri-stem");
        entries.escape = is_cloudfront.then_some((b"%25", b"%"));
        let reply = entries.read(&texts.each_ref().map(|text| text.as_bytes()));
        for (role, value) in ROLES.iter().zip(values).filter(|_| reply.is_some()) {
            if let Some(Value {
                key,
                rival: Some(rival),
                ..
            }) = value
            {
                let (role, [one, other]) = (role.key, [key, rival].map(|key| &self.recent[key].0));
                let [one, flag, other] =
                    [one, &format!("{role}={other}"), other].map(|text| quoted(text));
                bail!(
                    "both {one} and {other} could be the {role}; name one, as in --columns {flag}"
                );
            }
        }
        Ok(reply)
    }
}

/// A string or a number as text. Caddy puts each header in an array, and some tools write `200.0`.
fn text(json: &str) -> Cow<'_, str> {
    let json = json.trim_matches(['[', ']', ' ']);
    match json
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
    {
        Some(inside) if inside.contains('\\') => {
            serde_json::from_str(json).unwrap_or(inside.into())
        }
        inside => inside
            .unwrap_or(json.strip_suffix(".0").unwrap_or(json))
            .into(),
    }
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

struct Fields<'keys, 'names, 'line> {
    keys: &'keys mut Keys<'names>,
    seen: usize,
    values: [Option<Value<'line>>; ROLES.len()],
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
                    let (json, key, rival) = (value, self.seen, None);
                    match &mut self.values[role] {
                        Some(best) if rank == best.rank && json != best.json => {
                            best.rival = Some(key)
                        }
                        Some(best) if rank >= best.rank => {}
                        best => {
                            *best = Some(Value {
                                json,
                                rank,
                                key,
                                rival,
                            })
                        }
                    }
                }
                self.seen += 1;
            } else if self.depth < MAX_DEPTH {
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
