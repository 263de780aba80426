//! Tables of viewings, as analytics services export them: who started what, when, and for how long.

mod clock;

use crate::error::{Error, Result, bail, quoted};
use crate::input::Input;
use crate::sheet::{
    DAY_S, Heading, Kind, NumberColumn, Role, Row, Sheet, SheetOptions, first_line,
};
use crate::titles::TitleNames;
use clock::Clock;

/// A longer viewing is far likelier to be in milliseconds than real.
const LONGEST_VIEWING_S: f64 = 7.0 * DAY_S;
/// Further into a title than a live stream that counts from 1970.
const LAST_POSITION_S: f64 = 1e12;
/// How much of a file is searched for the header, to tell what kind it is.
const HEAD_BYTES: usize = 64 << 10;

#[rustfmt::skip]
const ROLES: [Role; 9] = [
    Role { key: "start", names: &[
        "viewstart", "sessionstart", "playstart", "startedat", "starttime", "starttimestamp", "start",
        "started", "timestamp", "eventtime", "eventtimestamp", "datetime", "viewedat", "playedat",
        "createdat", "time", "ts",
    ] },
    Role { key: "title", names: &[
        "videoid", "titleid", "contentid", "assetid", "mediaid", "itemid", "title", "videotitle",
        "contenttitle", "mediatitle", "video", "videoname", "asset", "assetname", "content", "media",
        "itemname", "slug", "id", "name",
    ] },
    Role { key: "watched", names: &[
        "watched", "secondswatched", "minuteswatched", "timewatched", "watchtime", "watchedtime",
        "watchduration", "viewplayingtime", "playingtime", "playtime", "played", "secondsplayed",
        "timeplayed", "playduration", "viewwatchtime", "viewduration", "viewtime", "viewingtime",
        "secondsviewed", "minutesviewed", "timeviewed",
    ] },
    Role { key: "from", names: &[
        "from", "fromposition", "startposition", "startoffset", "resumeposition", "offset",
    ] },
    Role { key: "to", names: &["to", "toposition", "endposition", "stopposition", "endoffset"] },
    Role { key: "end", names: &[
        "viewend", "sessionend", "endedat", "endtime", "endtimestamp", "end", "ended", "stoptime",
        "stopped",
    ] },
    Role { key: "length", names: &[
        "videolength", "videoduration", "contentlength", "contentduration", "medialength",
        "mediaduration", "titlelength", "runtime", "length",
    ] },
    // The title's length in some exports, and the time watched in others.
    Role { key: "duration", names: &["duration"] },
    // For tables that have the day and the time of day apart.
    Role { key: "date", names: &["date", "startdate", "day"] },
];

/// One row: a stretch of uninterrupted play.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viewing {
    /// When play began.
    pub start_s: f64,
    /// [`TitleNames`] turns it back into text.
    pub title: u64,
    /// The position in the title at which play began.
    pub from_s: f64,
    /// The position at which it stopped or, if the row does not say, the title's length.
    pub to_s: f64,
    /// Whether the row says where play stopped.
    pub is_end_known: bool,
}

/// A table of viewings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Viewings {
    /// In the file's order. There is at least one.
    pub rows: Vec<Viewing>,
    /// The names of their titles.
    pub titles: TitleNames,
    /// What was skipped or assumed, in sentences for the user.
    pub notes: Vec<String>,
}

impl Viewings {
    /// Whether `input` starts like a table of viewings, and not like a trace of requests. It
    /// consumes nothing.
    ///
    /// # Errors
    ///
    /// If the input cannot be read.
    pub fn recognises(input: &mut Input, options: &SheetOptions) -> Result<bool> {
        const OF_TRACES: [Role; 1] = [Role {
            key: "segment",
            names: &["segment", "chunk", "seg"],
        }];
        let mut own_keys = ROLES.iter().filter(|role| role.key != "title");
        if own_keys.any(|role| options.columns.get(role.key).is_some()) {
            return Ok(true);
        }
        // Without its NULs, a header in UTF-16 is good enough to match.
        let head = String::from_utf8_lossy(input.peek(HEAD_BYTES)?).replace('\0', "");
        let plain = SheetOptions::default();
        let is_trace = matches!(Sheet::find(&head, &OF_TRACES, 1, &plain), Ok(Some(_)));
        Ok(!is_trace
            && match Sheet::find(&head, &ROLES, 2, options) {
                Ok(Some((_, [_, _, watched, _, to, end, length, duration, _]))) => {
                    watched.or(to).or(end).or(length).or(duration).is_some()
                }
                _ => false,
            })
    }

    /// Reads the whole table. `unit_s` is the seconds in a bare number under a header that names no
    /// unit, such as 0.001 for milliseconds; by default it is 1.
    ///
    /// # Errors
    ///
    /// If the input cannot be read, a needed column is missing, a row is bad and may not be
    /// skipped, or there are no rows.
    pub fn read(input: Input, options: &SheetOptions, unit_s: Option<f64>) -> Result<Self> {
        let (name, mut notes) = (input.name().to_owned(), Vec::new());
        let text = Sheet::text_of(input, &ROLES, options, &mut notes)?;
        Self::parse(&text, options, unit_s, notes).map_err(|error| error.in_file(&name))
    }

    fn parse(
        text: &str,
        options: &SheetOptions,
        unit_s: Option<f64>,
        mut notes: Vec<String>,
    ) -> Result<Self> {
        let Some((sheet, headings)) = Sheet::find(text, &ROLES, 2, options)? else {
            bail!(
                "a table of viewings needs the header \"start,title,watched\" (--columns names \
                 others), but it starts with {}",
                first_line(text)
            );
        };
        let columns = Columns::new(&sheet, headings, unit_s, &mut notes)?;
        let (mut rows, mut titles, mut overlong) = (Vec::new(), TitleNames::default(), 0_u64);
        sheet.read_rows(&mut notes, |row| {
            let (viewing, is_overlong) = columns.viewing(row, &mut titles)?;
            rows.push(viewing);
            overlong += u64::from(is_overlong);
            Ok(())
        })?;
        if rows.is_empty() {
            bail!("it has no viewings");
        }
        if overlong > 0 {
            notes.push(format!(
                "Viewings that run past their title's length were cut there, as a player does not \
                 fetch a repeat: {overlong}."
            ));
        }
        Ok(Self {
            rows,
            titles,
            notes,
        })
    }
}

struct Columns {
    start: NumberColumn,
    clock: Clock,
    title: Heading,
    watched: Option<NumberColumn>,
    from: Option<NumberColumn>,
    to: Option<NumberColumn>,
    end: Option<NumberColumn>,
    length: Option<NumberColumn>,
}

impl Columns {
    fn new(
        sheet: &Sheet,
        headings: [Option<Heading>; 9],
        unit_s: Option<f64>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        for (role, heading) in ROLES.iter().zip(&headings) {
            heading.iter().for_each(|it| it.note_rival(role.key, notes));
        }
        let [
            start,
            title,
            mut watched,
            from,
            to,
            mut end,
            mut length,
            duration,
            mut date,
        ] = headings;
        if watched.is_some() || to.is_some() {
            (end, length) = (None, length.or(duration));
        } else if let Some(heading) = &end {
            notes.push(format!(
                "All of the time up to {} counts as play, pauses too.",
                quoted(&heading.text)
            ));
        } else if let Some(heading) = duration {
            notes.push(format!(
                "Read {0} as the time watched. If it is the title's length, give --columns length={0}.",
                quoted(&heading.text)
            ));
            watched = Some(heading);
        }
        let missing = |key: &str, what: &str| {
            Error::new(format_args!(
                "no column has {what}; name it with --columns {key}=HEADER. The columns are {}",
                sheet.column_list()
            ))
        };
        let title = title.ok_or_else(|| missing("title", "the title"))?;
        if [&watched, &to, &end, &length].iter().all(|it| it.is_none()) {
            return Err(missing("watched", "the time watched"));
        }
        let numbers = [
            start.or_else(|| date.take()),
            end,
            watched,
            from,
            to,
            length,
        ];
        let [start, end, mut lengths @ ..] =
            sheet.number_columns(numbers.map(|heading| (heading, Kind::Real)), notes)?;
        let start = start.ok_or_else(|| missing("start", "the time at which a viewing starts"))?;
        for column in lengths.iter_mut().flatten() {
            column.unit_s = column.unit_s.or(unit_s);
            if column.lacks_time_unit(notes)? {
                notes.push(format!(
                    "Read {} as seconds; --time-unit changes that.",
                    quoted(&column.heading.text)
                ));
            }
        }
        let [watched, from, to, length] = lengths;
        Ok(Self {
            clock: Clock::new(sheet, &start, date, notes)?,
            start,
            title,
            watched,
            from,
            to,
            end,
            length,
        })
    }

    /// The row's viewing, and whether it had to be cut at the title's length.
    fn viewing(&self, row: &Row, titles: &mut TitleNames) -> Result<(Viewing, bool)> {
        let seconds = |column| filled(column, row).map(|it| it.seconds(row)).transpose();
        let start_s = self.clock.seconds(&self.start, row)?;
        let from_s = seconds(&self.from)?.unwrap_or(0.0);
        // Exports give a live stream the length 0.
        let length_s = seconds(&self.length)?.filter(|&length_s| length_s > 0.0);
        let watched_s = match filled(&self.end, row) {
            Some(end) => Some(self.clock.seconds(end, row)? - start_s),
            None => seconds(&self.watched)?,
        };
        let stop_s = match watched_s {
            Some(watched_s) => Some(from_s + watched_s),
            None => seconds(&self.to)?,
        };
        let Some(to_s) = stop_s.or(length_s) else {
            bail!("the row has neither the time watched nor the title's length");
        };
        if stop_s.is_some_and(|stop_s| stop_s < from_s) {
            bail!("the viewing ends before it starts");
        } else if to_s - from_s > LONGEST_VIEWING_S || to_s.max(from_s) > LAST_POSITION_S {
            bail!("the viewing lasts over a week; for milliseconds, give --time-unit ms");
        }
        // A time watched may count repeats, but a position is as the player reported it.
        let cut_s = watched_s.and(length_s).filter(|&length_s| length_s < to_s);
        let viewing = Viewing {
            start_s,
            title: titles.id(row.filled(&self.title)?.as_bytes()),
            from_s,
            to_s: cut_s.unwrap_or(to_s).max(from_s),
            is_end_known: stop_s.is_some(),
        };
        Ok((viewing, cut_s.is_some()))
    }
}

/// The column, if the table has it and this row's cell is not empty.
fn filled<'a>(column: &'a Option<NumberColumn>, row: &Row) -> Option<&'a NumberColumn> {
    column.as_ref().filter(|column| {
        let cell = row.cell(column.heading.column);
        // Databases and data frames write these for nothing.
        !["", "null", "nan", "na", "n/a", "\\N"]
            .iter()
            .any(|none| cell.eq_ignore_ascii_case(none))
    })
}
