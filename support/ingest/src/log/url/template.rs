//! The path of one stream's segments, cut into words that each have a part to play.

use std::ops::Range;

use super::Stream;
use super::words::{Kind, SEGMENT_WORDS, classify, is_in};
use crate::log::summary::Reason;

/// Renditions are numbered below this. A larger number is a height, a bit rate or an id.
pub(super) const MAX_RENDITIONS: u64 = 32;
const HEIGHTS: [u64; 11] = [144, 240, 270, 360, 432, 480, 540, 720, 1080, 1440, 2160];

struct Token {
    place: Range<usize>,
    /// The folder or file name that it is in, counted from the top.
    depth: usize,
    kind: Kind,
    has_picture: bool,
}

impl Token {
    fn is_title(&self) -> bool {
        matches!(self.kind, Kind::Word | Kind::Track(_))
    }

    fn is_doubtful(&self) -> bool {
        matches!(self.kind, Kind::Label | Kind::Number)
    }

    fn is_rendition(&self) -> bool {
        self.kind == Kind::Rendition
    }

    fn may_be_rendition(&self) -> bool {
        self.is_rendition() || self.is_doubtful()
    }
}

/// Whether a name has no word of a title, as `stream_720p` and `audio` have none.
fn is_bare(name: &[Token]) -> bool {
    name.iter().all(|token| token.kind != Kind::Word)
}

/// Labels and numbers that may name a rendition, or else belong to the title.
pub(super) struct Doubt {
    pub label: String,
    /// The last of its numbers, or 0.
    pub number: u64,
    pub depth: usize,
    /// What else names the rendition.
    pub named: String,
    /// The guess for a log that gives no evidence.
    pub is_likely: bool,
}

pub(super) struct Template {
    /// With `#` for the segment number.
    pub text: String,
    tokens: Vec<Token>,
    file_depth: usize,
    /// That of the lowest folder that is more than filler.
    folder_depth: Option<usize>,
    extension_at: usize,
}

impl Template {
    /// Takes the path on both sides of the segment number.
    pub fn new(before: &str, after: &str) -> Self {
        let text = format!("{before}#{after}");
        let extension_at = before.len() + 1 + after.rfind('.').unwrap_or(after.len());
        let tokens = tokens(&text[..extension_at], before.len());
        let file_depth = tokens.last().map_or(0, |token| token.depth);
        let is_telling = |token: &&Token| token.depth < file_depth && token.kind != Kind::Filler;
        let mut template = Self {
            folder_depth: tokens.iter().rfind(is_telling).map(|token| token.depth),
            text,
            tokens,
            file_depth,
            extension_at,
        };
        template.mark_repeat();
        template.find_rendition();
        template
    }

    fn names(&self) -> impl DoubleEndedIterator<Item = &[Token]> {
        self.tokens.chunk_by(|a, b| a.depth == b.depth)
    }

    fn word(&self, token: &Token) -> &str {
        &self.text[token.place.clone()]
    }

    fn span(&self, tokens: &[Token]) -> &str {
        let ends = tokens.first().zip(tokens.last());
        ends.map_or("", |(first, last)| {
            &self.text[first.place.start..last.place.end]
        })
    }

    fn joined(&self, wanted: fn(&Token) -> bool) -> String {
        let words = self.tokens.iter().filter(|token| wanted(token));
        Vec::from_iter(words.map(|token| self.word(token))).join("_")
    }

    fn mark_repeat(&mut self) {
        let file_at = (self.tokens).partition_point(|token| token.depth < self.file_depth);
        let file = &self.tokens[file_at..];
        let repeated = |folder: &[Token]| {
            // Up to an extension, as in dune.ism.
            let name = self.span(folder).split('.').next()?;
            let count = (1..file.len()).find(|&count| self.span(&file[..count]) == name)?;
            (!is_bare(&file[..count])).then_some(count)
        };
        let count = self.names().rev().skip(1).filter_map(repeated).max();
        for token in &mut self.tokens[file_at..][..count.unwrap_or(0)] {
            token.kind = Kind::Repeat;
        }
    }

    /// Leaves each word a rendition's, a title's or doubtful, going from the file upwards.
    fn find_rendition(&mut self) {
        let is_high_number =
            |t: &Token| t.kind == Kind::Number && Some(t.depth) < self.folder_depth;
        let has_title = self
            .tokens
            .iter()
            .any(|t| t.is_title() || is_high_number(t));
        let mut is_found = false;
        for name in self.tokens.chunk_by_mut(|a, b| a.depth == b.depth).rev() {
            let is_file = name[0].depth == self.file_depth;
            let is_near = is_file || Some(name[0].depth) == self.folder_depth;
            let (is_bare, has_picture) = (is_bare(name), name.iter().any(|t| t.has_picture));
            let number = |token: &Token| self.text[token.place.clone()].parse::<u64>().ok();
            let last_word = name.iter().rposition(|token| token.kind == Kind::Word);
            // In /vod/123/seg1.ts and /show/123/720p_1.ts the number is the title.
            let is_id = !is_file && (is_found || (name.len() == 1 && !has_title));
            let mut follows_rendition = false;
            for index in 0..name.len() {
                let value = number(&name[index]).unwrap_or(0);
                let is_last = Some(index) > last_word;
                // As the first in 1000_2 is.
                let is_numbered_id = value >= MAX_RENDITIONS
                    && (name.get(index + 1).and_then(number)).is_some_and(|n| n < MAX_RENDITIONS);
                let is_stream =
                    is_last && self.text[name[index].place.clone()].starts_with("stream");
                let kind = match name[index].kind {
                    // Muxed with the picture, as in seg-1-v1-a1.ts.
                    Kind::Track(Reason::Audio | Reason::Subtitles) if has_picture => Kind::Filler,
                    Kind::Rendition if is_near || (is_bare && !is_found) => Kind::Rendition,
                    Kind::Quality | Kind::Label if follows_rendition => Kind::Rendition,
                    Kind::Quality if is_near && is_bare => Kind::Rendition,
                    Kind::Label if is_near && (is_bare || is_stream) => Kind::Label,
                    Kind::Number if !is_near || is_id || is_numbered_id => Kind::Word,
                    Kind::Number if is_bare || (is_last && value >= 100) => Kind::Number,
                    Kind::Rendition | Kind::Quality | Kind::Label | Kind::Number => Kind::Word,
                    other => other,
                };
                name[index].kind = kind;
                follows_rendition = kind == Kind::Rendition;
            }
            is_found |= name.iter().any(Token::may_be_rendition);
        }
    }

    pub fn doubt(&self) -> Option<Doubt> {
        let last = self.tokens.iter().rfind(|token| token.is_doubtful())?;
        let numbers = self.tokens.iter().filter(|t| t.kind == Kind::Number);
        let numbers: Vec<u64> =
            (numbers.map(|t| self.word(t).parse().unwrap_or(u64::MAX))).collect();
        let named = self.joined(Token::is_rendition);
        let is_plain = named.is_empty() && self.tokens.iter().any(Token::is_title);
        Some(Doubt {
            label: self.joined(Token::is_doubtful),
            number: numbers.last().copied().unwrap_or(0),
            depth: last.depth,
            is_likely: (numbers.first())
                .is_none_or(|n| HEIGHTS.contains(n) || (*n < MAX_RENDITIONS && is_plain)),
            named,
        })
    }

    pub fn settle_doubt(&mut self, is_rendition: bool) {
        for token in self.tokens.iter_mut().filter(|token| token.is_doubtful()) {
            token.kind = match is_rendition {
                true => Kind::Rendition,
                false => Kind::Word,
            };
        }
    }

    /// Fails unless this is a stream of video segments. With `has_list`, the user has said which
    /// tracks are video.
    pub fn check_video(
        &self,
        has_list: bool,
        leads_to_video: impl Fn(&str) -> bool,
    ) -> Result<(), Reason> {
        match self.other_track(leads_to_video) {
            Some(reason) if !has_list || reason == Reason::Init => Err(reason),
            _ if self.is_whole_file() => Err(Reason::WholeFile),
            _ => Ok(()),
        }
    }

    /// Why this is not a video rendition. A word such as `audio` counts in a name that has no words
    /// of a title, or after a path that `leads_to_video` in other URLs.
    fn other_track(&self, leads_to_video: impl Fn(&str) -> bool) -> Option<Reason> {
        let mut has_picture = false;
        for name in self.names().rev().take(4) {
            has_picture |= name.iter().any(|token| token.has_picture);
            let is_file = name[0].depth == self.file_depth;
            let is_near = is_file || Some(name[0].depth) == self.folder_depth;
            for token in name {
                let reason = match token.kind {
                    Kind::Track(Reason::Init) if !is_file => continue,
                    Kind::Track(Reason::Audio | Reason::Subtitles) if has_picture => continue,
                    Kind::Track(reason) => reason,
                    _ => continue,
                };
                // Higher up, a1 is more likely a shard than a track.
                let is_plain = is_near || is_in(self.span(name), &["audio", "subtitles"]);
                if (is_bare(name) && is_plain) || leads_to_video(&self.text[..token.place.start]) {
                    return Some(reason);
                }
            }
        }
        None
    }

    pub fn has_track_word(&self) -> bool {
        (self.tokens.iter()).any(|token| matches!(token.kind, Kind::Track(_)))
    }

    /// The starts of this path after which another track of the same title could be named.
    pub fn track_places(&self) -> impl Iterator<Item = &str> {
        let is_title = |token: &Token| token.is_title() || token.kind == Kind::Repeat;
        let first = self.tokens.iter().position(is_title);
        let last = self.tokens.iter().rposition(is_title);
        (self.tokens.iter().enumerate())
            .filter(move |&(index, _)| first.is_some_and(|first| index > first))
            .filter(move |&(index, token)| Some(index) > last || token.is_rendition())
            .map(|(_, token)| &self.text[..token.place.start])
    }

    /// Whether it is a plain file such as `1001.mp4`, with nothing to say that it is a segment.
    fn is_whole_file(&self) -> bool {
        let is_of_segment = |token: &Token| match token.depth == self.file_depth {
            true if is_in(self.word(token), &SEGMENT_WORDS) => true,
            false if Some(token.depth) != self.folder_depth => false,
            _ => token.may_be_rendition(),
        };
        is_in(self.extension(), &[".mp4", ".m4v", ".webm"])
            && !self.tokens.iter().any(is_of_segment)
    }

    pub fn extension(&self) -> &str {
        &self.text[self.extension_at..]
    }

    /// The path with `*` for the rendition, which only the streams of one title have in common.
    pub fn title_path(&self) -> String {
        let (mut path, mut from) = (String::with_capacity(self.text.len()), 0);
        let together = |a: &Token, b: &Token| {
            a.depth == b.depth && a.may_be_rendition() && b.may_be_rendition()
        };
        for run in self
            .tokens
            .chunk_by(together)
            .filter(|run| run[0].may_be_rendition())
        {
            path.extend([&self.text[from..run[0].place.start], "*"]);
            from = run[run.len() - 1].place.end;
        }
        path + &self.text[from..]
    }

    /// With any doubt taken as the rendition.
    pub fn rendition(&self) -> String {
        let mut words = Vec::new();
        for name in self
            .names()
            .filter(|name| name.iter().any(Token::may_be_rendition))
        {
            if name[0].depth < self.file_depth && is_bare(name) {
                words.push(self.span(name));
                continue;
            }
            let own = name.iter().filter(|token| token.may_be_rendition());
            let own = own.map(|token| self.word(token));
            let new: Vec<_> = own.filter(|word| !words.contains(word)).collect();
            words.extend(new);
        }
        words.join("_")
    }

    pub fn stream(&self) -> Stream {
        Stream {
            title: self.short_title(),
            full_title: self.title_path(),
            rendition: self.rendition(),
        }
    }

    /// The folders, and what the file's name has of a title.
    fn short_title(&self) -> String {
        let mut parts = Vec::new();
        for name in self.names() {
            if name[0].depth < self.file_depth && !name.iter().any(Token::is_rendition) {
                parts.push(self.span(name));
                continue;
            }
            let mut runs = name.split(|token| {
                matches!(token.kind, Kind::Rendition | Kind::Repeat | Kind::Segment)
            });
            if let Some(mut run) = runs.find(|run| run.iter().any(Token::is_title)) {
                while let [rest @ .., last] = run
                    && is_in(self.word(last), &SEGMENT_WORDS)
                {
                    run = rest;
                }
                parts.push(self.span(run));
            }
        }
        let is_packaging = |part: &mut &str| is_in(part, &["video", "avc1", "hls", "dash", "cmaf"]);
        while parts.len() > 1 && parts.pop_if(is_packaging).is_some() {}
        match parts[..] {
            [] => "/".into(),
            _ => parts.join("/"),
        }
    }
}

/// The words of a path whose segment number is at `segment_at`.
fn tokens(path: &str, segment_at: usize) -> Vec<Token> {
    let bytes = path.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let (mut tokens, mut start, mut depth) = (Vec::<Token>::with_capacity(8), 0, 0);
    for at in 0..=bytes.len() {
        let ends_word = match bytes.get(at) {
            // Not the point in 2.4M.
            Some(b'.') => !(is_digit(at.wrapping_sub(1)) && is_digit(at + 1)),
            None | Some(b'/' | b'_' | b'-' | b'=') => true,
            _ => at == segment_at,
        };
        if !ends_word {
            continue;
        }
        let mut push = |place, (kind, has_picture)| {
            let token = Token {
                place,
                depth,
                kind,
                has_picture,
            };
            tokens.push(token);
        };
        if start < at {
            // Unified Streaming writes video=800000 and audio_eng=128000.
            let (front, back) = (&path[..start], &path[at..]);
            let is_of_track = |name: &str| name.contains("video") || name.contains("audio");
            let is_of_track = || front.rsplit('/').next().is_some_and(is_of_track);
            let meaning = match classify(&path[start..at]) {
                (Kind::Number, _) if front.ends_with('=') && is_of_track() => {
                    (Kind::Rendition, false)
                }
                (Kind::Word, _) if back.starts_with('=') && is_of_track() => (Kind::Filler, false),
                meaning => meaning,
            };
            push(start..at, meaning);
        }
        if at == segment_at {
            push(at..at + 1, (Kind::Segment, false));
        }
        depth += usize::from(at < segment_at && bytes[at] == b'/');
        start = at + 1;
    }
    tokens
}
