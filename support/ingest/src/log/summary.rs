//! What became of each line of a log.

use super::secret::shown;

/// Why a line is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Reason {
    Playlist,
    Audio,
    Subtitles,
    Init,
    KeyFramesOnly,
    NotVideo,
    WholeFile,
    Unmatched,
    Unlisted,
    NotGet,
    NotModified,
    Redirect,
    Failed,
    Aborted,
    FurtherRange,
    Malformed,
}

impl Reason {
    const COUNT: usize = Self::Malformed as usize + 1;

    fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::Playlist => ("playlist", "playlists and manifests"),
            Self::Audio => ("audio", "audio"),
            Self::Subtitles => ("subtitles", "subtitles"),
            Self::Init => ("init", "initialisation segments"),
            Self::KeyFramesOnly => ("key_frames_only", "key-frame-only tracks"),
            Self::NotVideo => ("not_video", "files that are not video"),
            Self::WholeFile => ("whole_file", "video files with no segment number"),
            Self::Unmatched => ("unmatched", "URLs that match no pattern"),
            Self::Unlisted => ("unlisted", "renditions that are not in --renditions"),
            Self::NotGet => ("not_get", "methods other than GET"),
            Self::NotModified => ("not_modified", "304 replies, which send no video"),
            Self::Redirect => ("redirect", "redirects and other replies with no content"),
            Self::Failed => ("error", "errors (4xx and 5xx)"),
            Self::Aborted => ("aborted", "transfers aborted before the first byte"),
            Self::FurtherRange => ("further_range", "further ranges (206) of a counted request"),
            Self::Malformed => ("malformed", "text in no known log format"),
        }
    }

    /// Whether the user may want to see a line, because the reader could be wrong about it.
    fn deserves_example(self) -> bool {
        use Reason::*;
        matches!(
            self,
            Audio | NotVideo | WholeFile | Unmatched | Unlisted | Malformed
        )
    }
}

/// The lines that were left out for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// A stable name, such as `playlist` or `not_modified`.
    pub reason: &'static str,
    /// The reason in words, with an example where one helps.
    pub description: String,
    /// Above zero.
    pub lines: u64,
}

/// How a log was read. Empty lines, comments and directives are not counted.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LogSummary {
    /// All lines: those used and those left out.
    pub lines: u64,
    /// The lines that became requests.
    pub used_lines: u64,
    /// The commonest reason first.
    pub left_out: Vec<LeftOut>,
    /// What was assumed, in sentences for the user.
    pub notes: Vec<String>,
    /// Signs that the log was misread. Show them before any figure.
    pub doubts: Vec<Doubt>,
    /// The length of a segment, if the viewers' pace or the times in the names show it.
    pub segment_s: Option<f64>,
    /// What the cache that wrote the log achieved, if the log has a cache status.
    pub today: Option<CacheToday>,
}

/// A sign that a log was misread.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Doubt {
    /// A stable name, such as `several_sizes`.
    pub cause: &'static str,
    /// What was seen and the flag that helps, in sentences for the user.
    pub message: String,
}

/// Sums over the used lines that have a cache status.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheToday {
    /// The number of lines.
    pub requests: u64,
    /// Those whose body came from the cache.
    pub hits: u64,
    /// The bytes sent.
    pub bytes: u64,
    /// The bytes sent in hits.
    pub hit_bytes: u64,
}

pub(super) fn example(text: &[u8], file: &str, line: u64) -> String {
    format!("{} ({file}, line {line})", shown(text))
}

#[derive(Default)]
pub(super) struct Tally {
    left_out: [Option<LeftOut>; Reason::COUNT],
}

impl Tally {
    /// Counts a line. The first for each reason may become its example.
    #[inline]
    pub fn leave_out(&mut self, reason: Reason, text: &[u8], file: &str, line: u64) {
        self.add(reason, 1, || Some(example(text, file, line)));
    }

    #[inline]
    pub fn add(&mut self, reason: Reason, lines: u64, example: impl FnOnce() -> Option<String>) {
        let first = || {
            let (name, words) = reason.describe();
            let example = reason.deserves_example().then(example).flatten();
            LeftOut {
                reason: name,
                description: example
                    .map_or(words.into(), |text| format!("{words}, such as {text}")),
                lines: 0,
            }
        };
        self.left_out[reason as usize]
            .get_or_insert_with(first)
            .lines += lines;
    }

    /// Joins the tallies of the two halves of the pass, which have no reason in common.
    pub fn into_summary(self, other: Self, used_lines: u64) -> LogSummary {
        let groups = self.left_out.into_iter().chain(other.left_out);
        let mut left_out: Vec<_> = groups.flatten().collect();
        left_out.sort_by_key(|group| std::cmp::Reverse(group.lines));
        LogSummary {
            lines: used_lines + left_out.iter().map(|group| group.lines).sum::<u64>(),
            used_lines,
            left_out,
            ..LogSummary::default()
        }
    }
}
