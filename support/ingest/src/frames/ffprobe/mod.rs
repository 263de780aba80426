//! What ffprobe prints for `-show_packets` or `-show_frames`, whole or cut by `-show_entries`.

mod keyed;
mod unkeyed;

use super::{Frames, SizeUnit, Unit};
use crate::error::{Result, bail};
use crate::sheet::SheetOptions;

const ADVICE: &str = "run: ffprobe -v error -select_streams v:0 -show_packets -of json FILE";

/// One packet or frame, with whatever was printed of it.
#[derive(Clone, Default)]
struct Record {
    video: Option<bool>,
    stream: Option<u64>,
    size: Option<u64>,
    offset: Option<u64>,
    time_s: Option<f64>,
    key: Option<bool>,
    /// `I`, `P` or `B`. Only decoded frames have it.
    picture: Option<u8>,
    /// Decoded frames come in display order.
    decoded: bool,
}

/// `None` if the text is not ffprobe's.
pub(super) fn read(text: &str, options: &SheetOptions) -> Result<Option<Frames>> {
    let mut frames = Frames::new(Unit::Stated(SizeUnit::Bytes));
    frames.is_time_unit_stated = true;
    let text_start = text.trim_start();
    let mut records = if text_start.starts_with('{') {
        keyed::from_json(text)?
    } else if keyed::recognises(text_start) {
        keyed::from_lines(text)
    } else if unkeyed::recognises(text_start) {
        unkeyed::from_csv(text, options, &mut frames.notes)?
    } else {
        return Ok(None);
    };
    keep_one_listing(&mut records, |record| record);
    keep_first_video(&mut records, &mut frames.notes)?;
    if records.first().is_some_and(|first| first.decoded) {
        restore_decoding_order(&mut records, &mut frames.notes);
    }
    for (index, record) in records.iter().enumerate() {
        let Some(size) = record.size else {
            bail!("frame {index} has no size; {ADVICE}");
        };
        let key = record.key.unwrap_or(record.picture == Some(b'I'));
        frames.push(size as f64, key, record.time_s)?;
        frames.offsets.extend(record.offset);
    }
    // In a transport stream or Matroska, a packet is not just its bytes from that position.
    let is_mp4_like = |pair: &[Record]| {
        pair[0]
            .offset
            .zip(pair[0].size)
            .map(|(at, size)| at.saturating_add(size))
            == pair[1].offset
    };
    if !records.windows(2).any(is_mp4_like) {
        frames.offsets.clear();
    }
    Ok(Some(frames))
}

fn keep_one_listing<T>(rows: &mut Vec<T>, record: fn(&T) -> &Record) {
    // Audio frames have no picture type.
    if rows.iter().any(|row| record(row).picture.is_some()) {
        rows.retain(|row| record(row).picture.is_some() || record(row).video == Some(true));
    }
    // Asked for packets and frames, ffprobe lists every picture twice.
    if rows.iter().any(|row| !record(row).decoded) {
        rows.retain(|row| !record(row).decoded);
    }
}

fn keep_first_video(records: &mut Vec<Record>, notes: &mut Vec<String>) -> Result<()> {
    records.retain(|record| record.video != Some(false));
    let Some(first) = records.first().cloned() else {
        return Ok(());
    };
    let several = records.iter().any(|record| record.stream != first.stream);
    match (first.video.or(first.picture.map(|_| true)), several) {
        (None, true) => bail!("it mixes streams and does not say which is video; {ADVICE}"),
        (None, false) if first.stream.is_none() => notes.push(
            "Assumed that all rows are one video stream, as ffprobe -select_streams v:0 gives."
                .into(),
        ),
        (Some(_), true) => notes.push("Read the first of several video streams.".into()),
        _ => {}
    }
    records.retain(|record| record.stream == first.stream);
    Ok(())
}

fn restore_decoding_order(records: &mut [Record], notes: &mut Vec<String>) {
    if records.iter().all(|record| record.offset.is_some()) {
        records.sort_by_key(|record| record.offset);
    } else if records.iter().all(|record| record.picture.is_none()) {
        notes.push(
            "Took display order for decoding order; ffprobe -show_packets gives the true order."
                .into(),
        );
    } else if records.iter().any(|record| record.picture == Some(b'B')) {
        for group in records.split_inclusive_mut(|record| record.picture != Some(b'B')) {
            if group.last().is_some_and(|last| last.picture != Some(b'B')) {
                group.rotate_right(1);
            }
        }
        notes.push(
            "Assumed that B frames are decoded in order, after the frame that follows them; \
             ffprobe -show_packets gives the true order."
                .into(),
        );
    }
}

/// Whether a cell is a packet's flags, such as `K_` or `___`, and marks a key frame.
fn key_flag(cell: &str) -> Option<bool> {
    match cell.as_bytes() {
        [key @ (b'K' | b'_'), rest @ ..] if rest.iter().all(|flag| b"DC_".contains(flag)) => {
            Some(*key == b'K')
        }
        _ => None,
    }
}

/// Whether a cell is a media type, and is video.
fn video_kind(cell: &str) -> Option<bool> {
    let kinds = ["video", "audio", "subtitle", "data", "attachment"];
    kinds.contains(&cell).then_some(cell == "video")
}
