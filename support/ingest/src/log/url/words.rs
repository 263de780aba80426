//! What one word of a path may mean, taken by itself.

use crate::log::summary::Reason;

#[rustfmt::skip]
pub(super) const SEGMENT_WORDS: [&str; 9] = [
    "seg", "segment", "chunk", "frag", "fragment", "sequence", "filesequence", "part", "media",
];
/// With the above, words that name neither a title nor a rendition.
#[rustfmt::skip]
const FILLER_WORDS: [&str; 22] = [
    "s", "index", "master", "playlist", "stream", "video", "videos", "out", "output", "data", "av",
    "mp4", "vod", "hls", "dash", "cmaf", "live", "ctvideo", "cfm4s", "cs", "cn", "mpd",
];
#[rustfmt::skip]
const QUALITY_WORDS: [&str; 15] = [
    "lo", "low", "lowest", "mid", "med", "medium", "hi", "high", "highest", "ld", "sd", "hd",
    "fhd", "uhd", "source",
];
#[rustfmt::skip]
const LABEL_SHAPES: [&str; 22] = [
    "#k", "#m", "#hz", "#fps", "v#", "f#", "x#", "q#", "r#", "h#", "avc#", "hevc", "video#",
    "stream#", "level#", "layer#", "gear#", "rep#", "quality#", "rendition#", "variant#",
    "profile#",
];
const INIT_WORDS: [&str; 4] = ["init", "initialization", "header", "cinit"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Part of a title.
    Word,
    Filler,
    /// A file's copy of the name of its folder.
    Repeat,
    /// A picture size or a bit rate, or what has been found to name a rendition.
    Rendition,
    /// Such as `low`, which names a rendition unless it is in a title such as `high-noon`.
    Quality,
    /// These two, as in `v3` and `3`, number renditions on some sites and episodes on others.
    Label,
    Number,
    /// Such as `audio`, which may also be a word in a title.
    Track(Reason),
    /// The place of the segment number.
    Segment,
}

pub(super) fn is_in(word: &str, words: &[&str]) -> bool {
    words.iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// The word in lower case, with `#` for each number: `#x#` for `640x360`.
pub(super) fn shape(word: &str) -> String {
    let mut shape = String::with_capacity(word.len());
    for c in word.chars() {
        match c {
            '0'..='9' | '.' if shape.ends_with('#') => {}
            '0'..='9' => shape.push('#'),
            _ => shape.push(c.to_ascii_lowercase()),
        }
    }
    shape
}

/// The kind of a word, and whether it says that there is a picture.
pub(super) fn classify(word: &str) -> (Kind, bool) {
    let shape = shape(word);
    let is_size = matches!(&*shape, "#p" | "#p#" | "#x#" | "#x#p") && word.len() >= 4;
    let kind = match &*shape {
        _ if is_size => Kind::Rendition,
        "#" => Kind::Number,
        "#bps" | "#kbps" | "#kbit" | "#mbps" => Kind::Rendition,
        "#k" if word.len() >= 4 => Kind::Rendition,
        "b#" if word.len() >= 6 => Kind::Rendition,
        // Wowza's representation id.
        _ if shape.starts_with("ridp#") => Kind::Rendition,
        _ if LABEL_SHAPES.contains(&&*shape) => Kind::Label,
        "a#" => Kind::Track(Reason::Audio),
        _ if is_in(word, &SEGMENT_WORDS) || is_in(word, &FILLER_WORDS) => Kind::Filler,
        _ if is_in(word, &QUALITY_WORDS) => Kind::Quality,
        _ => match shape.trim_end_matches('#') {
            "audio" | "aac" | "ctaudio" => Kind::Track(Reason::Audio),
            "subtitle" | "subtitles" | "subs" | "textstream" | "captions" => {
                Kind::Track(Reason::Subtitles)
            }
            "iframe" | "iframes" | "keyframes" | "trickplay" | "trickmode" => {
                Kind::Track(Reason::KeyFramesOnly)
            }
            letters if INIT_WORDS.contains(&letters) => Kind::Track(Reason::Init),
            _ => Kind::Word,
        },
    };
    let says_video = matches!(&*shape, "video" | "video#" | "v#" | "h#" | "avc#" | "hevc");
    (kind, is_size || says_video)
}

pub(super) fn is_init(stem: &str) -> bool {
    (stem.split(|c: char| !c.is_alphabetic())).any(|word| is_in(word, &INIT_WORDS))
}

/// Why a rendition that a pattern found is not video, if it is not.
pub(super) fn other_track(title: &str, rendition: &str) -> Option<Reason> {
    // Bento4 writes dune/audio/en/mp4a, so the title may have taken the folder that tells.
    let folders = title.split('/').skip(1);
    let folders = folders.filter(|name| is_in(name, &["audio", "subtitles"]));
    let words = (rendition.split(|c: char| !c.is_alphanumeric())).chain(folders);
    let words: Vec<_> = words.map(classify).collect();
    let has_picture = words.iter().any(|word| word.1);
    words.iter().find_map(|word| match word.0 {
        Kind::Track(reason) if reason == Reason::KeyFramesOnly || !has_picture => Some(reason),
        _ => None,
    })
}
