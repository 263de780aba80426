//! Frames in a table with a header.

use super::{Frames, SizeUnit, Unit, is_key_type};
use crate::error::{Result, bail, quoted};
use crate::sheet::{Heading, Kind, NumberColumn, Role, Row, Sheet, SheetOptions};

#[rustfmt::skip]
const ROLES: [Role; 5] = [
    Role { key: "size", names: &[
        "size", "framesize", "pktsize", "packetsize", "bytes", "bits", "length",
    ] },
    Role { key: "type", names: &["type", "frametype", "picttype", "picturetype", "slicetype"] },
    Role { key: "key", names: &["key", "keyframe", "iskey", "iskeyframe", "sync", "idr", "flags"] },
    Role { key: "time", names: &[
        "dtstime", "time", "timestamp", "ptstime", "pktptstime", "displaytime", "seconds", "ms",
    ] },
    Role { key: "offset", names: &["offset", "byteoffset", "pos", "pktpos"] },
];

/// `None` if there is no header with a size column.
pub(super) fn read(text: &str, options: &SheetOptions) -> Result<Option<Frames>> {
    let Some((sheet, [size, kind, key, time, offset])) = Sheet::find(text, &ROLES, 1, options)?
    else {
        return Ok(None);
    };
    let mut notes = Vec::new();
    let numbers = [
        (size, Kind::Count),
        (time, Kind::Real),
        (offset, Kind::Count),
    ];
    let [Some(size), time, offset] = sheet.number_columns(numbers, &mut notes)? else {
        return Ok(None);
    };
    size.heading.note_rival("sizes", &mut notes);
    let mut frames = Frames::new(unit(&size.heading)?);
    let time_unit_s = time.as_ref().and_then(|time| time.unit_s);
    frames.is_time_unit_stated = time_unit_s.is_some();

    sheet.read_rows(&mut notes, |row| {
        let time_s = match &time {
            Some(time) if !is_unknown(row.cell(time.heading.column)) => {
                Some(match time.signed(row) {
                    Ok(value) => value * time_unit_s.unwrap_or(1.0),
                    Err(_) => time.seconds(row)?,
                })
            }
            _ => None,
        };
        let known = |column: &&NumberColumn| !is_unknown(row.cell(column.heading.column));
        let offset = offset
            .as_ref()
            .filter(known)
            .map(|offset| offset.number(row));
        let offset = offset.transpose()?;
        frames.push(size.number(row)?, is_key(row, &key, &kind)?, time_s)?;
        frames.offsets.extend(offset.map(|offset| offset as u64));
        Ok(())
    })?;

    if time_unit_s.is_none() && looks_like_milliseconds(&frames.times_s) {
        notes.push("Read the times as milliseconds; --fps overrides them.".into());
        frames.times_s.iter_mut().for_each(|time| *time /= 1000.0);
    }
    frames.notes = notes;
    Ok(Some(frames))
}

fn unit(size: &Heading) -> Result<Unit> {
    if size.mentions(&["kb", "kib", "kbit", "kbits", "kbytes", "mb"]) {
        bail!("{} must be in bytes or bits", quoted(&size.text));
    }
    Ok(if size.mentions(&["bit", "bits"]) {
        Unit::Stated(SizeUnit::Bits)
    } else if size.mentions(&["byte", "bytes", "pkt"]) {
        Unit::Stated(SizeUnit::Bytes)
    } else {
        Unit::Assumed(SizeUnit::Bytes, "the header names no unit")
    })
}

fn is_unknown(cell: &str) -> bool {
    matches!(cell, "" | "N/A")
}

fn is_key(row: &Row, key: &Option<Heading>, kind: &Option<Heading>) -> Result<bool> {
    let Some(heading) = key.as_ref().or(kind.as_ref()) else {
        return Ok(false);
    };
    let cell = row.cell(heading.column);
    match (is_key_type(cell), &*cell.to_lowercase()) {
        (Some(is_key), _) => Ok(is_key),
        (_, "1" | "1.0" | "true" | "yes" | "y" | "x" | "k" | "k_" | "k__") if key.is_some() => {
            Ok(true)
        }
        (_, "0" | "0.0" | "false" | "no" | "n" | "" | "_" | "__" | "___") if key.is_some() => {
            Ok(false)
        }
        _ => bail!(
            "{} in {} is not {}",
            quoted(cell),
            quoted(&heading.text),
            if key.is_some() { "1 or 0" } else { "I, P or B" }
        ),
    }
}

/// As seconds, such times would put frames more than four seconds apart.
fn looks_like_milliseconds(times: &[f64]) -> bool {
    match times {
        [first, .., last] => (4.0..250.0).contains(&((last - first) / (times.len() - 1) as f64)),
        _ => false,
    }
}
