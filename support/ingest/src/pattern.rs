//! URL patterns, which take a segment's URL apart and put it together.

use std::fmt::{self, Write};
use std::str::FromStr;

use crate::error::{Error, Result, bail, quoted};
use crate::lines::digits;

const MAX_PARTS: usize = 32;
/// Bounds the search on a URL that almost matches in very many ways.
const MAX_STEPS: u32 = 20_000;

#[derive(Clone, Debug, PartialEq, Eq)]
enum Part {
    Text(String),
    Title,
    /// With the number of characters, if that is fixed.
    Rendition(Option<usize>),
    /// With the least number of digits.
    Segment(usize),
    Anything,
}

/// A pattern such as `/vod/{title}/{rendition}/seg{segment}.ts`.
///
/// `{title}` may span folders. `{rendition}` may not, and can be left out. `{segment}` is a number,
/// and `{segment:05}` one that is written with five digits. `{rendition:1}` is one character, and may
/// stand right before the segment. `*` stands for anything within one
/// folder or file name. Only the path counts: a scheme, host and query are ignored.
///
/// ```
/// let pattern: reelcache_ingest::UrlPattern = "/vod/{title}/{rendition}/s{segment:03}.ts".parse()?;
/// let parts = pattern.matches("/vod/news/may/720p/s007.ts?token=x").unwrap();
/// assert_eq!((parts.title, parts.rendition, parts.segment), ("news/may", "720p", 7));
/// assert_eq!(pattern.format("intro", "360p", 12).unwrap(), "/vod/intro/360p/s012.ts");
/// # Ok::<(), reelcache_ingest::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UrlPattern {
    source: String,
    parts: Vec<Part>,
}

/// What a [`UrlPattern`] found in a URL. Percent escapes are left as they were.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UrlParts<'a> {
    /// Not empty.
    pub title: &'a str,
    /// Empty if the pattern has none.
    pub rendition: &'a str,
    /// The number in the URL.
    pub segment: u64,
}

/// The parts found so far. Each is empty until it is found.
#[derive(Clone, Copy, Default)]
pub(crate) struct Found<'a> {
    pub title: &'a [u8],
    pub rendition: &'a [u8],
    pub segment: &'a [u8],
}

impl FromStr for UrlPattern {
    type Err = Error;

    fn from_str(source: &str) -> Result<Self> {
        let path = String::from_utf8_lossy(path_of(source.as_bytes()));
        let path = format!("/{}", path.strip_prefix('/').unwrap_or(&path));
        let mut rest = &*path;
        let mut parts = Vec::new();
        while !rest.is_empty() {
            let (part, after) = match rest.find(['{', '}', '*']) {
                Some(0) if rest.starts_with('*') => (Part::Anything, &rest[1..]),
                Some(0) => match rest.strip_prefix('{').and_then(|rest| rest.split_once('}')) {
                    Some((name, after)) => (placeholder(name)?, after),
                    None => bail!("the braces in {} do not pair up", quoted(source)),
                },
                found => {
                    let (text, after) = rest.split_at(found.unwrap_or(rest.len()));
                    (Part::Text(text.into()), after)
                }
            };
            let is_text = |part: &Part| matches!(part, Part::Text(_));
            let is_joined = matches!(
                (parts.last(), &part),
                (Some(Part::Rendition(Some(_))), Part::Segment(_))
            );
            if !is_text(&part) && !parts.last().is_some_and(is_text) && !is_joined {
                bail!(
                    "{} needs some text between its placeholders, or a width as in {{rendition:1}}{{segment}}",
                    quoted(source)
                );
            }
            parts.push(part);
            rest = after;
        }
        let has_segment = parts.iter().any(|part| matches!(part, Part::Segment(_)));
        if !parts.contains(&Part::Title) || !has_segment {
            bail!(
                "{} needs {{title}} and {{segment}} in its path, \
                 as in /vod/{{title}}/{{rendition}}/seg{{segment}}.ts",
                quoted(source)
            );
        }
        if parts.len() > MAX_PARTS {
            bail!("{} has too many placeholders", quoted(source));
        }
        Ok(Self {
            source: source.into(),
            parts,
        })
    }
}

fn placeholder(name: &str) -> Result<Part> {
    let parts = name
        .split_once(':')
        .map(|(name, width)| (name, width.parse()));
    Ok(match (name, parts) {
        ("title", _) => Part::Title,
        ("rendition", _) => Part::Rendition(None),
        ("segment", _) => Part::Segment(1),
        (_, Some(("rendition", Ok(width @ 1..=19)))) => Part::Rendition(Some(width)),
        (_, Some(("segment", Ok(width @ 1..=19)))) => Part::Segment(width),
        _ => bail!(
            "the placeholder {} is not title, rendition, rendition:1, segment or segment:05",
            quoted(name)
        ),
    })
}

impl fmt::Display for UrlPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source)
    }
}

impl UrlPattern {
    /// Whether it has a `{rendition}`.
    pub fn has_rendition(&self) -> bool {
        (self.parts.iter()).any(|part| matches!(part, Part::Rendition(_)))
    }

    /// The parts of `url`, if its whole path matches. Where there is a choice, the title is longest.
    pub fn matches<'a>(&self, url: &'a str) -> Option<UrlParts<'a>> {
        let found = self.find(path_of(url.as_bytes()))?;
        Some(UrlParts {
            title: str::from_utf8(found.title).ok()?,
            rendition: str::from_utf8(found.rendition).ok()?,
            segment: digits(found.segment)?,
        })
    }

    /// The path of a segment, with nothing escaped. A pattern with a `*` has none.
    pub fn format(&self, title: &str, rendition: &str, segment: u64) -> Option<String> {
        let mut path = String::new();
        for part in &self.parts {
            match part {
                Part::Text(text) => path.push_str(text),
                Part::Title => path.push_str(title),
                Part::Rendition(_) => path.push_str(rendition),
                Part::Segment(width) => write!(path, "{segment:0width$}").ok()?,
                Part::Anything => return None,
            }
        }
        Some(path)
    }

    pub(crate) fn find<'a>(&self, path: &'a [u8]) -> Option<Found<'a>> {
        search(&self.parts, path, Found::default(), &mut { MAX_STEPS })
    }
}

/// Matches from the end, where the parts are short, so that the title is whatever is left.
fn search<'a>(
    parts: &[Part],
    path: &'a [u8],
    found: Found<'a>,
    steps: &mut u32,
) -> Option<Found<'a>> {
    *steps = steps.checked_sub(1)?;
    let Some((last, before)) = parts.split_last() else {
        return path.is_empty().then_some(found);
    };
    let run = |accept: fn(&u8) -> bool| path.iter().rev().take_while(|&b| accept(b)).count();
    let (known, shortest, longest) = match (last, before) {
        (Part::Text(text), _) => {
            return search(before, path.strip_suffix(text.as_bytes())?, found, steps);
        }
        (Part::Title, [Part::Text(front)]) => {
            let rest = path.len().checked_sub(front.len())?;
            (found.title, rest.max(1), rest)
        }
        (Part::Title, _) => (found.title, 1, path.len()),
        (Part::Rendition(width), _) => {
            let longest = run(|&byte| byte != b'/').min(width.unwrap_or(usize::MAX));
            (found.rendition, width.unwrap_or(1), longest)
        }
        (Part::Segment(_), _) => (found.segment, 1, run(u8::is_ascii_digit).min(19)),
        (Part::Anything, _) => (&path[..0], 0, run(|&byte| byte != b'/')),
    };
    for length in shortest..=longest {
        let (front, value) = path.split_at(path.len() - length);
        *steps = steps.checked_sub(1)?;
        let fits = match before {
            [.., Part::Text(text)] => front.last() == text.as_bytes().last(),
            _ => true,
        };
        // A placeholder that comes twice stands for the same text.
        if fits && (known.is_empty() || known == value) {
            let mut found = found;
            match last {
                Part::Title => found.title = value,
                Part::Rendition(_) => found.rendition = value,
                Part::Segment(_) => found.segment = value,
                _ => {}
            }
            if let Some(found) = search(before, front, found, steps) {
                return Some(found);
            }
        }
    }
    None
}

/// A URL without its scheme, host, session parameter and query.
#[inline]
pub(crate) fn path_of(url: &[u8]) -> &[u8] {
    let url = &url[..memchr::memchr2(b'?', b';', url).unwrap_or(url.len())];
    if url.first() == Some(&b'/') {
        return url;
    }
    match url
        .strip_prefix(b"http://")
        .or_else(|| url.strip_prefix(b"https://"))
    {
        Some(rest) => &rest[memchr::memchr(b'/', rest).unwrap_or(rest.len())..],
        None => url,
    }
}
