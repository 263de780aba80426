//! A worksheet's cells as CSV.

use std::borrow::Cow;
use std::iter::repeat_n;

use super::formats::Formats;
use super::xml::{self, Step, Tag};
use crate::error::{Error, Result, bail, quoted};
use crate::expansion;

/// Excel's own limits.
const MAX_ROWS: usize = 1 << 20;
const MAX_COLUMNS: usize = 1 << 14;

/// What the workbook keeps for all of its sheets.
pub(super) struct Shared {
    pub strings: Vec<Box<str>>,
    pub formats: Formats,
}

/// Gathers a value, or the runs of a string, without a formula or the phonetic guide to Japanese.
#[derive(Default)]
struct Content {
    text: String,
    is_in_text: bool,
    is_in_guide: bool,
}

impl Content {
    fn see(&mut self, step: &Step) {
        match step {
            Step::Open("t" | "v", _) => self.is_in_text = true,
            Step::Close("t" | "v") => self.is_in_text = false,
            Step::Open("rPh", _) => self.is_in_guide = true,
            Step::Close("rPh") => self.is_in_guide = false,
            Step::Text(text) if self.is_in_text && !self.is_in_guide => self.text += text,
            _ => {}
        }
    }
}

pub(super) fn shared_strings(xml: &str) -> Result<Vec<Box<str>>> {
    let (mut strings, mut content) = (Vec::new(), Content::default());
    xml::walk(xml, |step| {
        match step {
            Step::Close("si") => strings.push(std::mem::take(&mut content.text).into()),
            _ => content.see(&step),
        }
        Ok(())
    })?;
    Ok(strings)
}

/// The cell that is being read. Rows and columns count from 1.
#[derive(Default)]
struct Cell {
    row: usize,
    column: usize,
    kind: String,
    style: usize,
    content: Content,
}

impl Cell {
    /// A row or a cell with no reference follows the one before.
    fn open_row(&mut self, tag: &Tag) -> Result<()> {
        let row = tag
            .get("r")
            .map_or(Some(self.row + 1), |text| text.parse().ok());
        let Some(row) = row.filter(|row| (self.row + 1..=MAX_ROWS).contains(row)) else {
            bail!("the next row is out of order, or beyond the last");
        };
        (self.row, self.column) = (row, 0);
        Ok(())
    }

    fn open(&mut self, tag: &Tag) -> Result<()> {
        let column = tag.get("r").map_or(self.column + 1, |reference| {
            let letters = reference.bytes().take_while(u8::is_ascii_uppercase).take(4);
            letters.fold(0, |column, letter| {
                column * 26 + usize::from(letter - b'A') + 1
            })
        });
        if self.row == 0 || !(self.column + 1..=MAX_COLUMNS).contains(&column) {
            bail!("a cell is out of order, or beyond the last column");
        }
        self.column = column;
        self.style = tag.get("s").and_then(|text| text.parse().ok()).unwrap_or(0);
        self.kind
            .replace_range(.., &tag.get("t").unwrap_or_default());
        self.content.text.clear();
        Ok(())
    }

    fn shown<'a>(&'a self, shared: &'a Shared) -> Result<Cow<'a, str>> {
        let value = &*self.content.text;
        Ok(match &*self.kind {
            _ if value.is_empty() => "".into(),
            "s" => match value
                .parse()
                .ok()
                .and_then(|index: usize| shared.strings.get(index))
            {
                Some(text) => (**text).into(),
                None => bail!("there is no shared string {}", quoted(value)),
            },
            "b" => if value == "0" { "FALSE" } else { "TRUE" }.into(),
            "" | "n" => shared.formats.show(value, self.style),
            _ => value.into(),
        })
    }
}

/// The text is counted against `bytes_left`, as a few bytes of XML can repeat a long string.
pub(super) fn to_csv(xml: &str, shared: &Shared, bytes_left: &mut u64) -> Result<String> {
    let (mut csv, mut cell) = (String::new(), Cell::default());
    // Where the end of the text is.
    let (mut row, mut column) = (1, 1);
    let walked = xml::walk(xml, |step| {
        match step {
            Step::Open("row", tag) => cell.open_row(&tag)?,
            Step::Open("c", tag) => cell.open(&tag)?,
            Step::Close("c") => {
                let text = cell.shown(shared)?;
                if text.is_empty() {
                    return Ok(());
                }
                if cell.row > row {
                    csv.extend(repeat_n('\n', cell.row - row));
                    (row, column) = (cell.row, 1);
                }
                csv.extend(repeat_n(',', cell.column.saturating_sub(column)));
                column = cell.column;
                push_cell(&mut csv, &text);
                if csv.len() as u64 > *bytes_left {
                    return Err(expansion::refusal());
                }
            }
            _ => cell.content.see(&step),
        }
        Ok(())
    });
    walked.map_err(|error| Error::new(format_args!("row {}: {error}", cell.row.max(1))))?;
    *bytes_left -= csv.len() as u64;
    Ok(csv)
}

/// A line break would part line numbers from row numbers.
fn push_cell(csv: &mut String, text: &str) {
    let needs_quotes = text.contains([',', '"', ';', '\t', '|']);
    csv.extend(needs_quotes.then_some('"'));
    for character in text.replace("_x000D_", "").chars() {
        match character {
            '"' => *csv += "\"\"",
            '\r' | '\n' => csv.push(' '),
            _ => csv.push(character),
        }
    }
    csv.extend(needs_quotes.then_some('"'));
}
