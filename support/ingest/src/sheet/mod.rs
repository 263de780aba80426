//! Tables as spreadsheets and people save them: finds the separator and the header, and walks
//! the rows.

mod header;
mod number;
mod quotes;
mod records;
mod skipped;
mod units;

use csv::StringRecord;

pub use header::ColumnNames;
pub(crate) use header::{Heading, Role, match_roles};
pub use number::DecimalMark;
pub(crate) use number::{Kind, NumberColumn, parse_number};
pub(crate) use skipped::SkippedRows;
pub(crate) use units::DAY_S;

use crate::error::{Result, bail, quoted};
use crate::input::{Encoding, Input};
use records::Records;

const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// How many rows of titles and remarks may stand above the header.
pub(crate) const MAX_ROWS_ABOVE_HEADER: usize = 50;

/// How to read a table, where the file does not say.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SheetOptions {
    /// The headers of unusual columns.
    pub columns: ColumnNames,
    /// Count a bad row in the notes, and go on.
    pub skip_bad_rows: bool,
    /// The encoding of a file that has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// Settles whether `1.234` is about one or about a thousand.
    pub decimal_mark: Option<DecimalMark>,
}

/// A table whose header has been found.
pub(crate) struct Sheet<'a> {
    text: &'a str,
    separator: u8,
    /// Rows up to and including the header.
    rows_above_data: usize,
    header: StringRecord,
    /// Where a row that starts with `#` must have cells, and a figure, to be more than a comment.
    figure_columns: Vec<usize>,
    options: &'a SheetOptions,
}

impl<'a> Sheet<'a> {
    /// All of a table's text. Of a workbook, that of the first sheet that names the most roles.
    pub fn text_of<const N: usize>(
        mut input: Input,
        roles: &[Role; N],
        options: &SheetOptions,
        notes: &mut Vec<String>,
    ) -> Result<String> {
        input.choose_worksheet(|text| match Sheet::find(text, roles, 1, options) {
            Ok(Some((_, named))) => named.iter().flatten().count(),
            _ => 0,
        });
        input.decode(options.encoding, notes)
    }

    /// Finds the first row, under any separator, that names the most roles, and at least `least`.
    /// Returns each role's column with it.
    pub fn find<const N: usize>(
        text: &'a str,
        roles: &[Role; N],
        least: usize,
        options: &'a SheetOptions,
    ) -> Result<Option<(Self, [Option<Heading>; N])>> {
        options.columns.check(roles)?;
        let mut best = None;
        let mut most = least - 1;
        for separator in SEPARATORS {
            // Words of a title or of another separator's header must not pass for columns.
            if separator == b' ' && best.is_some() {
                break;
            }
            let (mut records, mut row) = (Records::new(text, separator), StringRecord::new());
            for index in 0..MAX_ROWS_ABOVE_HEADER {
                if !matches!(records.read(&mut row), Ok(true)) {
                    break;
                }
                if separator == b' ' && row.as_slice().contains([',', ';', '\t', '|']) {
                    continue;
                }
                let row = tidy(&row, separator);
                let named = match_roles(row.iter(), roles, &options.columns);
                let count = named.iter().flatten().count();
                if count > most {
                    most = count;
                    let sheet = Self {
                        text,
                        separator,
                        rows_above_data: index + 1,
                        header: row,
                        figure_columns: Vec::new(),
                        options,
                    };
                    best = Some((sheet, named));
                }
            }
        }
        if let Some((sheet, named)) = &best {
            for (role, heading) in roles.iter().zip(named) {
                options.columns.check_found(role, heading, &sheet.header)?;
            }
        }
        Ok(best)
    }

    /// A table of `width` columns with no header.
    pub fn headless(text: &'a str, width: usize, options: &'a SheetOptions) -> Self {
        let first = text.lines().find(|line| !line.trim().is_empty());
        let separator = [b'\t', b';', b'|', b',']
            .into_iter()
            .find(|separator| first.unwrap_or("").as_bytes().contains(separator));
        Self {
            text,
            separator: separator.unwrap_or(b' '),
            rows_above_data: 0,
            header: (1..=width).map(|n| format!("column {n}")).collect(),
            figure_columns: Vec::new(),
            options,
        }
    }

    /// For a table of text that may start with `#`: such a row is data if it has these figures.
    pub fn allow_hash_before<'h>(&mut self, figures: impl Iterator<Item = &'h Heading>) {
        if self.separator != b' ' {
            self.figure_columns = figures.map(|heading| heading.column).collect();
        }
    }

    /// The header, for a message.
    pub fn column_list(&self) -> String {
        column_list(&self.header)
    }

    /// Calls `visit` with each row of data and its line, and stops at its first error.
    pub fn scan(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let mut records = Records::new(self.text, self.separator);
        let mut cells = StringRecord::new();
        let (mut line, mut counted) = (1, 0);
        let mut index = 0;
        loop {
            let after_last = records.position();
            let raw = &self.text.as_bytes()[after_last..];
            let start = after_last + raw.iter().take_while(|b| b"\r\n".contains(b)).count();
            line += line_breaks(&self.text.as_bytes()[counted..start]);
            counted = start;
            if !records
                .read(&mut cells)
                .map_err(|error| error.at_line(line))?
            {
                return Ok(());
            }
            let raw = self.text.get(start..records.position());
            quotes::mend(raw.unwrap_or(""), self.separator.into(), &mut cells)
                .map_err(|error| error.at_line(line))?;
            index += 1;
            if self.separator == b' ' {
                cells = tidy(&cells, b' ');
            }
            let row = Row {
                cells: &cells,
                line,
            };
            if index > self.rows_above_data && self.is_data(&row) {
                visit(&row).map_err(|error| error.at_line(line))?;
            }
        }
    }

    /// Not empty, not a comment, and not the header again.
    fn is_data(&self, row: &Row) -> bool {
        let mut filled = row.cells().filter(|cell| !cell.is_empty());
        match filled.next() {
            None => false,
            Some(first) if first.starts_with("# ") => self.has_figures(row),
            Some(first) if first.starts_with('#') && filled.next().is_none() => {
                is_error_value(first)
            }
            Some(_) => !row.cells().eq(&self.header),
        }
    }

    fn has_figures(&self, row: &Row) -> bool {
        let is_figure = |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit());
        let mut columns = self.figure_columns.iter();
        columns.clone().all(|&column| column < row.cells.len())
            && columns.any(|&column| is_figure(row.cell(column)))
    }

    /// As [`Self::scan`], but a bad row is skipped and noted if the options allow it.
    pub fn read_rows(
        &self,
        notes: &mut Vec<String>,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let mut skipped = SkippedRows::new(self.options);
        self.scan(|row| skipped.absorb(self.check_width(row).and_then(|()| visit(row)), row.line))?;
        skipped.report(notes);
        Ok(())
    }

    /// A cell too many usually means that an unquoted comma has shifted the others.
    fn check_width(&self, row: &Row) -> Result<()> {
        let width = self.header.len();
        if (width..row.cells.len()).any(|column| !row.cell(column).is_empty()) {
            bail!(
                "the row has {} cells and the header {width}; quote values that hold {:?}",
                row.cells.len(),
                char::from(self.separator)
            );
        }
        Ok(())
    }
}

/// One row of data.
pub(crate) struct Row<'a> {
    cells: &'a StringRecord,
    pub line: u64,
}

impl Row<'_> {
    /// The trimmed cell, which is empty if the row is short.
    pub fn cell(&self, column: usize) -> &str {
        trim(self.cells.get(column).unwrap_or(""))
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(trim)
    }

    pub fn filled(&self, heading: &Heading) -> Result<&str> {
        match self.cell(heading.column) {
            "" => bail!("{} is empty", quoted(&heading.text)),
            cell => Ok(cell),
        }
    }
}

/// Drops padding, and the quotes that padding or Excel's `="007"` hid from the CSV parser.
pub(crate) fn trim(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}\x1a".contains(c));
    let opened = cell.strip_prefix("=\"").or_else(|| cell.strip_prefix('"'));
    match opened.and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) if !inner.contains('"') => inner,
        _ => cell,
    }
}

/// What a spreadsheet shows for a formula that failed.
pub(crate) fn is_error_value(cell: &str) -> bool {
    matches!(
        cell,
        "#DIV/0!" | "#N/A" | "#NAME?" | "#NULL!" | "#NUM!" | "#REF!" | "#VALUE!"
    )
}

fn tidy(row: &StringRecord, separator: u8) -> StringRecord {
    let cells = row.iter().map(trim);
    cells
        .filter(|cell| separator != b' ' || !cell.is_empty())
        .collect()
}

fn line_breaks(text: &[u8]) -> u64 {
    let breaks = memchr::memchr2_iter(b'\n', b'\r', text);
    breaks
        .filter(|&at| !text[at..].starts_with(b"\r\n"))
        .count() as u64
}

fn column_list(header: &StringRecord) -> String {
    let names: Vec<_> = header.iter().take(20).map(quoted).collect();
    names.join(", ")
}

/// The first line with anything on it, for a message.
pub(crate) fn first_line(text: &str) -> String {
    let mut lines = text.split(['\n', '\r']).map(str::trim);
    quoted(lines.find(|line| !line.is_empty()).unwrap_or(""))
}
