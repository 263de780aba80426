//! HLS master playlists (RFC 8216).

use std::collections::BTreeMap;

use m3u8_rs::VariantStream;

use super::Ladder;
use super::codecs::has_video;
use crate::error::{Error, Result, bail, quoted};

const STREAM_TAG: &str = "#EXT-X-STREAM-INF:";
/// Stereo AAC and MP3 go no higher.
const MAX_AUDIO_BPS: u64 = 320_000;

pub(super) fn parse(text: &str) -> Result<Ladder> {
    let mut streams = streams(text)?;
    if streams.is_empty() && text.contains("#EXTINF") {
        bail!(
            "it is a media playlist, which lists the segments of one rendition and holds no \
             ladder; give the master playlist"
        );
    }
    let mut notes = Vec::new();
    let any_picture = streams
        .iter()
        .any(|it| stated_video(it).unwrap_or_else(|| shows_picture(it)));
    streams.retain(|stream| {
        stated_video(stream).unwrap_or_else(|| guess_is_video(stream, any_picture, &mut notes))
    });
    if streams.is_empty() {
        bail!("it lists no video stream, and so holds no ladder");
    }

    let averages = streams
        .iter()
        .all(|s| s.average_bandwidth.is_some_and(|bps| bps > 0));
    if !averages {
        notes.push(
            "The playlist gives peak rates (BANDWIDTH) and not averages, so sizes and traffic \
             may come out high."
                .into(),
        );
    }
    // A stream listed once for each audio group counts once, with its lightest audio.
    let mut lowest = BTreeMap::new();
    for stream in &streams {
        let bps = stream.average_bandwidth.filter(|_| averages);
        let bps = bps.unwrap_or(stream.bandwidth);
        let known = lowest.entry(video_identity(stream)).or_insert(bps);
        *known = bps.min(*known);
    }
    let rates_bps = lowest.into_values().map(|bps| bps as f64);
    Ok(Ladder::new(rates_bps.collect(), None, notes))
}

/// What the listings of one video stream have in common: the picture, and the URL apart from a
/// parameter that picks the audio group, such as `a=surround` or `audio_group=aac`.
fn video_identity(stream: &VariantStream) -> impl Ord {
    let picks_audio = |item: &&str| {
        item.split_once('=').is_some_and(|(name, value)| {
            let name = name.to_ascii_lowercase();
            let is_audio =
                name == "a" || ["aud", "group", "lang"].iter().any(|it| name.contains(it));
            is_audio && Some(value) == stream.audio.as_deref()
        })
    };
    let items = stream.uri.split(['?', '&', ';', '(', ',', ')']);
    let url: Vec<_> = items.filter(|item| !picks_audio(item)).collect();
    let size = stream.resolution.map(|size| (size.width, size.height));
    (url, size, stream.frame_rate.map(f64::to_bits))
}

fn stated_video(stream: &VariantStream) -> Option<bool> {
    has_video(stream.codecs.as_deref()?)
}

fn shows_picture(stream: &VariantStream) -> bool {
    let has_size = stream.resolution.is_some_and(|size| size.width > 0);
    has_size || stream.frame_rate.is_some() || stream.video.is_some()
}

/// For a stream whose CODECS are missing or unknown. It is audio if its URL says so, or if it has no
/// picture where others have, unless it names no codec and is too fast for stereo.
fn guess_is_video(stream: &VariantStream, any_picture: bool, notes: &mut Vec<String>) -> bool {
    if shows_picture(stream) || (stream.codecs.is_none() && stream.bandwidth > MAX_AUDIO_BPS) {
        return true;
    }
    let url = path(stream).to_ascii_lowercase();
    // Packagers name both tracks, as in audio=64000-video=200000.m3u8.
    let says_audio = url.rfind("audio") > url.rfind("video");
    let is_video = !says_audio && !any_picture;
    notes.push(format!(
        "{} has no known CODECS and no RESOLUTION, and was {}; --ladder also takes a list of rates.",
        quoted(path(stream)),
        if is_video {
            "counted as video"
        } else {
            "left out as audio"
        }
    ));
    is_video
}

/// The URL without its query, which may hold a token.
fn path(stream: &VariantStream) -> &str {
    stream.uri.split('?').next().unwrap_or(&stream.uri)
}

/// Parses each stream alone: given a whole playlist, m3u8-rs drops a damaged one without a word.
fn streams(text: &str) -> Result<Vec<VariantStream>> {
    let terminator = if text.contains('\n') { '\n' } else { '\r' };
    let mut lines = (1..).zip(text.split(terminator).map(str::trim));
    let mut streams = Vec::new();
    while let Some((number, tag)) = lines.find(|(_, line)| line.starts_with(STREAM_TAG)) {
        let failed = |cause| Error::new(format_args!("this stream {cause}")).at_line(number);
        let is_uri = |line: &str| !line.is_empty() && !line.starts_with('#');
        let uri = match lines.find(|(_, line)| is_uri(line) || line.starts_with(STREAM_TAG)) {
            Some((_, uri)) if is_uri(uri) => uri,
            _ => return Err(failed("has no URL after it")),
        };
        let alone = format!("#EXTM3U\n{tag}\n{uri}\n");
        let playlist = m3u8_rs::parse_master_playlist_res(alone.as_bytes()).ok();
        match playlist.and_then(|mut playlist| playlist.variants.pop()) {
            Some(stream) if stream.bandwidth > 0 && stream.uri == uri => streams.push(stream),
            _ => {
                return Err(failed(
                    "has no BANDWIDTH above zero, or a malformed attribute",
                ));
            }
        }
    }
    Ok(streams)
}
