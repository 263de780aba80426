//! ffprobe's CSV, which has no header.
//!
//! Whatever fields were asked for, ffprobe prints them in one fixed order. So the size is found
//! from a landmark just after it: a packet's flags, or a frame's pixel format or picture type.

use std::borrow::Cow;

use super::{ADVICE, Record, keep_one_listing, key_flag, video_kind};
use crate::error::{Error, Result, bail, quoted};
use crate::lines::decimal;
use crate::sheet::{SheetOptions, SkippedRows, trim};

/// Sections that may stand among the rows.
const OTHER_SECTIONS: [&str; 5] = ["side_data", "stream", "format", "program", "subtitle"];

fn cells(line: &str) -> Vec<&str> {
    // Far more than ffprobe prints before a row's side data.
    const MAX_CELLS: usize = 256;
    let cells = line.split([',', ';', '\t', '|']).take(MAX_CELLS);
    let mut cells: Vec<_> = cells.map(trim).collect();
    let side_data = |cell: &&str| cell.starts_with("side_data") || cell.contains(' ');
    cells.truncate(cells.iter().position(side_data).unwrap_or(cells.len()));
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

fn is_picture(cell: &str) -> bool {
    matches!(cell, "I" | "P" | "B" | "S" | "?")
}

fn is_whole(cell: &str) -> bool {
    cell == "N/A" || cell.parse::<i64>().is_ok()
}

pub(super) fn recognises(text: &str) -> bool {
    match cells(text.split(['\n', '\r']).next().unwrap_or(""))[..] {
        // A table's header may start with "frame" too, but has no numbers.
        ["packet" | "frame" | "video" | "audio", ref rest @ ..] => {
            rest.iter().any(|cell| is_whole(cell))
        }
        // ffprobe prints times with six decimals.
        [time, size] | ["1", time, size] if time.find('.').map(|at| at + 7) == Some(time.len()) => {
            is_whole(size)
        }
        [.., size, last] => is_whole(size) && (key_flag(last).is_some() || is_picture(last)),
        _ => false,
    }
}

/// A row, before the file as a whole has settled which number is what.
struct Row {
    record: Record,
    /// The last two whole numbers before the landmark.
    numbers: [Option<u64>; 2],
    times_s: [Option<f64>; 2],
    /// A leading 1 or 0, which may be `key_frame`.
    flag: Option<bool>,
}

pub(super) fn from_csv(
    text: &str,
    options: &SheetOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Record>> {
    let mut rows = Vec::new();
    let mut skipped = SkippedRows::new(options);
    let terminator = if text.contains('\n') { '\n' } else { '\r' };
    for (number, line) in (1..).zip(text.split(terminator)) {
        // A spreadsheet that separates with semicolons may have given the times decimal commas.
        let plain: Cow<str> = match line.contains([';', '\t']) {
            true => line.replace(',', ".").into(),
            false => line.into(),
        };
        let row = parse_row(&cells(&plain)).map(|row| rows.extend(row));
        skipped.absorb(
            row.map_err(|cause| Error::new(format!("{} {cause}", quoted(line)))),
            number,
        )?;
    }
    skipped.report(notes);
    keep_one_listing(&mut rows, |row| &row.record);

    let time = (0..2).find(|&column| {
        rows.iter().all(|row| row.times_s[column].is_some())
            && rows
                .iter()
                .any(|row| row.times_s[column] != rows[0].times_s[column])
    });
    let (size, offset) = size_and_offset(&rows)?;
    let has_flags = rows.iter().all(|row| row.flag.is_some())
        && rows.iter().any(|row| row.flag != rows[0].flag);
    let finish = |row: Row| Record {
        key: row.record.key.or(row.flag.filter(|_| has_flags)),
        size: row.numbers[size],
        offset: offset.and_then(|column| row.numbers[column]),
        time_s: time.and_then(|column| row.times_s[column]),
        ..row.record
    };
    Ok(rows.into_iter().map(finish).collect())
}

/// `None` for a row that is not a video packet or frame.
fn parse_row(mut cells: &[&str]) -> Result<Option<Row>, &'static str> {
    let mut record = Record::default();
    match cells {
        [] => return Ok(None),
        [section, ..] if OTHER_SECTIONS.contains(section) => return Ok(None),
        [section @ ("packet" | "frame"), rest @ ..] => {
            (record.decoded, cells) = (*section == "frame", rest);
        }
        _ => {}
    }
    if let Some(video) = cells.first().and_then(|cell| video_kind(cell)) {
        if !video {
            return Ok(None);
        }
        (record.video, cells) = (Some(true), &cells[1..]);
    }
    let is_number = |cell: &&&str| is_whole(cell) || decimal(cell.as_bytes()).is_some();
    let (numbers, words) = cells.split_at(cells.iter().take_while(is_number).count());
    let whole_count = numbers
        .iter()
        .rev()
        .take_while(|cell| is_whole(cell))
        .count();
    let mut wholes = &numbers[numbers.len() - whole_count..];

    record.key = words.first().and_then(|cell| key_flag(cell));
    record.picture = words
        .iter()
        .find(|cell| is_picture(cell))
        .map(|cell| cell.as_bytes()[0]);
    record.decoded |= record.picture.is_some();
    let is_full_listing = record.video.is_some() && numbers.len() >= 9;
    if is_full_listing {
        record.stream = numbers[0].parse().ok();
    }
    match words.first() {
        Some(&format) if record.picture.is_some() && !is_picture(format) && wholes.len() >= 3 => {
            // Width and height stand before the pixel format, and in newer versions four crops.
            let crops = matches!(wholes, [.., _, _, _, "0", "0", "0", "0"]);
            wholes = &wholes[..wholes.len() - if crops { 6 } else { 2 }];
            record.key = is_full_listing.then(|| numbers[1] == "1");
        }
        Some(&word) if record.key.is_none() && !is_picture(word) => {
            return Err("is not a row of ffprobe's");
        }
        _ => {}
    }
    let Some((last, before)) = wholes.split_last() else {
        return Err("has no size");
    };
    let mut times =
        (numbers.iter().filter(|cell| cell.contains('.'))).map(|cell| decimal(cell.as_bytes()));
    Ok(Some(Row {
        record,
        flag: matches!(numbers, ["0" | "1", _, ..]).then(|| numbers[0] == "1"),
        numbers: [
            before.last().and_then(|cell| cell.parse().ok()),
            last.parse().ok(),
        ],
        times_s: [times.next().flatten(), times.next().flatten()],
    }))
}

/// Which of [`Row::numbers`] is the size, and which the position in the file. A packet has them in
/// that order and a frame in the other, but the number before a size can be a timestamp too.
fn size_and_offset(rows: &[Row]) -> Result<(usize, Option<usize>)> {
    let Some(first) = rows.first() else {
        return Ok((1, None));
    };
    let fits = |size: usize, offset: usize| {
        let mut spans: Vec<_> = (rows.iter())
            .filter_map(|row| row.numbers[offset].zip(row.numbers[size]))
            .collect();
        spans.sort_unstable();
        spans.iter().all(|&(_, size)| size > 0)
            && !spans.is_empty()
            && spans
                .windows(2)
                .all(|pair| pair[0].0.saturating_add(pair[0].1) <= pair[1].0)
    };
    let varies = |column: usize| {
        rows.iter()
            .any(|row| row.numbers[column] != first.numbers[column])
    };
    let lacks_positions = rows.iter().all(|row| row.numbers[1].is_none());
    let (size, offset) = match first.record.decoded {
        true => (1, fits(1, 0).then_some(0)),
        false if lacks_positions || (varies(0) && fits(0, 1)) => (0, Some(1)),
        false => (1, None),
    };
    let ascends = rows
        .windows(2)
        .all(|pair| pair[0].numbers[size] <= pair[1].numbers[size]);
    if rows.len() >= 8 && ascends {
        bail!("no column looks like frame sizes; {ADVICE}");
    }
    Ok((size, offset))
}
