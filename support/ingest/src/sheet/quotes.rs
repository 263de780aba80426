//! Quotation marks that are part of a title, as in `12" Single`. The CSV parser drops them without
//! a word, or takes all up to the next one as a single cell.

use csv::StringRecord;

use super::{DecimalMark, parse_number};
use crate::error::{Result, bail};

/// Checks the `cells` that were parsed from `raw`, and puts back marks that are text.
pub(super) fn mend(raw: &str, separator: char, cells: &mut StringRecord) -> Result<()> {
    if !raw.contains('"') {
        return Ok(());
    }
    let raw = raw.trim_matches(['\r', '\n']);
    let is_stray = has_stray_mark(raw, separator);
    if raw.contains(['\r', '\n']) {
        if is_stray || swallows_rows(raw, separator, cells) {
            bail!(
                "a quotation mark opens a cell here and takes in the lines below; \
                 if it is text, double it and quote the cell, as in \"\"\"Weird Al\""
            );
        }
    } else if is_stray && raw.split(separator).count() == cells.len() {
        *cells = raw.split(separator).collect();
    }
    Ok(())
}

/// Whether a quoted cell is never closed, or goes on after it is.
fn has_stray_mark(raw: &str, separator: char) -> bool {
    enum Cell {
        New,
        Plain,
        Quoted,
        Closed,
    }
    let mut cell = Cell::New;
    for c in raw.chars() {
        cell = match (cell, c) {
            (Cell::New | Cell::Closed, '"') => Cell::Quoted,
            (Cell::Quoted, '"') => Cell::Closed,
            (Cell::Quoted, _) => Cell::Quoted,
            _ if c == separator => Cell::New,
            (Cell::Closed, _) if c.is_whitespace() => Cell::Closed,
            (Cell::Closed, _) => return true,
            _ => Cell::Plain,
        };
    }
    matches!(cell, Cell::Quoted)
}

/// Two stray marks can pair up. Then each line is a full row, and numbers lie between the marks.
fn swallows_rows(raw: &str, separator: char, cells: &StringRecord) -> bool {
    let mut lines = raw.split(['\r', '\n']).filter(|line| !line.is_empty());
    let mut inside = (cells.iter())
        .filter(|cell| cell.contains(['\r', '\n']))
        .flat_map(|cell| cell.split([separator, '\r', '\n']));
    lines.all(|line| line.split(separator).count() == cells.len())
        && inside.any(|part| parse_number(part.trim(), DecimalMark::Point).is_some())
}
