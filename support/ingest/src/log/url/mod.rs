//! From a URL to a stream (one rendition of one title) and a segment number.

mod evidence;
mod file_name;
mod padding;
mod template;
mod token;
mod words;

use std::hash::Hash;
use std::ops::Range;

use foldhash::HashMap;
use percent_encoding::percent_decode;

use super::LogOptions;
use super::objects::Object;
use super::summary::Reason;
use file_name::{FileName, NUMBER_MARK};
use template::Template;
pub(super) use token::shown;

/// Guessing compares the words of a path with each other, which would be slow for a huge one.
const MAX_GUESSED_BYTES: usize = 2048;

/// One rendition of one title, as its URLs name it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Stream {
    pub title: String,
    /// A name that no other title has, as the short one may.
    pub full_title: String,
    pub rendition: String,
}

/// A path without its segment number, where no pattern says what the rest means.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Form {
    before: String,
    after: String,
    /// The digits of a number with a leading zero, or else 0.
    width: u32,
}

impl Form {
    fn template(&self) -> Template {
        Template::new(&self.before, &self.after)
    }

    fn file_name(&self) -> (Option<&str>, &str) {
        (self.before.rsplit('/').next(), &self.after)
    }
}

pub(super) struct Streams<'a> {
    options: &'a LogOptions,
    /// By URL without the segment number, so that the slow naming runs once for each stream.
    known: HashMap<Box<[u8]>, Result<u32, Reason>>,
    /// The ids. With patterns all are in the first, and with none in the second.
    matched: HashMap<Stream, u32>,
    forms: HashMap<Form, u32>,
}

impl<'a> Streams<'a> {
    pub fn new(options: &'a LogOptions) -> Self {
        Self {
            options,
            known: HashMap::default(),
            matched: HashMap::default(),
            forms: HashMap::default(),
        }
    }

    /// Each stream, or why it is left out. It may move `objects` to other streams.
    pub fn finish(
        self,
        objects: &mut [Object],
        notes: &mut Vec<String>,
    ) -> Vec<Result<Stream, Reason>> {
        if self.forms.is_empty() {
            return in_order(self.matched).into_iter().map(Ok).collect();
        }
        let forms = padding::regroup(in_order(self.forms), objects, notes);
        notes.extend(forms.iter().find_map(|form| token::doubt(&form.before)));
        evidence::name(&forms, objects, &self.options.renditions, notes)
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
            patterns.find_map(|(n, pattern)| Some((n, pattern.compiled.matches(path)?)))
        else {
            let by_design = FileName::split(path).err().filter(Reason::is_by_design);
            return Err(by_design.unwrap_or(Reason::Unmatched));
        };
        for part in [&number.to_le_bytes(), found.rendition, b"/", found.title] {
            keys.extend_from_slice(part);
        }
        found.segment.ok_or(Reason::Unmatched)
    }

    #[cold]
    fn add(&mut self, key: &[u8]) -> Result<u32, Reason> {
        let has_list = !self.options.renditions.is_empty();
        let outcome = match self.options.patterns[..] {
            [] => guessed_form(key, has_list).map(|form| id(&mut self.forms, form)),
            _ => matched_stream(key, has_list).map(|stream| id(&mut self.matched, stream)),
        };
        // Keys can outnumber streams where URLs differ in ways that do not matter.
        if self.known.len() >= 100_000 + 4 * (self.matched.len() + self.forms.len()) {
            self.known.clear();
        }
        self.known.insert(key.into(), outcome);
        outcome
    }
}

fn id<T: Eq + Hash>(ids: &mut HashMap<T, u32>, item: T) -> u32 {
    let next = ids.len() as u32;
    *ids.entry(item).or_insert(next)
}

fn in_order<T>(ids: HashMap<T, u32>) -> Vec<T> {
    let mut items: Vec<_> = ids.into_iter().collect();
    items.sort_unstable_by_key(|&(_, id)| id);
    items.into_iter().map(|(item, _)| item).collect()
}

/// Leaves out at once what plainly is no video segment. The rest waits for the whole log.
fn guessed_form(key: &[u8], has_list: bool) -> Result<Form, Reason> {
    let (&width, path) = key.split_last().ok_or(Reason::Unmatched)?;
    let mark = memchr::memchr(NUMBER_MARK, path).filter(|_| path.len() <= MAX_GUESSED_BYTES);
    let mark = mark.ok_or(Reason::Unmatched)?;
    let form = Form {
        before: decoded(&path[..mark]),
        after: decoded(&path[mark + 1..]),
        width: width.into(),
    };
    form.template().check_video(has_list, |_| false)?;
    Ok(form)
}

/// Names the stream whose key a pattern gave. With `has_list`, the user has said what is video.
fn matched_stream(key: &[u8], has_list: bool) -> Result<Stream, Reason> {
    let (number, names) = key.split_first_chunk().ok_or(Reason::Unmatched)?;
    let slash = memchr::memchr(b'/', names).ok_or(Reason::Unmatched)?;
    let rendition = decoded(&names[..slash]);
    let mut title = Vec::new();
    token::write_unsigned(&names[slash + 1..], &mut title);
    let title = decoded(&title);
    match words::other_track(&title, &rendition) {
        Some(reason) if !has_list => Err(reason),
        _ => Ok(Stream {
            full_title: format!("{title} (pattern {})", u32::from_le_bytes(*number)),
            title,
            rendition,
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
