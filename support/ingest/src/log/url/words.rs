//! The words of a path, and what each suggests. This decides only where behaviour shows nothing.

use reelcache_segment_url::path_of;

use crate::log::secret::{is_code, is_signature};
use crate::log::summary::Reason;
use crate::timestamp;

const SEPARATORS: [char; 10] = ['/', '_', '-', '.', '=', '(', ')', ',', '~', ':'];

#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub separator: &'a str,
    pub text: &'a str,
    /// The number that it ends with, and its length in bytes. A date counts in seconds.
    pub number: Option<(u64, usize)>,
}

/// Cuts a path at its separators. A date, a UUID and a signing folder are one word each.
pub fn words(mut rest: &str) -> Vec<Word<'_>> {
    let mut words = Vec::with_capacity(12);
    while !rest.is_empty() {
        let (separator, after) = rest.split_at(rest.starts_with(SEPARATORS).into());
        let name = after.split('/').next().unwrap_or_default();
        let is_uuid = name.len() >= 36
            && [8, 13, 18, 23]
                .iter()
                .all(|&at| name.as_bytes()[at] == b'-');
        let end = after.find(SEPARATORS).unwrap_or(after.len());
        let letters = after[..end]
            .find(|c: char| c.is_ascii_digit())
            .unwrap_or(end);
        let digits = after[..end]
            .bytes()
            .rev()
            .take_while(u8::is_ascii_digit)
            .count();
        let (end, number) = match date(&after[letters..]) {
            _ if separator == "/" && name != after && is_signature(name) => (name.len(), None),
            _ if is_uuid && name.is_ascii() && is_code(&name[..36]) => (36, None),
            Some((seconds, length, _)) => (letters + length, Some((seconds, length))),
            None => (
                end,
                crate::lines::digits(&after.as_bytes()[end - digits..end]).map(|n| (n, digits)),
            ),
        };
        words.push(Word {
            separator,
            text: &after[..end],
            number,
        });
        rest = &after[end..];
    }
    words
}

/// The date and time that `text` starts with: its seconds since 1970, length and `strftime` format.
pub fn date(text: &str) -> Option<(u64, usize, String)> {
    let (mut rest, mut digits, mut format) =
        (text.strip_prefix("20")?, b"20".to_vec(), String::new());
    for letter in ["%Y", "%m", "%d", "%H", "%M", "%S"] {
        let (separator, after) =
            rest.split_at(rest.starts_with(['/', '-', '_', 'T', ':', '.']).into());
        digits.extend(after.get(..2)?.bytes());
        format.extend([separator, letter]);
        rest = &after[2..];
    }
    let seconds = timestamp::compact(digits.first_chunk()?, digits.last_chunk()?)?;
    let is_whole = format.starts_with('%') && !rest.starts_with(|c: char| c.is_ascii_digit());
    is_whole.then_some((seconds as u64, text.len() - rest.len(), format))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Part of a title.
    Plain,
    /// Such as `seg`.
    Segment,
    /// Such as `index`, which names neither a title nor a rendition.
    Filler,
    /// A picture size.
    Picture,
    Rate,
    /// Such as `v3` and `low`, which name renditions on some sites and titles on others.
    Label,
    Number,
    Track(Reason),
}

/// In lower case, with `#` for each number.
#[rustfmt::skip]
const VOCABULARY: [(Kind, &str); 9] = [
    (Kind::Segment, "seg segment chunk frag fragment fragments sequence filesequence part media"),
    (Kind::Filler, "s index master playlist stream video videos out output data av mp# m#s ts vod hls dash \
        cmaf live cfm#s cs cn mpd llhls"),
    (Kind::Picture, "#p #p# #x# #x#p #p#kbps"),
    (Kind::Rate, "#bps #kbps #kbit #mbps #k b#"),
    (Kind::Label, "lo low lowest mid med medium hi high highest ld sd hd fhd uhd source original mobile #m #fps \
        v# f# x# q# r# s# h# avc# hevc video# stream# index# level# layer# gear# rep# quality# rendition# variant# profile#"),
    (Kind::Track(Reason::Audio), "a# audio audio# aac ctaudio"),
    (Kind::Track(Reason::Subtitles), "subtitle subtitles subs textstream captions"),
    (Kind::Track(Reason::KeyFramesOnly), "iframe iframes keyframes trickplay trickmode"),
    (Kind::Track(Reason::Init), "init init# initialization header cinit"),
];

pub fn is_in(word: &str, words: &str) -> bool {
    words
        .split(' ')
        .any(|known| word.eq_ignore_ascii_case(known))
}

pub fn kind(word: &str) -> Kind {
    let digit = |byte: u8| {
        if byte.is_ascii_digit() {
            b'#'
        } else {
            byte.to_ascii_lowercase()
        }
    };
    let mut shape: Vec<_> = word.bytes().map(digit).collect();
    shape.dedup_by(|a, b| (*a, *b) == (b'#', b'#'));
    match KINDS.get(&shape[..]) {
        Some(Kind::Picture | Kind::Rate) if word.len() < if shape == b"b#" { 6 } else { 4 } => {
            Kind::Label
        }
        Some(&kind) => kind,
        None if shape == b"#" => Kind::Number,
        None if word.is_empty() => Kind::Filler,
        None => Kind::Plain,
    }
}

static KINDS: std::sync::LazyLock<foldhash::HashMap<&[u8], Kind>> =
    std::sync::LazyLock::new(|| {
        let entries = |&(kind, words): &(Kind, &'static str)| {
            words.split(' ').map(move |word| (word.as_bytes(), kind))
        };
        VOCABULARY.iter().flat_map(entries).collect()
    });

/// Why the words of a path, or of a rendition's name, say that it is not video. A word such as
/// `audio` counts in a name that has no word of a title, and not before a word for the picture.
pub fn other_track(path: &str, is_rendition: bool) -> Option<Reason> {
    let words = words(path);
    let is_picture = |word: &Word| {
        let stem = word.text.trim_end_matches(char::is_numeric);
        kind(word.text) == Kind::Picture
            || is_in(stem, "video avc hevc")
            || is_in(word.text, "h264 h265")
            || stem == "v" && word.text != stem
    };
    // A language, a codec, a key and the segment's own word say nothing of a title.
    let is_plain = |word: &Word| {
        let stem = word.text.trim_end_matches(char::is_numeric);
        word.text.len() > 3
            && [word.text, stem].map(kind) == [Kind::Plain; 2]
            && !is_code(word.text)
    };
    let mut has_picture = false;
    for (height, name) in words
        .chunk_by(|_, next| next.separator != "/")
        .rev()
        .take(4)
        .enumerate()
    {
        has_picture |= name.iter().any(is_picture);
        for (index, word) in name.iter().enumerate() {
            let Kind::Track(reason) = kind(word.text) else {
                continue;
            };
            let is_audio = is_in(word.text, "audio ctaudio");
            let counts = match height {
                _ if is_rendition => true,
                0 if is_audio => !name[index..].iter().any(is_plain),
                0 | 1 => {
                    !name.iter().any(is_plain)
                        && name[..index]
                            .iter()
                            .all(|word| word.text.len() != 3 || kind(word.text) != Kind::Plain)
                        && (height == 0 || reason != Reason::Init)
                }
                _ => name.len() == 1 && is_in(word.text, "audio subtitles"),
            };
            if counts && (!has_picture || matches!(reason, Reason::KeyFramesOnly | Reason::Init)) {
                return Some(reason);
            }
        }
    }
    None
}

#[inline]
pub fn extension(path: &[u8]) -> &[u8] {
    let dot = path.iter().rposition(|byte| matches!(byte, b'.' | b'/'));
    dot.filter(|&dot| path[dot] == b'.')
        .map_or(b"", |dot| &path[dot + 1..])
}

/// What the extension says, if the file is plainly not meant as a video segment.
#[inline]
#[rustfmt::skip]
pub fn other_file(path: &[u8]) -> Option<Reason> {
    Some(match extension(path) {
        b"m3u8" | b"mpd" | b"m3u" | b"f4m" => Reason::Playlist,
        b"aac" | b"m4a" | b"mp3" | b"ac3" | b"ec3" | b"cmfa" | b"opus" | b"weba" => Reason::Audio,
        b"vtt" | b"webvtt" | b"srt" | b"ttml" | b"dfxp" | b"cmft" => Reason::Subtitles,
        b"jpg" | b"jpeg" | b"png" | b"webp" | b"gif" | b"svg" | b"ico" | b"css" | b"js" | b"json" | b"html"
        | b"xml" | b"woff2" | b"key" | b"pdf" | b"zip" => Reason::NotVideo,
        _ if path.ends_with(b"/Manifest") => Reason::Playlist,
        _ => return None,
    })
}

pub const SEGMENT_EXTENSIONS: &str = "ts m2ts mts m4s cmfv dash fmp4 m4f";
pub const FILE_EXTENSIONS: &str = "mp4 m4v webm mov mkv avi flv";

/// Why no pattern was learnt for a URL.
pub fn why_unread(url: &[u8], bytes: u64) -> Reason {
    let path = String::from_utf8_lossy(path_of(url));
    let extension = String::from_utf8_lossy(extension(path.as_bytes()));
    let is_large = bytes >= 100_000;
    match other_track(&path, false) {
        Some(reason) => reason,
        None if !is_large && is_in(&extension, "m4s cmfv dash fmp4 m4f") => Reason::Init,
        None if is_in(&extension, SEGMENT_EXTENSIONS) || is_in(&extension, FILE_EXTENSIONS) => {
            Reason::WholeFile
        }
        None if is_large => Reason::Unmatched,
        None => Reason::NotVideo,
    }
}
