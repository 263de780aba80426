//! Lines of text, as nginx's `log_format` describes them.

use std::str::FromStr;

use super::entry::{BYTES, Entries, ROLES, Reply, STATUS, TIME, URL, Values, rank};
use crate::error::{Error, Result, bail, quoted};

const MAX_VARIABLES: usize = 200;
/// Bounds the search on a line that almost fits in very many ways.
const MAX_STEPS: u32 = 400;

/// The format of a log's lines, as in nginx: `$remote_addr [$time_local] "$request" $status $bytes_sent`.
///
/// A variable that is not known matches any text, and so does whatever follows the last that is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogFormat {
    start: String,
    /// Each variable's role, and the text after it.
    variables: Vec<(Option<usize>, String)>,
}

impl FromStr for LogFormat {
    type Err = Error;

    /// It also takes the whole directive, or its pieces in single quotes.
    fn from_str(text: &str) -> Result<Self> {
        let text = match text.trim().starts_with("log_format ") || text.trim().starts_with('\'') {
            true => text.split('\'').skip(1).step_by(2).collect(),
            false => text.to_owned(),
        };
        let text = text.replace("\\t", "\t").replace("\\\"", "\"");
        let mut pieces = text.trim().split('$');
        let start = pieces.next().unwrap_or_default();
        let variables = pieces.map(|piece| {
            let end = piece.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            let braced = piece
                .strip_prefix('{')
                .and_then(|rest| rest.split_once('}'));
            braced.unwrap_or(piece.split_at(end.unwrap_or(piece.len())))
        });
        Self::new(start, &Vec::from_iter(variables)).map_err(|role| {
            let example = ["time_local", "request", "status", "body_bytes_sent"][role];
            Error::new(format_args!("the format needs ${example} or the like, with text between it and the next variable"))
        })
    }
}

impl LogFormat {
    /// Fails with a required role that no variable has.
    fn new(start: &str, named: &[(&str, &str)]) -> Result<Self, usize> {
        let named = &named[..named.len().min(MAX_VARIABLES)];
        let mut roles = vec![None; named.len()];
        for (index, role) in ROLES.iter().enumerate() {
            let ranks = named
                .iter()
                .enumerate()
                .filter_map(|(at, (name, _))| Some((rank(role, name)?, at)));
            ranks.min().inspect(|&(_, at)| roles[at] = Some(index));
        }
        let mut variables: Vec<(Option<usize>, String)> = Vec::new();
        for (role, &(_, after)) in roles.into_iter().zip(named) {
            // Variables that touch, as in $host$uri$is_args$args, are one.
            let joined = variables.pop_if(|last| last.1.is_empty());
            variables.push((joined.and_then(|last| last.0).or(role), after.into()));
        }
        while variables.pop_if(|last| last.0.is_none()).is_some() {}
        let lacks = |role: &usize| variables.iter().all(|variable| variable.0 != Some(*role));
        let start = start.into();
        (0..=BYTES)
            .find(lacks)
            .map_or(Ok(Self { start, variables }), Err)
    }

    /// The format whose fields `header` names, in lines that have `separator` between them.
    pub(super) fn of_header(header: &str, separator: &str) -> Result<Self> {
        let names = header
            .split([' ', '\t', ','])
            .filter(|name| !name.is_empty());
        let mut named: Vec<_> = names.map(|name| (name, separator)).collect();
        named.last_mut().into_iter().for_each(|last| last.1 = "");
        match Self::new("", &named) {
            Ok(format) => Ok(format),
            Err(role) => bail!(
                "the log's #Fields lack {}, in {}",
                ["time", "cs-uri-stem", "sc-status", "sc-bytes"][role],
                quoted(header.trim())
            ),
        }
    }

    /// The request, and the rest of the line.
    #[inline]
    pub(super) fn read<'a>(
        &self,
        line: &'a [u8],
        entries: &mut Entries,
    ) -> Option<(Reply, &'a [u8])> {
        let (values, steps) = (Values::default(), MAX_STEPS);
        Search {
            values,
            steps,
            entries,
        }
        .read(&self.variables, after_prefix(line, self.start.as_bytes())?)
    }
}

/// As `strip_prefix`, whose call to `memcmp` is slow for these few bytes, and very slow for none.
#[inline]
fn after_prefix<'a>(text: &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    (start.iter().zip(prefix).all(|(a, b)| a == b)).then_some(rest)
}

struct Search<'a, 'e> {
    values: Values<'a>,
    steps: u32,
    entries: &'e mut Entries,
}

impl<'a> Search<'a, '_> {
    /// Each variable takes as little as it can.
    fn read(
        &mut self,
        variables: &[(Option<usize>, String)],
        text: &'a [u8],
    ) -> Option<(Reply, &'a [u8])> {
        let Some(((role, after), later)) = variables.split_first() else {
            let reply = self.entries.read(&self.values)?;
            // Other formats have a flag where the bytes belong, which is not a transfer of none.
            let is_flag =
                self.values[BYTES] == b"-" && matches!(text, [b' ', next, ..] if *next != b'"');
            return (!is_flag || !reply.is_get || reply.status / 100 != 2).then_some((reply, text));
        };
        let (after, mut from) = (after.as_bytes(), 0);
        let is_number = matches!(*role, Some(STATUS | BYTES));
        loop {
            self.steps = self.steps.checked_sub(1)?;
            let rest = text.get(from..)?;
            let end = from
                + match after.first() {
                    _ if is_number => rest
                        .iter()
                        .take_while(|b| matches!(b, b'0'..=b'9' | b'-'))
                        .count(),
                    Some(&first) => memchr::memchr(first, rest)?,
                    None => memchr::memchr2(b' ', b'\t', rest).unwrap_or(rest.len()),
                };
            let (value, rest) = text.split_at(end);
            let may_be = match *role {
                Some(STATUS) => value.len() == 3,
                Some(TIME) => (8..48).contains(&end) && !value.contains(&b'['),
                role => role != Some(URL) || end > 0,
            };
            if may_be && let Some(rest) = after_prefix(rest, after) {
                role.inspect(|&role| self.values[role] = value);
                // Squid pads its columns.
                let padding = rest
                    .iter()
                    .take_while(|&&byte| byte == b' ' && after == b" ")
                    .count();
                if let Some(found) = self.read(later, &rest[padding..]) {
                    return Some(found);
                }
            }
            from = if is_number { return None } else { end + 1 };
        }
    }
}
