//! The patterns by which a log is being read.

use std::collections::BTreeSet;

use reelcache_segment_url::{Fields, Parts, Pattern, path_of, query_of};

use super::layout;
use super::segment::Visit;
use super::wording::Learnt;
use super::words::{other_file, why_unread, words};
use crate::log::options::LogOptions;
use crate::log::reader::Logged;
use crate::log::summary::Reason;

/// These bound the time that learning takes, and that a line takes afterwards.
const MOST_SAMPLED: usize = 10_000;
const MOST_SAMPLED_OF_CLIENT: usize = 2000;
const MOST_WORDS: usize = 64;
const MOST_RULES: usize = 200;
const ROUNDS: usize = 4;
/// A part's number is kept in the low bits of its segment's.
pub const PART_BITS: u32 = 10;

/// What tells the objects of a stream apart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Naming {
    Numbers,
    Parts,
    /// Byte ranges that never overlap, as a manifest lists them.
    Offsets,
    /// The sizes of byte ranges, for want of their offsets.
    Sizes,
    /// Players ask for any range, so a file is cut into slices.
    Slices,
}

pub struct Rule {
    pub text: String,
    pub pattern: Pattern,
    /// For a pattern that was learnt: the number of `/` in its paths, and the padding of its numbers.
    pub learnt: Option<(usize, usize)>,
    /// For whole files, it is unknown until their ranges have been seen.
    pub naming: Option<Naming>,
}

pub struct Found<'a> {
    pub rule: usize,
    pub parts: Parts<'a>,
    /// The number, offset or size that the rule's naming takes.
    pub segment: u64,
}

pub struct Rules<'a> {
    pub options: &'a LogOptions,
    pub list: Vec<Rule>,
}

impl Rule {
    fn new(text: &str, learnt: Option<(usize, usize)>) -> Option<Self> {
        let pattern = Pattern::new(text, Fields::NONE).ok()?;
        let namings = [
            (Fields::PART, Naming::Parts),
            (Fields::SEGMENT, Naming::Numbers),
        ];
        let naming = namings
            .iter()
            .find(|naming| pattern.fields().contains(naming.0))
            .map(|naming| naming.1);
        Some(Self {
            text: text.into(),
            pattern,
            learnt,
            naming,
        })
    }

    #[inline]
    fn matches<'u>(&self, url: &'u [u8], depth: usize) -> Option<Parts<'u>> {
        self.learnt
            .is_none_or(|learnt| learnt.0 == depth)
            .then(|| self.pattern.matches(url))?
    }
}

#[inline]
fn depth(path: &[u8]) -> usize {
    memchr::memchr_iter(b'/', path).count()
}

impl<'a> Rules<'a> {
    pub fn new(options: &'a LogOptions) -> Self {
        let list = options
            .patterns
            .iter()
            .filter_map(|given| Rule::new(&given.to_string(), None));
        Self {
            options,
            list: list.collect(),
        }
    }

    /// Fails with why the reply is left out, or with `None` if learning may yet explain it.
    #[inline]
    pub fn find<'u>(
        &self,
        Logged { reply, url, .. }: Logged<'u>,
    ) -> Result<Found<'u>, Option<Reason>> {
        let (path, is_told) = (path_of(url), !self.options.patterns.is_empty());
        let (other, depth) = (other_file(path), depth(path));
        for (index, rule) in self
            .list
            .iter()
            .enumerate()
            .filter(|_| is_told || other.is_none())
        {
            let Some(parts) = rule.matches(url, depth) else {
                continue;
            };
            let segment = match (rule.naming.ok_or(None)?, parts.segment, reply.range) {
                // Parts that are numbered on their own go after all segments.
                (Naming::Parts, None, _) => parts.part.unwrap_or(0) | 1 << 63,
                (Naming::Parts, Some(segment), _) => {
                    segment << PART_BITS | (parts.part.unwrap_or(0) + 1).min((1 << PART_BITS) - 1)
                }
                (_, Some(segment), _) => segment,
                // The header and the index come first in a file, and are small.
                (Naming::Offsets, _, Some((_, ..32_768))) => return Err(Some(Reason::Init)),
                (Naming::Offsets | Naming::Slices, _, Some((start, _))) => start,
                (Naming::Slices, ..) if reply.status == 200 => 0,
                (Naming::Sizes, ..) if reply.status == 206 => reply.bytes,
                _ if is_told => return Err(Some(Reason::WholeFile)),
                _ => continue,
            };
            return Ok(Found {
                rule: index,
                parts,
                segment,
            });
        }
        let is_init = || why_unread(url, 0) == Reason::Init;
        Err(match other {
            None | Some(Reason::NotVideo) if is_told => Some(if is_init() {
                Reason::Init
            } else {
                Reason::Unmatched
            }),
            other => other,
        })
    }

    /// Adds patterns for replies that fit none, and settles how whole files are taken.
    pub fn learn(&mut self, mut waiting: Vec<Logged>) {
        waiting.sort_by_key(|logged| logged.reply.client);
        let mut unread = waiting.clone();
        for _ in (0..ROUNDS).filter(|_| self.options.patterns.is_empty()) {
            let known = self.list.len();
            let clients = unread.chunk_by(|a, b| a.reply.client == b.reply.client);
            let sample = clients.flat_map(|client| client.iter().take(MOST_SAMPLED_OF_CLIENT));
            let proposed = self.propose(sample.take(MOST_SAMPLED));
            for rule in proposed.into_iter().take(MOST_RULES - known) {
                let count = unread.len();
                unread.retain(|logged| {
                    rule.matches(logged.url, depth(path_of(logged.url)))
                        .is_none()
                });
                let is_new = self
                    .list
                    .iter()
                    .all(|old| (&old.text, old.learnt) != (&rule.text, rule.learnt));
                if unread.len() < count && is_new {
                    self.list.push(rule);
                }
            }
            if self.list.len() == known {
                break;
            }
        }
        for rule in self.list.iter_mut().filter(|rule| rule.naming.is_none()) {
            rule.naming = naming(&rule.pattern, &waiting);
        }
    }

    fn propose<'v>(&self, sample: impl Iterator<Item = &'v Logged<'v>>) -> Vec<Rule> {
        let rows = include_str!("packagers.txt")
            .lines()
            .filter(|row| !row.starts_with('#'));
        let packagers: Vec<_> = rows.filter_map(|row| Rule::new(row, None)).collect();
        let mut groups = vec![Vec::new(); packagers.len() + 1];
        for &Logged { reply, url, .. } in sample {
            let [path, query] =
                [path_of(url), query_of(url)].map(|text| str::from_utf8(text).unwrap_or_default());
            let (words, packager) = (
                words(path),
                packagers
                    .iter()
                    .position(|rule| rule.pattern.matches(url).is_some()),
            );
            if path.starts_with('/') && words.len() <= MOST_WORDS {
                groups[packager.unwrap_or(packagers.len())].push(Visit {
                    reply,
                    url,
                    path,
                    words,
                    query,
                });
            }
        }
        let mut rules = Vec::new();
        let packagers = packagers.into_iter().map(Some).chain([None]);
        for (packager, visits) in packagers
            .zip(groups)
            .filter(|(_, visits)| !visits.is_empty())
        {
            let learnt = layout::learn(visits, &self.options.renditions);
            // A packager's {title} would take in a token, or a rendition, that stands in the folders.
            let is_better = |known: &Rule, own: &Learnt| {
                own.has_token[usize::from(!known.text.contains("{rendition"))]
            };
            match packager.filter(|known| !learnt.iter().any(|own| is_better(known, own))) {
                Some(known) => rules.push(known),
                None => rules.extend(
                    learnt
                        .iter()
                        .filter_map(|own| Rule::new(&own.text, Some((own.depth, own.width)))),
                ),
            }
        }
        rules
    }
}

/// How the files that `pattern` matches are taken apart, if any was asked for.
fn naming(pattern: &Pattern, replies: &[Logged]) -> Option<Naming> {
    let (mut ranges, mut any) = (BTreeSet::new(), false);
    for logged in replies {
        if let Some(parts) = pattern.matches(logged.url) {
            any = true;
            ranges.extend(
                logged
                    .reply
                    .range
                    .map(|range| ((parts.title_id, parts.rendition), range)),
            );
        }
    }
    let pairs = ranges.iter().zip(ranges.iter().skip(1));
    let overlaps =
        pairs.filter(|((file, (_, end)), (next, (start, _)))| file == next && end > start);
    let open = ranges
        .iter()
        .filter(|(_, (start, end))| end.saturating_sub(*start) > 64 << 20);
    any.then_some(match overlaps.count() + open.count() {
        _ if ranges.is_empty() => Naming::Sizes,
        count if 10 * count > ranges.len() => Naming::Slices,
        _ => Naming::Offsets,
    })
}
