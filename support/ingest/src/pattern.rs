//! URL patterns as text, with this crate's errors. The grammar is `reelcache_segment_url`'s.

use std::fmt;
use std::str::FromStr;

use reelcache_segment_url::{Fields, Pattern};

use crate::error::{Error, Result, bail, quoted};

/// A pattern such as `/vod/{title}/{rendition}/seg{segment}.ts`.
///
/// `{title}` may span folders. `{rendition}` may not, and can be left out. `{segment}` and `{part}`
/// are numbers. `*` stands for anything within one folder or file name. The scheme and host are
/// ignored, and so is every item of the query that holds no field. `docs/patterns.md` in the
/// repository has the whole grammar.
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
    pub(crate) compiled: Pattern,
}

/// What a [`UrlPattern`] found in a URL. Percent escapes are left as they were.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UrlParts<'a> {
    /// Not empty.
    pub title: &'a str,
    /// Empty if the pattern has none.
    pub rendition: &'a str,
    /// The number in the URL, or 0 if the pattern has none.
    pub segment: u64,
    /// The number of the low-latency part, if the pattern has one.
    pub part: Option<u64>,
}

impl FromStr for UrlPattern {
    type Err = Error;

    fn from_str(source: &str) -> Result<Self> {
        Self::new(source, Fields::SEGMENT)
    }
}

impl fmt::Display for UrlPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source)
    }
}

impl UrlPattern {
    /// Like `parse`, but it also takes a pattern of whole files, such as `/vod/{title}.mp4`.
    ///
    /// # Errors
    /// If `source` is not a pattern, or has no `{title}`.
    pub fn with_optional_segment(source: &str) -> Result<Self> {
        Self::new(source, Fields::NONE)
    }

    fn new(source: &str, required: Fields) -> Result<Self> {
        let compiled = match Pattern::new(source, required) {
            Ok(compiled) => compiled,
            Err(error) => bail!("{} {error}", quoted(source)),
        };
        // A proxy only matches, and so ignores the padding. Here URLs are written too.
        if compiled.paddings().any(|width| !(1..=19).contains(&width)) {
            bail!("{} must pad a number to 1 to 19 digits", quoted(source));
        }
        let source = source.into();
        Ok(Self { source, compiled })
    }

    /// Whether it has a `{rendition}`.
    pub fn has_rendition(&self) -> bool {
        self.compiled.fields().contains(Fields::RENDITION)
    }

    /// The parts of `url`, if its whole path matches. Where there is a choice, the title is longest.
    pub fn matches<'a>(&self, url: &'a str) -> Option<UrlParts<'a>> {
        let parts = self.compiled.matches(url.as_bytes())?;
        Some(UrlParts {
            title: str::from_utf8(parts.title).ok()?,
            rendition: str::from_utf8(parts.rendition).ok()?,
            segment: parts.segment.unwrap_or(0),
            part: parts.part,
        })
    }

    /// The URL of a segment, with no host and nothing escaped. A pattern with a `*` or a `{part}`
    /// has none.
    pub fn format(&self, title: &str, rendition: &str, segment: u64) -> Option<String> {
        if self.compiled.fields().contains(Fields::PART) {
            return None;
        }
        let url = (self.compiled).format(title.as_bytes(), rendition.as_bytes(), segment, 0)?;
        String::from_utf8(url).ok()
    }
}
