//! Request traces: CSV with `time,title,rendition,segment,bytes`, streamed.

use crate::error::{Error, Result, bail, quoted};
use crate::input::Input;
use crate::lines::{Lines, decimal, digits};
use crate::sheet::{
    ColumnNames, DecimalMark, MAX_ROWS_ABOVE_HEADER, Role, SheetOptions, SkippedRows, match_roles,
    parse_number, trim,
};
use crate::timestamp;
use crate::titles::TitleNames;

#[rustfmt::skip]
const ROLES: [Role; 5] = [
    Role { key: "time", names: &["time", "timestamp", "ts", "seconds"] },
    Role { key: "title", names: &["title", "titleid", "video", "videoid", "id"] },
    Role { key: "rendition", names: &["rendition", "layer", "version", "quality"] },
    Role { key: "segment", names: &["segment", "chunk", "seg"] },
    Role { key: "bytes", names: &["bytes", "size"] },
];

/// Servers write a line when a transfer ends, so a request may be this much behind the latest.
const ORDINARY_LAG_S: f64 = 60.0;

/// An `f64` holds every whole number up to this.
const MAX_EXACT: u64 = 1 << 53;

/// One request for one segment, which is named by 32 bits or, from [`TraceReader::next_wide`], 64.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request<Segment = u32> {
    /// Finite. It may step back.
    pub time_s: f64,
    /// [`TitleNames`] turns it back into text.
    pub title: u64,
    /// 0 is the lowest.
    pub rendition: u32,
    /// The position in the title.
    pub segment: Segment,
    /// The size of the segment.
    pub bytes: u64,
}

/// Streams the requests of a trace. It ends after its first error.
///
/// As an iterator it refuses a segment beyond 32 bits. [`next_wide`](Self::next_wide) takes any.
pub struct TraceReader {
    lines: Lines,
    layout: Layout,
    titles: TitleNames,
    /// The first row of a trace with no header.
    first: Option<Request<u64>>,
    skipped: SkippedRows,
    failed: bool,
    latest_s: f64,
    /// The rows that are far out of order, and the line of the first.
    late: Option<(u64, u64)>,
}

impl TraceReader {
    /// Reads up to the header, which may have the five columns in any order, and others.
    /// A trace with no header has just those five.
    ///
    /// # Errors
    ///
    /// If the input cannot be read, or starts with neither such a header nor such a row.
    pub fn new(input: Input, options: &SheetOptions) -> Result<Self> {
        options.columns.check(&ROLES)?;
        let mut lines = Lines::new(input)?;
        let mut titles = TitleNames::default();
        let mut first_line = None;
        for _ in 0..MAX_ROWS_ABOVE_HEADER {
            let Some(line) = lines.next()? else { break };
            let text = String::from_utf8_lossy(line);
            let (layout, first) = match Layout::from_header(&text, &options.columns) {
                Some(layout) => (layout, None),
                None => match Layout::PLAIN.parse(line, &mut titles) {
                    Ok(Some(first)) if first_line.is_none() => (Layout::PLAIN, Some(first)),
                    Ok(None) => continue,
                    _ => {
                        first_line.get_or_insert_with(|| quoted(&text));
                        continue;
                    }
                },
            };
            return Ok(Self {
                lines,
                layout,
                titles,
                first,
                skipped: SkippedRows::new(options),
                failed: false,
                latest_s: f64::NEG_INFINITY,
                late: None,
            });
        }
        let cause = first_line.map_or("it is empty".into(), |line| {
            format!(
                "a trace needs the header \"time,title,rendition,segment,bytes\" \
                 (--columns names others), but it starts with {line}"
            )
        });
        Err(Error::new(cause).in_file(lines.name()))
    }

    /// The names of the titles read so far.
    pub fn titles(&self) -> &TitleNames {
        &self.titles
    }

    /// What has been skipped or was out of order so far, in sentences for the user.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        notes.extend(self.late.map(|(rows, line)| {
            format!(
                "The trace is not in order of time, and was replayed as it stands, so the figures \
                 may be far off; sort it by time. Rows more than {ORDINARY_LAG_S} s behind an \
                 earlier one: {rows}, the first at line {line}."
            )
        }));
        self.skipped.report(&mut notes);
        notes
    }

    /// Places the caller's own objection to the request last returned at its file and line.
    pub fn reject(&self, cause: impl std::fmt::Display) -> Error {
        self.lines.locate(Error::new(cause))
    }

    /// The next request, whose segment may be any 64-bit number, start time or byte offset.
    ///
    /// # Errors
    ///
    /// If the input cannot be read, or a row is bad and may not be skipped.
    #[inline]
    pub fn next_wide(&mut self) -> Result<Option<Request<u64>>> {
        self.next_up_to(u64::MAX)
    }

    #[inline]
    fn next_up_to(&mut self, last_segment: u64) -> Result<Option<Request<u64>>> {
        if self.failed {
            return Ok(None);
        }
        let read = self.read(last_segment);
        self.failed = read.is_err();
        read
    }

    #[inline]
    fn read(&mut self, last_segment: u64) -> Result<Option<Request<u64>>> {
        loop {
            let row = match self.first.take() {
                Some(first) => Ok(Some(first)),
                None => match self.lines.next()? {
                    Some(line) => self.layout.parse(line, &mut self.titles),
                    None => return Ok(None),
                },
            };
            let error = match row {
                Ok(None) => continue,
                Ok(Some(request)) if request.segment > last_segment => {
                    not_whole("segment", &request.segment.to_string(), last_segment)
                }
                Ok(Some(request)) => {
                    if request.time_s < self.latest_s - ORDINARY_LAG_S {
                        self.late.get_or_insert((0, self.lines.number())).0 += 1;
                    }
                    self.latest_s = self.latest_s.max(request.time_s);
                    return Ok(Some(request));
                }
                Err(error) => error,
            };
            (self.skipped.absorb(Err(error), self.lines.number()))
                .map_err(|error| self.lines.locate(error))?;
        }
    }
}

impl Iterator for TraceReader {
    type Item = Result<Request>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let read = self.next_up_to(u32::MAX.into()).transpose()?;
        Some(read.map(|wide| Request {
            time_s: wide.time_s,
            title: wide.title,
            rendition: wide.rendition,
            segment: wide.segment as u32,
            bytes: wide.bytes,
        }))
    }
}

struct Layout {
    separator: u8,
    /// The column of each of [`ROLES`].
    columns: [usize; 5],
    width: usize,
    time_unit_s: f64,
}

impl Layout {
    const PLAIN: Self = Self {
        separator: b',',
        columns: [0, 1, 2, 3, 4],
        width: 5,
        time_unit_s: 1.0,
    };

    fn from_header(line: &str, names: &ColumnNames) -> Option<Self> {
        [b',', b';', b'\t', b'|'].into_iter().find_map(|separator| {
            let cells = line.split(char::from(separator)).map(trim);
            let [time, title, rendition, segment, bytes] =
                match_roles(cells.clone(), &ROLES, names);
            let headings = [time?, title?, rendition?, segment?, bytes?];
            Some(Self {
                separator,
                width: cells.count(),
                time_unit_s: headings[0].unit_s().unwrap_or(1.0),
                columns: headings.map(|heading| heading.column),
            })
        })
    }

    /// `None` for a line that holds no request.
    #[inline]
    fn parse(&self, line: &[u8], titles: &mut TitleNames) -> Result<Option<Request<u64>>> {
        match self.parse_plain(line, titles) {
            Some(request) => Ok(Some(request)),
            None => self.parse_any(line, titles),
        }
    }

    /// The fast path, for rows as programs write them.
    #[inline]
    fn parse_plain(&self, line: &[u8], titles: &mut TitleNames) -> Option<Request<u64>> {
        let mut cells = [&line[..0]; 12];
        let mut width = 0;
        for cell in line.split(|&byte| byte == self.separator) {
            *cells.get_mut(width)? = cell;
            width += 1;
        }
        if width != self.width {
            return None;
        }
        let [time, title, rendition, segment, bytes] = self.columns.map(|column| cells[column]);
        if !title.first()?.is_ascii_alphanumeric() || !title.last()?.is_ascii_alphanumeric() {
            return None;
        }
        Some(Request {
            time_s: Some(decimal(time)? * self.time_unit_s).filter(|time| time.is_finite())?,
            rendition: digits(rendition)?.try_into().ok()?,
            segment: digits(segment)?,
            bytes: digits(bytes)?,
            title: titles.id(title),
        })
    }

    #[cold]
    fn parse_any(&self, line: &[u8], titles: &mut TitleNames) -> Result<Option<Request<u64>>> {
        let cells = split_quoted(line, self.separator);
        let texts: Vec<_> = cells.iter().map(|c| String::from_utf8_lossy(c)).collect();
        let texts: Vec<_> = texts.iter().map(|text| trim(text)).collect();
        let Some(last) = texts.iter().rposition(|text| !text.is_empty()) else {
            return Ok(None);
        };
        if line.starts_with(b"# ") || (line.starts_with(b"#") && last == 0) {
            return Ok(None);
        }
        if last >= self.width || self.columns.iter().any(|&column| column >= texts.len()) {
            bail!("the row has {} cells, not {}", texts.len(), self.width);
        }
        let [time, title, rendition, segment, bytes] = self.columns.map(|column| texts[column]);
        if time.eq_ignore_ascii_case("time") {
            // The header again, where files were joined.
            return Ok(None);
        }
        let mark = match time.rfind(',') > time.rfind('.') {
            true => DecimalMark::Comma,
            false => DecimalMark::Point,
        };
        let time_s = parse_number(time, mark).map(|time| time * self.time_unit_s);
        let time_s = time_s.or_else(|| timestamp::iso(time.as_bytes()));
        let Some(time_s) = time_s.filter(|time_s| time_s.is_finite()) else {
            bail!(
                "the time {} is neither seconds nor an ISO 8601 date and time that exists",
                quoted(time)
            );
        };
        let title = match &cells[self.columns[1]] {
            _ if title.is_empty() => bail!("the title is empty"),
            // Lossy decoding would merge titles that differ only in legacy letters.
            raw if str::from_utf8(raw).is_err() => raw.trim_ascii(),
            _ => title.as_bytes(),
        };
        Ok(Some(Request {
            time_s,
            rendition: whole("rendition", rendition, u32::MAX.into())? as u32,
            segment: whole("segment", segment, u64::MAX)?,
            bytes: whole("size", bytes, MAX_EXACT)?,
            title: titles.id(title),
        }))
    }
}

fn whole(what: &str, cell: &str, most: u64) -> Result<u64> {
    let formatted = || {
        let marks = [DecimalMark::Point, DecimalMark::Comma];
        // "1.000" bytes is a thousand; "1.0" is one.
        let readings = marks
            .into_iter()
            .filter_map(|mark| parse_number(cell, mark));
        let value = readings.reduce(f64::max)?;
        // Beyond this a spreadsheet has rounded it, and different segments would become one.
        (value.fract() == 0.0 && (0.0..=MAX_EXACT as f64).contains(&value)).then_some(value as u64)
    };
    let value = cell.parse().ok().or_else(formatted);
    (value.filter(|&value| value <= most)).ok_or_else(|| not_whole(what, cell, most))
}

fn not_whole(what: &str, cell: &str, most: u64) -> Error {
    Error::new(format_args!(
        "the {what} {} is not a whole number from 0 to {most}",
        quoted(cell)
    ))
}

/// Splits one line of CSV. Building a `csv::Reader` for each line would cost far more.
fn split_quoted(line: &[u8], separator: u8) -> Vec<Vec<u8>> {
    let (mut cells, mut cell) = (Vec::new(), Vec::new());
    let mut in_quotes = false;
    let mut bytes = line.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' if in_quotes && bytes.next_if_eq(&b'"').is_some() => cell.push(byte),
            b'"' if in_quotes || cell.trim_ascii().is_empty() => in_quotes = !in_quotes,
            _ if byte == separator && !in_quotes => cells.push(std::mem::take(&mut cell)),
            _ => cell.push(byte),
        }
    }
    cells.push(cell);
    cells
}
