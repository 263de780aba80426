//! ffprobe's formats that name their fields: JSON, compact, the default, and CSV with `nk=0`.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{ADVICE, Record, key_flag, video_kind};
use crate::error::{Error, Result, bail};
use crate::lines::decimal;

impl Record {
    fn set(&mut self, key: &str, value: &str) {
        let time_s = || decimal(value.as_bytes());
        match key {
            "codec_type" | "media_type" => self.video = video_kind(value),
            "stream_index" | "index" => self.stream = value.parse().ok(),
            "size" | "pkt_size" => self.size = value.parse().ok(),
            "pos" | "pkt_pos" => self.offset = value.parse().ok(),
            "pts_time" | "pkt_pts_time" => self.time_s = time_s().or(self.time_s),
            "dts_time" | "pkt_dts_time" | "best_effort_timestamp_time" => {
                self.time_s = self.time_s.or_else(time_s);
            }
            "flags" => self.key = key_flag(value),
            "key_frame" => self.key = Some(value == "1"),
            "pict_type" => self.picture = value.bytes().next(),
            _ => {}
        }
        self.decoded |= key == "pkt_size";
    }
}

impl<'de> Deserialize<'de> for Record {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Record::default())
    }
}

impl<'de> Visitor<'de> for Record {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a packet, a frame or a stream")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        // ffprobe writes some numbers as strings.
        while let Some((key, value)) = map.next_entry::<String, &RawValue>()? {
            self.set(&key, value.get().trim_matches('"'));
        }
        Ok(self)
    }
}

#[derive(Deserialize)]
struct Listing {
    packets: Option<Vec<Record>>,
    frames: Option<Vec<Record>>,
    packets_and_frames: Option<Vec<Record>>,
    #[serde(default)]
    streams: Vec<Record>,
}

pub(super) fn from_json(text: &str) -> Result<Vec<Record>> {
    let listing: Listing = serde_json::from_str(text)
        .map_err(|error| Error::new(format_args!("it is not ffprobe's JSON: {error}")))?;
    let Some(mut records) = listing
        .packets
        .or(listing.frames)
        .or(listing.packets_and_frames)
    else {
        bail!("the JSON lists neither packets nor frames; {ADVICE}");
    };
    if let Some(video) = listing
        .streams
        .iter()
        .find(|stream| stream.video == Some(true))
    {
        for record in records.iter_mut().filter(|record| record.stream.is_some()) {
            record.video = record
                .video
                .or(video.stream.map(|index| record.stream == Some(index)));
        }
    }
    Ok(records)
}

pub(super) fn recognises(text: &str) -> bool {
    let first = text.lines().next().unwrap_or("").trim_end();
    matches!(first, "[PACKET]" | "[FRAME]") || fields(first).any(|(key, _)| is_size(key))
}

pub(super) fn from_lines(text: &str) -> Vec<Record> {
    let mut records = Vec::new();
    let mut block = None;
    for line in text.lines().map(str::trim) {
        match (line, &mut block) {
            ("[PACKET]" | "[FRAME]", _) => block = Some(Record::default()),
            ("[/PACKET]" | "[/FRAME]", _) => records.extend(block.take()),
            (_, Some(record)) => fields(line).for_each(|(key, value)| record.set(key, value)),
            // The format section has a size too: that of the file.
            ("[FORMAT]", None) => break,
            (_, None) if !line.starts_with("format") && fields(line).any(|(k, _)| is_size(k)) => {
                let mut record = Record::default();
                fields(line).for_each(|(key, value)| record.set(key, value));
                records.push(record);
            }
            _ => {}
        }
    }
    records
}

fn is_size(key: &str) -> bool {
    matches!(key, "size" | "pkt_size")
}

fn fields(line: &str) -> impl Iterator<Item = (&str, &str)> {
    line.split([',', '|'])
        .filter_map(|field| field.split_once('='))
}
