//! HLS master playlists (RFC 8216).

use std::collections::BTreeMap;

use m3u8_rs::VariantStream;

use super::{Ladder, Rendition, lacks_video};
use crate::error::{Error, Result, bail};

const STREAM_TAG: &str = "#EXT-X-STREAM-INF:";

pub(super) fn parse(text: &str) -> Result<Ladder> {
    let mut streams = streams(text)?;
    if streams.is_empty() && text.contains("#EXTINF") {
        bail!(
            "it is a media playlist, which lists the segments of one rendition and holds no \
             ladder; give the master playlist"
        );
    }
    streams.retain(|stream| !stream.codecs.as_deref().is_some_and(lacks_video));
    if streams.is_empty() {
        bail!("it lists no video stream, and so holds no ladder");
    }

    let mut notes = Vec::new();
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
        let known = lowest.entry(&stream.uri).or_insert(bps);
        *known = bps.min(*known);
    }
    let renditions = lowest.into_iter().map(|(uri, bps)| Rendition {
        bps: bps as f64,
        name: uri.split('?').next().unwrap_or(uri).into(),
    });
    Ok(Ladder::new(renditions.collect(), None, notes))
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
