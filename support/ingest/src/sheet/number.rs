//! Numbers with decimal commas and thousands separators.
//!
//! `1.234` alone has two readings, so a whole column is looked at before any cell is read.

use std::str::FromStr;

use super::{Heading, Row, Sheet};
use crate::error::{Error, Result, bail, quoted};
use crate::quantity::parse_seconds;

/// Marks that only ever group thousands.
const GROUPING: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

/// What stands before the decimals. Parsed from `point` or `comma`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => bail!("{} is neither point nor comma", quoted(text)),
        }
    }
}

/// The finite number in `text`, if it is well formed under this mark.
pub(crate) fn parse_number(text: &str, mark: DecimalMark) -> Option<f64> {
    if let Some(whole) = crate::lines::digits(text.as_bytes()) {
        return Some(whole as f64);
    }
    let (point, thousands) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    let (sign, text) = match text.strip_prefix(['-', '−']) {
        Some(rest) => (-1.0, rest),
        // Spreadsheets put an apostrophe before a number that is stored as text.
        None => (1.0, text.trim_start_matches(['+', '\''])),
    };
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == point) {
        return None;
    }
    let (whole, decimals) = text.split_once(point).unwrap_or((text, ""));
    let groups: Vec<_> = whole
        .split(|c| c == thousands || GROUPING.contains(&c))
        .collect();
    if let [first, middle @ .., last] = &groups[..] {
        // India groups by two above the last three digits.
        let grouped = (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && middle.iter().all(|group| matches!(group.len(), 2 | 3))
            && last.len() == 3;
        if !grouped {
            return None;
        }
    }
    let mut plain = groups.concat();
    if whole.len() < text.len() {
        plain.extend([".", decimals]);
    }
    let value: f64 = plain.parse().ok()?;
    value.is_finite().then_some(sign * value + 0.0)
}

/// What a column holds.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// Whole numbers as a rule, so `1.234` is above a thousand.
    Count,
    Real,
}

/// What the cells of one column say about their decimal mark.
#[derive(Default)]
struct Evidence {
    only_point: u64,
    only_comma: u64,
    /// The first cell with two readings, and its line.
    doubtful: Option<(String, u64)>,
    /// Whole numbers from 1 to 999, as a column with thousands separators would have.
    small_whole: bool,
    /// Whole numbers from 1000 with no separator, as it would not.
    large_whole: bool,
    /// Any number but zero, which is the same in every unit.
    needs_unit: bool,
    /// The first cell such as `1:30`.
    short_clock: Option<String>,
}

impl Evidence {
    fn add(&mut self, cell: &str, line: u64) {
        let cell = cell.trim_end_matches(['%', ' ', '\u{a0}']);
        let as_point = parse_number(cell, DecimalMark::Point);
        let as_comma = parse_number(cell, DecimalMark::Comma);
        self.needs_unit |= as_point.or(as_comma).is_some_and(|value| value != 0.0);
        if self.short_clock.is_none() && is_short_clock(cell) {
            self.short_clock = Some(cell.into());
        }
        match (as_point, as_comma) {
            (Some(_), None) => self.only_point += 1,
            (None, Some(_)) => self.only_comma += 1,
            (Some(one), Some(other)) if one != other => {
                self.doubtful.get_or_insert_with(|| (cell.into(), line));
            }
            (Some(whole), Some(_)) if whole >= 1000.0 => self.large_whole = true,
            (Some(whole), Some(_)) if whole >= 1.0 => self.small_whole = true,
            _ => {}
        }
    }
}

fn is_short_clock(cell: &str) -> bool {
    cell.matches(':').count() == 1
}

fn majority(only_point: u64, only_comma: u64) -> Option<DecimalMark> {
    match (only_point, only_comma) {
        (0, 0) => None,
        _ if only_point >= only_comma => Some(DecimalMark::Point),
        _ => Some(DecimalMark::Comma),
    }
}

/// A column whose decimal mark is settled.
pub(crate) struct NumberColumn {
    pub heading: Heading,
    /// The seconds in the unit of time that the header names.
    pub unit_s: Option<f64>,
    short_clock_s: Option<f64>,
    mark: DecimalMark,
    evidence: Evidence,
}

impl Sheet<'_> {
    /// Settles the decimal mark of each column that is present.
    pub fn number_columns<const N: usize>(
        &self,
        columns: [(Option<Heading>, Kind); N],
        notes: &mut Vec<String>,
    ) -> Result<[Option<NumberColumn>; N]> {
        let mut evidence: [Evidence; N] = std::array::from_fn(|_| Evidence::default());
        self.scan(|row| {
            for ((heading, _), evidence) in columns.iter().zip(&mut evidence) {
                if let Some(heading) = heading {
                    evidence.add(row.cell(heading.column), row.line);
                }
            }
            Ok(())
        })?;
        let of_file = majority(
            evidence.iter().map(|column| column.only_point).sum(),
            evidence.iter().map(|column| column.only_comma).sum(),
        );
        let mut settled = [const { None }; N];
        for (index, (heading, kind)) in columns.into_iter().enumerate() {
            if let Some(heading) = heading {
                let mark = self.settle(&heading, kind, &evidence[index], of_file, notes)?;
                settled[index] = Some(NumberColumn {
                    unit_s: heading.unit_s(),
                    short_clock_s: heading.short_clock_s(),
                    heading,
                    mark,
                    evidence: std::mem::take(&mut evidence[index]),
                });
            }
        }
        Ok(settled)
    }

    fn settle(
        &self,
        heading: &Heading,
        kind: Kind,
        evidence: &Evidence,
        of_file: Option<DecimalMark>,
        notes: &mut Vec<String>,
    ) -> Result<DecimalMark> {
        let own = majority(evidence.only_point, evidence.only_comma);
        if let Some(mark) = self.options.decimal_mark.or(own) {
            return Ok(mark);
        }
        let Some((cell, line)) = &evidence.doubtful else {
            return Ok(DecimalMark::Point);
        };
        let (as_decimals, as_thousands) = match cell.contains('.') {
            true => (DecimalMark::Point, DecimalMark::Comma),
            false => (DecimalMark::Comma, DecimalMark::Point),
        };
        let (cell, header) = (quoted(cell), quoted(&heading.text));
        let written_by_program =
            as_decimals == DecimalMark::Point && self.separator != b';' && !evidence.small_whole;
        match (kind, of_file) {
            (Kind::Count, Some(mark)) if mark == as_thousands => Ok(mark),
            (Kind::Count, _) if !evidence.large_whole => {
                notes.push(format!(
                    "Read {cell} in {header} as a whole number with a thousands separator; \
                     --decimal changes that."
                ));
                Ok(as_thousands)
            }
            (Kind::Real, Some(mark)) => Ok(mark),
            (Kind::Real, None) if written_by_program => Ok(as_decimals),
            _ => Err(Error::new(format_args!(
                "{cell} in {header} could have decimals or a thousands separator; \
                 give --decimal point or --decimal comma"
            ))
            .at_line(*line)),
        }
    }
}

impl NumberColumn {
    /// Any finite number.
    pub fn signed(&self, row: &Row) -> Result<f64> {
        self.parse(row.filled(&self.heading)?)
    }

    /// A number that is not negative.
    pub fn number(&self, row: &Row) -> Result<f64> {
        self.not_negative(self.signed(row)?, row)
    }

    /// A number that is not negative, and whether a `%` follows it.
    pub fn maybe_percent(&self, row: &Row) -> Result<(f64, bool)> {
        let cell = row.filled(&self.heading)?;
        let number = cell.strip_suffix('%').map(str::trim_end);
        let value = self.parse(number.unwrap_or(cell))?;
        Ok((self.not_negative(value, row)?, number.is_some()))
    }

    /// A duration. A bare number is in the header's unit, or else in seconds.
    pub fn seconds(&self, row: &Row) -> Result<f64> {
        let cell = row.filled(&self.heading)?;
        let seconds = match parse_number(cell, self.mark) {
            Some(value) => value * self.unit_s.unwrap_or(1.0),
            None if cell.contains(|c: char| c == ':' || c.is_alphabetic()) => {
                let seconds = parse_seconds(cell).map_err(|error| {
                    Error::new(format!("in {}, {error}", quoted(&self.heading.text)))
                })?;
                seconds
                    * self
                        .short_clock_s
                        .filter(|_| is_short_clock(cell))
                        .unwrap_or(1.0)
            }
            None => self.parse(cell)?,
        };
        self.not_negative(seconds, row)
    }

    /// For a column of times: whether it has numbers with no unit. Refuses a unit that is unknown,
    /// and notes how `1:30` is read if the header does not tell.
    pub fn lacks_time_unit(&self, notes: &mut Vec<String>) -> Result<bool> {
        let header = quoted(&self.heading.text);
        if let (Some(cell), None) = (&self.evidence.short_clock, self.short_clock_s) {
            notes.push(format!(
                "Read times such as {} in {header} as minutes and seconds; \
                 for hours, put (h:mm) in the header.",
                quoted(cell)
            ));
        }
        let lacks_unit = self.evidence.needs_unit && self.unit_s.is_none();
        if lacks_unit && self.heading.is_qualified() {
            bail!(
                "the numbers in {header} are in no known unit of time; \
                 give them in (ms), (s), (min) or (h), and say which in the header"
            );
        }
        Ok(lacks_unit)
    }

    fn parse(&self, cell: &str) -> Result<f64> {
        let (other, usual) = match self.mark {
            DecimalMark::Point => (DecimalMark::Comma, "1,234.5"),
            DecimalMark::Comma => (DecimalMark::Point, "1.234,5"),
        };
        parse_number(cell, self.mark).ok_or_else(|| {
            let place = format!("{} in {}", quoted(cell), quoted(&self.heading.text));
            Error::new(match parse_number(cell, other) {
                Some(_) => format!("{place} does not fit the column's other numbers ({usual})"),
                None => format!("{place} is not a number"),
            })
        })
    }

    fn not_negative(&self, value: f64, row: &Row) -> Result<f64> {
        if value >= 0.0 && value.is_finite() {
            return Ok(value);
        }
        bail!(
            "{} in {} is {}",
            quoted(row.cell(self.heading.column)),
            quoted(&self.heading.text),
            if value < 0.0 { "negative" } else { "too large" }
        )
    }
}
