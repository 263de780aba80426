//! The quick part of guessing, done for every line: the kind of file, and its segment number.

use crate::lines::digits;
use crate::log::summary::Reason;
use crate::timestamp;

/// Stands for the segment number in a stream's key. No URL has it, as it starts the query.
pub(super) const NUMBER_MARK: u8 = b'?';

/// A path, cut round its segment number.
pub(super) struct FileName<'a> {
    folder: &'a [u8],
    before: &'a [u8],
    pub segment: u64,
    /// The number's digits if it has a leading zero, or else 0.
    width: u8,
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
        let (start, segment) = match date_and_time(&stem[..end], end - start) {
            Some(dated) => dated,
            None => (start, digits(&name[start..end]).ok_or(Reason::Unmatched)?),
        };
        let is_padded = name[start] == b'0' && end - start > 1;
        Ok(Self {
            folder,
            before: &name[..start],
            segment,
            width: if is_padded { (end - start) as u8 } else { 0 },
            after: &name[end..],
        })
    }

    /// The path without its number and without what belongs to one viewer, and then the width.
    #[inline]
    pub fn write_key(&self, key: &mut Vec<u8>) {
        super::token::write_unsigned(self.folder, key);
        let is_wowza = self.before.starts_with(b"media") || self.after.ends_with(b"_mpd.m4s");
        let write = |text, key: &mut Vec<u8>| match is_wowza {
            true => write_without_session(text, key),
            false => key.extend_from_slice(text),
        };
        write(self.before, key);
        key.push(NUMBER_MARK);
        write(self.after, key);
        key.push(self.width);
    }
}

/// Wowza writes the session into the name: `media_w1359287668_b800000_12.ts`.
fn write_without_session(text: &[u8], key: &mut Vec<u8>) {
    let session = |at: usize| {
        let rest = text[at..].strip_prefix(b"_w")?;
        let (number, rest) = rest.split_at(rest.iter().position(|b| !b.is_ascii_digit())?);
        (number.len() >= 5 && rest[0] == b'_').then_some((at, rest))
    };
    match (0..text.len()).find_map(session) {
        Some((at, rest)) => key.extend(text[..at].iter().chain(rest)),
        None => key.extend_from_slice(text),
    }
}

/// Where a closing `20260305T200003` or `20260305200003` starts, and its seconds since 1970.
#[inline]
fn date_and_time(text: &[u8], last_digits: usize) -> Option<(usize, u64)> {
    let start = match last_digits {
        6 if text[..text.len() - 6].ends_with(b"T") => text.len().checked_sub(15)?,
        14 => text.len() - 14,
        _ => return None,
    };
    let date = text[start..]
        .first_chunk()
        .filter(|date| date.starts_with(b"20"))?;
    Some((start, timestamp::compact(date, text.last_chunk()?)? as u64))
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
    // In Wowza's DASH the session comes last: chunk_ctvideo_cs360000_w1716892166_mpd.m4s.
    if stem.ends_with(b"_mpd") {
        let is_tag = |text: &[u8]| matches!(text, [b'_', b'c', b's' | b'n', b'0'..=b'9']);
        if let Some(at) = stem.windows(4).rposition(is_tag) {
            let length = stem[at + 3..]
                .iter()
                .take_while(|b| b.is_ascii_digit())
                .count();
            return Some((at + 3, at + 3 + length));
        }
    }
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
