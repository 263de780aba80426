//! The W3C extended format, as CloudFront and IIS write it.

use super::{Entry, byte_count};
use crate::error::{Result, bail};
use crate::lines::digits;
use crate::timestamp;

/// Each wanted field's names. The first four are required.
const WANTED: [&[&str]; 8] = [
    &["time", "timestamp", "timestamp(ms)"],
    &["cs-uri-stem", "cs-uri"],
    &["sc-status"],
    &["sc-bytes", "bytes"],
    &["date"],
    &["cs-method"],
    &["c-ip"],
    &["sc-content-len"],
];

pub(super) struct Fields {
    /// For each column, its place in [`WANTED`].
    slots: Vec<Option<usize>>,
}

impl Fields {
    pub fn new(directive: &[u8]) -> Result<Self> {
        let directive = String::from_utf8_lossy(directive).to_lowercase();
        let names: Vec<_> = directive.split_whitespace().collect();
        let mut slots = vec![None; names.len()];
        for (slot, wanted) in WANTED.iter().enumerate() {
            match wanted
                .iter()
                .find_map(|wanted| names.iter().position(|name| name == wanted))
            {
                Some(column) => slots[column] = Some(slot),
                None if slot < 4 => bail!("the log's #Fields lack {}", wanted[0]),
                None => {}
            }
        }
        while slots.pop_if(|slot| slot.is_none()).is_some() {}
        Ok(Self { slots })
    }

    pub fn parse<'a>(&self, line: &'a [u8]) -> Option<Entry<'a>> {
        let separator = if memchr::memchr(b'\t', line).is_some() {
            b'\t'
        } else {
            b' '
        };
        let mut fields = [&line[..0]; WANTED.len()];
        let mut start = 0;
        let ends = memchr::memchr_iter(separator, line).chain([line.len()]);
        for (slot, end) in self.slots.iter().zip(ends) {
            if let Some(slot) = *slot {
                fields[slot] = &line[start..end];
            }
            start = end + 1;
        }
        let [time, url, status, bytes, date, method, client, length] = fields;
        Some(Entry {
            time_s: timestamp::date_and_time(date, time).or_else(|| timestamp::parse(time))?,
            client,
            is_get: matches!(method, b"GET" | b""),
            url: url.into(),
            status: digits(status)?,
            sent_bytes: byte_count(bytes)?,
            length_bytes: digits(length),
        })
    }
}
