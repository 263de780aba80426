//! The column layouts of public trace libraries, told apart by the shape of their first row.

use super::{Frames, SizeUnit, Unit, is_key_type};
use crate::error::{Error, Result, bail, quoted};
use crate::lines::decimal;
use crate::sheet::{
    DecimalMark, MAX_ROWS_ABOVE_HEADER, SheetOptions, SkippedRows, is_error_value, parse_number,
};

#[derive(Clone, Copy)]
enum Column {
    Size,
    Type,
    KeyFlag,
    Seconds,
    Milliseconds,
    OtherNumber,
}
use Column::*;

struct Layout {
    columns: &'static [Column],
    /// Whether more columns may follow, such as PSNR.
    open_ended: bool,
    unit: Unit,
}

const LAYOUTS: [Layout; 6] = [
    Layout {
        columns: &[OtherNumber, Type, Milliseconds, Size],
        open_ended: false,
        unit: Unit::Assumed(SizeUnit::Bytes, "in TU Berlin's traces"),
    },
    Layout {
        columns: &[OtherNumber, Type, Size, OtherNumber, Seconds],
        open_ended: false,
        unit: Unit::Assumed(SizeUnit::Bytes, "in EvalVid's traces"),
    },
    Layout {
        columns: &[OtherNumber, Milliseconds, Type, Size],
        open_ended: true,
        unit: Unit::Assumed(SizeUnit::Bits, "in Arizona State University's traces"),
    },
    Layout {
        columns: &[Seconds, Size, KeyFlag],
        open_ended: false,
        unit: Unit::Assumed(SizeUnit::Bits, "in the Live Video Streaming Challenge"),
    },
    Layout {
        columns: &[Type, Size],
        open_ended: false,
        unit: Unit::Assumed(SizeUnit::Bytes, "the file names no unit"),
    },
    Layout {
        columns: &[Size],
        open_ended: false,
        unit: Unit::Assumed(SizeUnit::Bytes, "the file names no unit"),
    },
];

/// `None` if no layout fits.
pub(super) fn read(text: &str, options: &SheetOptions) -> Result<Option<Frames>> {
    let terminator = if text.contains('\n') { '\n' } else { '\r' };
    let lines = (1..).zip(text.split(terminator).map(str::trim));
    let rows = lines.filter(|(_, line)| cells(line).next().is_some());
    let head = || rows.clone().take(MAX_ROWS_ABOVE_HEADER);
    let fitting = |line| LAYOUTS.iter().find(|layout| layout.parse(line).is_ok());
    let Some((layout, first)) = head().find_map(|(number, line)| Some((fitting(line)?, number)))
    else {
        return Ok(None);
    };
    let stated = head().find_map(|(_, line)| stated_unit(line));

    let mut frames = Frames::new(stated.map_or(layout.unit, Unit::Stated));
    let mut skipped = SkippedRows::new(options);
    for (number, line) in rows {
        if !is_comment(line) && (number >= first || is_mostly_data(line)) {
            let frame = layout.parse(line);
            let pushed = frame.and_then(|(size, key, time_s)| frames.push(size, key, time_s));
            skipped.absorb(pushed, number)?;
        }
    }
    skipped.report(&mut frames.notes);
    Ok(Some(frames))
}

/// A row that a spreadsheet began with `#REF!` is damaged, and no comment.
fn is_comment(line: &str) -> bool {
    line.starts_with('#') && !cells(line).next().is_some_and(is_error_value)
}

/// Tells a damaged first row from a heading.
fn is_mostly_data(line: &str) -> bool {
    let is_data = |cell: &&str| number(cell).is_ok() || is_key_type(cell).is_some();
    let data = cells(line).filter(is_data).count();
    data >= 2 && 2 * data >= cells(line).count()
}

/// The unit in a heading such as `Size [Bit]` or `Length [byte]`.
fn stated_unit(line: &str) -> Option<SizeUnit> {
    let line = line.to_lowercase();
    let says = |marks: [&str; 2]| marks.iter().any(|mark| line.contains(mark));
    if says(["[bit]", "[bits]"]) {
        Some(SizeUnit::Bits)
    } else {
        says(["[byte]", "[bytes]"]).then_some(SizeUnit::Bytes)
    }
}

/// Commas separate only where nothing else does; elsewhere they mark decimals.
fn cells(line: &str) -> impl Iterator<Item = &str> {
    let commas = line.contains(", ") || !line.contains(['\t', ';', ' ']);
    line.split(move |c| matches!(c, '\t' | ';' | ' ' | '"' | '\x1a') || (commas && c == ','))
        .filter(|cell| !cell.is_empty())
}

impl Layout {
    /// A frame's size, whether it is a key frame, and its time.
    fn parse(&self, line: &str) -> Result<(f64, bool, Option<f64>)> {
        let (mut size, mut key, mut time_s) = (0.0, false, None);
        let mut cells = cells(line);
        let wrong_width = || {
            let width = self.columns.len();
            Error::new(format!("{} should have {width} columns", quoted(line)))
        };
        for column in self.columns {
            let cell = cells.next().ok_or_else(wrong_width)?;
            match column {
                Size => size = whole_number(cell)?,
                Seconds => time_s = Some(number(cell)?),
                Milliseconds => time_s = Some(number(cell)? / 1000.0),
                OtherNumber => _ = number(cell)?,
                KeyFlag if matches!(cell, "0" | "1" | "0.0" | "1.0") => key = cell.starts_with('1'),
                KeyFlag => bail!("the key-frame flag {} is not 1 or 0", quoted(cell)),
                Type => match is_key_type(cell) {
                    Some(is_key) => key = is_key,
                    None => bail!("the frame type {} is not I, P or B", quoted(cell)),
                },
            }
        }
        match cells.next() {
            Some(_) if !self.open_ended => Err(wrong_width()),
            _ => Ok((size, key, time_s)),
        }
    }
}

/// The cell's value with a decimal point, and with a decimal comma.
fn readings(cell: &str) -> [Option<f64>; 2] {
    [DecimalMark::Point, DecimalMark::Comma].map(|mark| parse_number(cell, mark))
}

fn number(cell: &str) -> Result<f64> {
    // In a time such as "33,333" the comma marks decimals.
    let smallest = || {
        readings(cell)
            .into_iter()
            .flatten()
            .min_by(|a, b| a.abs().total_cmp(&b.abs()))
    };
    match decimal(cell.as_bytes()).or_else(smallest) {
        Some(value) => Ok(value),
        None => bail!("{} is not a number", quoted(cell)),
    }
}

/// In a size such as "13,599" it marks thousands.
fn whole_number(cell: &str) -> Result<f64> {
    match readings(cell) {
        [Some(one), Some(other)] if one != other && one.min(other).fract() == 0.0 => {
            bail!(
                "{} could have decimals or a thousands separator",
                quoted(cell)
            )
        }
        [Some(one), Some(other)] => Ok(one.max(other)),
        _ => number(cell),
    }
}
