//! From a URL to a stream (one rendition of one title) and a segment number.

mod file_name;
mod words;

use foldhash::HashMap;
use percent_encoding::percent_decode;

use super::LogOptions;
use super::summary::Reason;
use crate::lines::digits;
use crate::pattern::path_of;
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
    key: Vec<u8>,
}

impl<'a> Streams<'a> {
    pub fn new(options: &'a LogOptions) -> Self {
        Self {
            options,
            known: HashMap::default(),
            ids: HashMap::default(),
            key: Vec::new(),
        }
    }

    /// The streams in the order of their ids.
    pub fn into_list(self) -> Vec<Stream> {
        let mut streams: Vec<_> = self.ids.into_iter().collect();
        streams.sort_unstable_by_key(|&(_, id)| id);
        streams.into_iter().map(|(stream, _)| stream).collect()
    }

    /// The id of the URL's stream, and its segment number.
    #[inline]
    pub fn locate(&mut self, url: &[u8]) -> Result<(u32, u64), Reason> {
        let path = path_of(url);
        self.key.clear();
        if self.options.patterns.is_empty() {
            let file = FileName::split(path)?;
            file.write_key(&mut self.key);
            let has_list = !self.options.renditions.is_empty();
            let stream = self.look_up(|key| words::name_stream(key, has_list))?;
            return Ok((stream, file.segment));
        }
        let mut patterns = self.options.patterns.iter().enumerate();
        let Some((index, found)) = patterns.find_map(|(i, pattern)| Some((i, pattern.find(path)?)))
        else {
            return Err(FileName::split(path)
                .err()
                .filter(Reason::is_by_design)
                .unwrap_or(Reason::Unmatched));
        };
        let segment = digits(found.segment).ok_or(Reason::Unmatched)?;
        for part in [&index.to_le_bytes(), found.rendition, b"/", found.title] {
            self.key.extend_from_slice(part);
        }
        let has_list = !self.options.renditions.is_empty();
        let stream = self.look_up(|_| {
            let rendition = decoded(found.rendition);
            match words::other_track(&rendition) {
                Some(reason) if !has_list => Err(reason),
                _ => Ok(Stream {
                    title: decoded(found.title),
                    rendition,
                    extension: format!("pattern {}", index + 1),
                }),
            }
        })?;
        Ok((stream, segment))
    }

    #[inline]
    fn look_up(
        &mut self,
        name: impl FnOnce(&[u8]) -> Result<Stream, Reason>,
    ) -> Result<u32, Reason> {
        if let Some(&known) = self.known.get(&self.key[..]) {
            return known;
        }
        let listed = &self.options.renditions;
        let outcome = name(&self.key).and_then(|stream| {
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
        self.known.insert(self.key[..].into(), outcome);
        outcome
    }
}

/// Undoes percent escapes, unless that would give bytes that are not UTF-8.
fn decoded(raw: &[u8]) -> String {
    match percent_decode(raw).decode_utf8() {
        Ok(text) => text.into_owned(),
        Err(_) => raw.escape_ascii().to_string(),
    }
}
