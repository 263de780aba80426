//! The slow part of guessing, done once for each stream: which words of a path name the title,
//! which the rendition, and which say that it is not video.

use super::file_name::NUMBER_MARK;
use super::{Stream, decoded};
use crate::log::summary::Reason;

const SEGMENT_WORDS: [&str; 9] = [
    "seg",
    "segment",
    "chunk",
    "frag",
    "fragment",
    "sequence",
    "filesequence",
    "part",
    "media",
];
/// With the above, words that name neither a title nor a rendition.
const FILLER_WORDS: [&str; 16] = [
    "s", "index", "master", "playlist", "stream", "video", "videos", "out", "output", "data", "av",
    "mp4", "vod", "hls", "dash", "live",
];
const QUALITY_WORDS: [&str; 15] = [
    "lo", "low", "lowest", "mid", "med", "medium", "hi", "high", "highest", "ld", "sd", "hd",
    "fhd", "uhd", "source",
];
const HEIGHTS: [u64; 11] = [144, 240, 270, 360, 432, 480, 540, 720, 1080, 1440, 2160];

fn tokens(name: &str) -> impl Iterator<Item = &str> {
    name.split(['_', '-', '.'])
        .filter(|token| !token.is_empty())
}

fn is_in(token: &str, words: &[&str]) -> bool {
    words.iter().any(|word| token.eq_ignore_ascii_case(word))
}

fn has_word(name: &str, words: &[&str]) -> bool {
    (name.split(|c: char| !c.is_alphabetic())).any(|word| is_in(word, words))
}

fn is_filler(token: &str) -> bool {
    is_in(token, &SEGMENT_WORDS) || is_in(token, &FILLER_WORDS)
}

/// The token in lower case, with `#` for each number: `#x#` for `640x360`.
fn shape(token: &str) -> String {
    let mut shape = String::new();
    for c in token.chars() {
        match c {
            '0'..='9' if shape.ends_with('#') => {}
            '0'..='9' => shape.push('#'),
            _ => shape.push(c.to_ascii_lowercase()),
        }
    }
    shape
}

fn is_picture_size(token: &str) -> bool {
    matches!(&*shape(token), "#p" | "#p#" | "#x#") && token.len() >= 4
}

/// Names a rendition wherever it stands.
fn is_surely_rendition(token: &str) -> bool {
    match &*shape(token) {
        "#kbps" | "#bps" | "#kbit" | "video=#" | "stream#" => true,
        "#k" => token.len() >= 4,
        "b#" => token.len() >= 6,
        _ => is_picture_size(token),
    }
}

/// Names a rendition unless it is part of a longer name, as in `high-noon`.
fn may_be_rendition(token: &str) -> bool {
    let shapes = [
        "#",
        "#k",
        "#m",
        "v#",
        "f#",
        "a#",
        "x#",
        "q#",
        "r#",
        "video#",
        "level#",
        "layer#",
        "gear#",
        "rep#",
        "quality#",
        "rendition#",
        "variant#",
        "profile#",
        "h#",
        "avc#",
    ];
    shapes.contains(&&*shape(token)) || is_in(token, &QUALITY_WORDS) || token.contains('=')
}

pub(super) fn is_init(stem: &str) -> bool {
    has_word(stem, &["init", "initialization", "header"])
}

/// Why a file, folder or rendition of this name is not a video rendition, if it is not.
pub(super) fn other_track(name: &str) -> Option<Reason> {
    let has_shape = |wanted: &str| tokens(name).any(|token| shape(token) == wanted);
    let has_video =
        has_word(name, &["video"]) || has_shape("v#") || tokens(name).any(is_picture_size);
    if has_word(
        name,
        &["iframe", "iframes", "keyframes", "trickplay", "trickmode"],
    ) {
        Some(Reason::KeyFramesOnly)
    } else if has_video {
        None
    } else if has_word(name, &["audio", "aac"]) || has_shape("a#") {
        Some(Reason::Audio)
    } else {
        has_word(
            name,
            &["subtitle", "subtitles", "subs", "textstream", "captions"],
        )
        .then_some(Reason::Subtitles)
    }
}

/// Sorts the tokens of a folder or file name into those of the title and those of the rendition.
fn divide(name: &str) -> (Vec<&str>, Vec<&str>) {
    let tokens: Vec<_> = tokens(name).filter(|token| !is_filler(token)).collect();
    let is_rendition = |token: &&str| is_surely_rendition(token) || may_be_rendition(token);
    if tokens.iter().all(is_rendition) {
        return (Vec::new(), tokens);
    }
    let ends_in_height = |index: usize| {
        index + 1 == tokens.len() && tokens[index].parse().is_ok_and(|n| HEIGHTS.contains(&n))
    };
    let (rendition, title): (Vec<_>, Vec<_>) = (0..tokens.len()).partition(|&index| {
        is_surely_rendition(tokens[index]) || tokens[index].contains('=') || ends_in_height(index)
    });
    let pick = |indices: Vec<usize>| indices.into_iter().map(|index| tokens[index]).collect();
    (pick(title), pick(rendition))
}

/// Names the stream whose URLs have this key. With `has_list`, the user has said what is video.
pub(super) fn name_stream(key: &[u8], has_list: bool) -> Result<Stream, Reason> {
    let mark = memchr::memchr(NUMBER_MARK, key).unwrap_or(0);
    let path = decoded(&[&key[..mark], b"_", &key[mark + 1..]].concat());
    let mut folders: Vec<_> = path.split('/').filter(|name| !name.is_empty()).collect();
    let file = folders.pop().unwrap_or("");
    let (stem, extension) = file.rsplit_once('.').unwrap_or((file, ""));
    if is_init(stem) {
        return Err(Reason::Init);
    }
    // Bento4 writes audio/en/mp4a/seg-1.m4s. Higher up, only a whole name counts.
    let track_folders = (folders.iter().rev().take(3).enumerate())
        .filter(|&(depth, name)| depth == 0 || is_in(name, &["audio", "subtitles"]));
    let other = other_track(stem).or_else(|| {
        track_folders
            .into_iter()
            .find_map(|(_, name)| other_track(name))
    });
    if let Some(reason) = other.filter(|_| !has_list) {
        return Err(reason);
    }

    let (file_title, file_rendition) = divide(stem);
    let (mut folder_title, mut rendition) = (Vec::new(), Vec::new());
    let mut whole_folder = None;
    if let [above @ .., last] = &folders[..] {
        let (title, named) = divide(last);
        // In /vod/123/seg1.ts and /show/123/720p_1.ts the number is the title.
        let is_id = shape(last) == "#"
            && (!file_rendition.is_empty() || above.iter().all(|name| is_filler(name)));
        if !named.is_empty() && !is_id {
            whole_folder = title.is_empty().then_some(*last);
            (folder_title, rendition) = (title, named);
            folders.pop();
        }
    }
    let added: Vec<_> = file_rendition
        .into_iter()
        .filter(|token| !rendition.contains(token))
        .collect();
    let rendition = [whole_folder.map_or(rendition, |name| vec![name]), added]
        .concat()
        .join("_");
    let is_plain_file = is_in(extension, &["mp4", "m4v", "webm"]);
    if is_plain_file && rendition.is_empty() && !has_word(stem, &SEGMENT_WORDS) {
        return Err(Reason::WholeFile);
    }

    let mut title: Vec<String> = folders.into_iter().map(String::from).collect();
    for part in [folder_title, file_title] {
        // A file often repeats the name of its folder.
        let repeats = title.last().is_some_and(|last| {
            tokens(last)
                .filter(|t| !is_filler(t))
                .eq(part.iter().copied())
        });
        if !part.is_empty() && !repeats {
            title.push(part.join("_"));
        }
    }
    Ok(Stream {
        title: if title.is_empty() {
            "/".into()
        } else {
            title.join("/")
        },
        rendition,
        extension: format!(".{extension}"),
    })
}
