//! From a URL to a stream (one rendition of one title) and a segment number.

mod file_name;
mod words;

use std::ops::Range;

use foldhash::HashMap;
use percent_encoding::percent_decode;

use super::LogOptions;
use super::summary::Reason;
use crate::lines::digits;
use file_name::FileName;

/// One rendition of one title, as its URLs name it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Stream {
    pub title: String,
    pub rendition: String,
    /// The same title and rendition as `.ts` and as `.m4s` are different objects.
    pub extension: String,
}

pub(super) struct Streams<'a> {
    options: &'a LogOptions,
    /// By URL without the segment number, so that the slow naming runs once for each stream.
    known: HashMap<Box<[u8]>, Result<u32, Reason>>,
    ids: HashMap<Stream, u32>,
}

impl<'a> Streams<'a> {
    pub fn new(options: &'a LogOptions) -> Self {
        Self {
            options,
            known: HashMap::default(),
            ids: HashMap::default(),
        }
    }

    /// The streams in the order of their ids.
    pub fn into_list(self) -> Vec<Stream> {
        let mut streams: Vec<_> = self.ids.into_iter().collect();
        streams.sort_unstable_by_key(|&(_, id)| id);
        streams.into_iter().map(|(stream, _)| stream).collect()
    }

    /// The id of each path's stream, and its segment number.
    pub fn locate<'p>(
        &mut self,
        paths: impl Iterator<Item = &'p [u8]>,
    ) -> Vec<Result<(u32, u64), Reason>> {
        let mut keys = Vec::new();
        let cut = |path| {
            let start = keys.len();
            let segment = self.write_key(path, &mut keys)?;
            Ok((start..keys.len(), segment))
        };
        // With the look-ups in a loop of their own, the waits for memory overlap.
        let cuts: Vec<Result<_, Reason>> = paths.map(cut).collect();
        let mut look_up = |(place, segment): (Range<usize>, u64)| {
            let key = &keys[place];
            let known = self.known.get(key).copied();
            Ok((known.unwrap_or_else(|| self.add(key))?, segment))
        };
        cuts.into_iter()
            .map(|cut| cut.and_then(&mut look_up))
            .collect()
    }

    /// Appends what names the path's stream to `keys`, and returns the segment number.
    #[inline]
    fn write_key(&self, path: &[u8], keys: &mut Vec<u8>) -> Result<u64, Reason> {
        if self.options.patterns.is_empty() {
            let file = FileName::split(path)?;
            file.write_key(keys);
            return Ok(file.segment);
        }
        let mut patterns = (1_u32..).zip(&self.options.patterns);
        let Some((number, found)) =
            patterns.find_map(|(n, pattern)| Some((n, pattern.find(path)?)))
        else {
            let by_design = FileName::split(path).err().filter(Reason::is_by_design);
            return Err(by_design.unwrap_or(Reason::Unmatched));
        };
        for part in [&number.to_le_bytes(), found.rendition, b"/", found.title] {
            keys.extend_from_slice(part);
        }
        digits(found.segment).ok_or(Reason::Unmatched)
    }

    #[cold]
    fn add(&mut self, key: &[u8]) -> Result<u32, Reason> {
        let listed = &self.options.renditions;
        let named = match self.options.patterns[..] {
            [] => words::name_stream(key, !listed.is_empty()),
            _ => matched_stream(key, !listed.is_empty()),
        };
        let outcome = named.and_then(|stream| {
            if !listed.is_empty() && !listed.contains(&stream.rendition) {
                return Err(Reason::Unlisted);
            }
            let next = self.ids.len() as u32;
            Ok(*self.ids.entry(stream).or_insert(next))
        });
        // Keys can outnumber streams where URLs differ in ways that do not matter.
        if self.known.len() >= 100_000 + 4 * self.ids.len() {
            self.known.clear();
        }
        self.known.insert(key.into(), outcome);
        outcome
    }
}

/// Names the stream whose key a pattern gave. With `has_list`, the user has said what is video.
fn matched_stream(key: &[u8], has_list: bool) -> Result<Stream, Reason> {
    let (number, names) = key.split_first_chunk().ok_or(Reason::Unmatched)?;
    let slash = memchr::memchr(b'/', names).ok_or(Reason::Unmatched)?;
    let rendition = decoded(&names[..slash]);
    match words::other_track(&rendition) {
        Some(reason) if !has_list => Err(reason),
        _ => Ok(Stream {
            title: decoded(&names[slash + 1..]),
            rendition,
            extension: format!("pattern {}", u32::from_le_bytes(*number)),
        }),
    }
}

/// Undoes percent escapes, unless that would give bytes that are not UTF-8.
fn decoded(raw: &[u8]) -> String {
    match percent_decode(raw).decode_utf8() {
        Ok(text) => text.into_owned(),
        Err(_) => raw.escape_ascii().to_string(),
    }
}
