//! The quick part of guessing, done for every line: the kind of file, and its segment number.

use crate::lines::digits;
use crate::log::summary::Reason;

/// Stands for the segment number in a stream's key. No URL has it, as it starts the query.
pub(super) const NUMBER_MARK: u8 = b'?';

/// A path, cut round its segment number.
pub(super) struct FileName<'a> {
    folder: &'a [u8],
    before: &'a [u8],
    pub segment: u64,
    after: &'a [u8],
}

impl<'a> FileName<'a> {
    #[inline]
    pub fn split(path: &'a [u8]) -> Result<Self, Reason> {
        let (folder, name) = path.split_at(memchr::memrchr(b'/', path).map_or(0, |at| at + 1));
        let dot = name.iter().rposition(|&byte| byte == b'.');
        let (stem, extension) = name.split_at(dot.ok_or(Reason::NotVideo)?);
        let without_number = match extension {
            b".ts" | b".TS" | b".m2ts" | b".mts" => Reason::WholeFile,
            b".m4s" | b".cmfv" | b".dash" | b".fmp4" | b".m4f" => Reason::Init,
            b".mp4" | b".m4v" | b".webm" | b".MP4" => Reason::WholeFile,
            b".m3u8" | b".mpd" | b".m3u" | b".f4m" => return Err(Reason::Playlist),
            b".aac" | b".m4a" | b".mp3" | b".ac3" | b".ec3" | b".cmfa" | b".opus" | b".weba" => {
                return Err(Reason::Audio);
            }
            b".vtt" | b".webvtt" | b".srt" | b".ttml" | b".dfxp" | b".cmft" => {
                return Err(Reason::Subtitles);
            }
            b".mov" | b".mkv" | b".avi" | b".flv" => return Err(Reason::WholeFile),
            _ => return Err(Reason::NotVideo),
        };
        let Some((start, end)) = segment_number(stem) else {
            let is_init = super::words::is_init(&String::from_utf8_lossy(stem));
            return Err(if is_init {
                Reason::Init
            } else {
                without_number
            });
        };
        Ok(Self {
            folder,
            before: &name[..start],
            segment: digits(&name[start..end]).ok_or(Reason::Unmatched)?,
            after: &name[end..],
        })
    }

    /// The path without its number and without what belongs to one viewer's session.
    #[inline]
    pub fn write_key(&self, key: &mut Vec<u8>) {
        if memchr::memchr2(b'=', b'%', self.folder).is_some() {
            let folders = self.folder.split_inclusive(|&byte| byte == b'/');
            key.extend(folders.filter(|folder| !is_token(folder)).flatten());
        } else {
            key.extend_from_slice(self.folder);
        }
        // Wowza writes the session into the name: media_w1359287668_b800000_12.ts.
        let before = match self.before.strip_prefix(b"media_w") {
            Some(rest @ [b'0'..=b'9', ..]) => {
                &rest[rest.iter().take_while(|b| b.is_ascii_digit()).count()..]
            }
            _ => self.before,
        };
        key.extend_from_slice(before);
        key.push(NUMBER_MARK);
        key.extend_from_slice(self.after);
    }
}

/// The last number that stands by itself, unlike those in `720p`, `-v1` and `video=800000`.
#[inline]
fn segment_number(stem: &[u8]) -> Option<(usize, usize)> {
    // Akamai has it first: segment12_3_av.ts.
    if let Some(rest @ [b'0'..=b'9', ..]) = stem.strip_prefix(b"segment")
        && rest.ends_with(b"_av")
    {
        return Some((
            7,
            7 + rest.iter().take_while(|b| b.is_ascii_digit()).count(),
        ));
    }
    let mut rest = stem;
    loop {
        let end = rest.iter().rposition(u8::is_ascii_digit)? + 1;
        let start = rest[..end]
            .iter()
            .rposition(|b| !b.is_ascii_digit())
            .map_or(0, |at| at + 1);
        rest = &stem[..start];
        let is_tagged = match rest {
            [.., b'='] | [.., b'-', b'v' | b'a' | b'f' | b'x'] => true,
            [.., width, b'x'] => width.is_ascii_digit(),
            _ => false,
        };
        if !is_tagged && !stem.get(end).is_some_and(u8::is_ascii_alphabetic) {
            return Some((start, end));
        }
    }
}

/// A folder that signs the URL, such as `exp=1700000000~hmac=5f2c`.
fn is_token(folder: &[u8]) -> bool {
    let folder = super::decoded(folder).to_ascii_lowercase();
    let marks = [
        "token=",
        "hmac=",
        "hdntl=",
        "hdnts=",
        "exp=",
        "expires=",
        "sig=",
        "signature=",
    ];
    marks.iter().any(|mark| folder.contains(mark))
}
