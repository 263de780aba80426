//! The streams of a log, each with what its requests have shown.

use std::fmt;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use reelcache_segment_url::path_of;

use super::rules::{Found, Naming, Rules};
use super::words::other_track;
use crate::log::reader::Logged;
use crate::log::secret::{decoded, is_signature};
use crate::log::summary::{self, Reason};

/// The first request for a stream: its URL, file and line.
#[derive(Clone)]
pub struct Example(pub Box<[u8]>, Arc<str>, u64);

impl fmt::Display for Example {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&summary::example(&self.0, &self.1, self.2))
    }
}

/// Counts of a stream's lines.
#[derive(Default)]
pub struct Counts {
    pub lines: u64,
    /// Those for an object that was requested before, by whether its size was the same.
    pub same_size: u64,
    pub other_size: u64,
    /// Those that followed one of the same client.
    pub followed: u64,
    /// Those of them that ran beside a larger stream, and those whose number fell far back.
    pub beside: u64,
    pub restarts: u64,
    /// The lines and bytes of misses, and of hits.
    pub by_status: [(u64, u64); 2],
}

/// One rendition of one title.
pub struct Stream {
    pub title: String,
    /// Its path with `*` for the rendition and `#` for the segment, which no other title has.
    pub form: String,
    pub rendition: String,
    pub rule: usize,
    pub naming: Naming,
    /// What its words say that it is, if not video.
    pub track: Option<Reason>,
    pub example: Example,
    pub counts: Counts,
}

#[derive(Default)]
pub struct Streams {
    pub list: Vec<Stream>,
    /// By a hash of what the pattern found, so that the slow naming runs once for each stream.
    known: HashMap<u64, u32>,
    /// By form and rendition.
    ids: HashMap<(String, String), u32>,
}

impl Streams {
    #[inline]
    pub fn id(&mut self, logged: &Logged, found: &Found, rules: &Rules) -> u32 {
        // 01.ts and 1.ts are different files.
        let (text, width) = (
            found.parts.segment_text,
            rules.list[found.rule].learnt.map(|learnt| learnt.1),
        );
        let is_odd = |width| text.len() < width || text.len() > width && text.starts_with(b"0");
        let odd_digits = if width.is_some_and(is_odd) {
            text.len()
        } else {
            0
        };
        let key = FixedState::default().hash_one((
            found.rule,
            found.parts.title_id,
            found.parts.rendition,
            odd_digits,
        ));
        if let Some(&id) = self.known.get(&key) {
            return id;
        }
        // Keys can outnumber streams where URLs differ in ways that do not matter.
        if self.known.len() >= 100_000 + 4 * self.list.len() {
            self.known.clear();
        }
        let id = self.add(logged, found, rules, odd_digits);
        *self.known.entry(key).or_insert(id)
    }

    #[cold]
    fn add(&mut self, logged: &Logged, found: &Found, rules: &Rules, odd_digits: usize) -> u32 {
        let rule = &rules.list[found.rule];
        let unsigned = |path: &[u8]| {
            let path = decoded(path);
            Vec::from_iter(
                path.split('/')
                    .filter(|name| !name.is_empty() && !is_signature(name)),
            )
            .join("/")
        };
        let form = unsigned(&rule.pattern.title_form(logged.url).unwrap_or_default())
            + &"#".repeat(odd_digits);
        let rendition = decoded(found.parts.rendition);
        *self
            .ids
            .entry((form.clone(), rendition.clone()))
            .or_insert_with(|| {
                // The folders before a learnt {title} keep titles of different patterns apart.
                let front = rule
                    .text
                    .split("{title}")
                    .next()
                    .filter(|_| rule.learnt.is_some());
                let folders = front.unwrap_or_default().split_inclusive('/');
                let front = String::from_iter(
                    folders.filter(|name| name.ends_with('/') && !name.contains(['{', '*'])),
                );
                let path = String::from_utf8_lossy(path_of(logged.url));
                self.list.push(Stream {
                    title: unsigned(&[front.as_bytes(), found.parts.title].concat()),
                    track: other_track(&rendition, true).or_else(|| other_track(&path, false)),
                    form,
                    rendition,
                    rule: found.rule,
                    naming: rule.naming.unwrap_or(Naming::Numbers),
                    example: Example(logged.url.into(), logged.file.clone(), logged.line),
                    counts: Counts::default(),
                });
                self.list.len() as u32 - 1
            })
    }
}
