//! Catalogues: a row for each title, with its length and how much it is watched.

mod demand;
mod totals;

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use crate::error::{Result, bail, quoted};
use crate::input::Input;
use crate::sheet::{DAY_S, Heading, Kind, NumberColumn, Role, Sheet, SheetOptions, first_line};

#[rustfmt::skip]
const ROLES: [Role; 4] = [
    Role { key: "id", names: &[
        "id", "videoid", "titleid", "contentid", "assetid", "mediaid", "content", "asset", "video",
        "slug", "title", "videotitle", "name", "filename", "file", "path", "url",
    ] },
    Role { key: "duration", names: &[
        "duration", "videoduration", "length", "videolength", "runtime", "runningtime", "seconds",
        "minutes",
    ] },
    Role { key: "views", names: &[
        "views", "viewcount", "totalviews", "videoviews", "plays", "playcount", "sessions", "hits",
        "popularity", "weight",
    ] },
    Role { key: "rate", names: &["requestrate", "rate", "rps", "requests"] },
];

const HINT: &str = "name them, as in --columns 'id=Video id,duration=Length,views=Plays'";

/// What [`Title::demand`] measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demand {
    /// Views over a period that the file does not give. Only their ratios count.
    Views,
    /// Viewings started each second.
    RequestsPerS,
}

/// One row of a catalogue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Title {
    /// Unique and not empty. It is the user's text, and may hold any character.
    pub id: String,
    /// Finite and above zero.
    pub duration_s: f64,
    /// Finite and not negative.
    pub demand: f64,
}

/// The titles of a service.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Catalogue {
    /// At least one, in the order of the file.
    pub titles: Vec<Title>,
    /// The unit of each title's demand.
    pub demand: Demand,
    /// What was assumed or skipped, in sentences for the user.
    pub notes: Vec<String>,
}

impl Catalogue {
    /// Reads a table with an id, a duration, and views or a request rate.
    /// `--columns` calls them `id`, `duration`, `views` and `rate`.
    ///
    /// # Errors
    ///
    /// If the input cannot be read, a column is missing, a row is bad and may not be skipped, or
    /// there are no titles.
    pub fn read(input: Input, options: &SheetOptions) -> Result<Self> {
        let name = input.name().to_owned();
        let mut notes = Vec::new();
        let text = Sheet::text_of(input, &ROLES, options, &mut notes)?;
        parse(&text, options, notes).map_err(|error| error.in_file(&name))
    }
}

fn parse(text: &str, options: &SheetOptions, mut notes: Vec<String>) -> Result<Catalogue> {
    if text.trim().is_empty() {
        bail!("it is empty");
    }
    let Some((mut sheet, [id, duration, views, rate])) = Sheet::find(text, &ROLES, 1, options)?
    else {
        bail!(
            "found no header with id, duration and views (it starts with {}); {HINT}",
            first_line(text)
        );
    };
    let (demand, period) = demand::choose(views, rate, &options.columns, &mut notes)?;
    sheet.allow_hash_before(duration.iter().chain(&demand));
    let missing: Vec<_> = [("id", &id), ("duration", &duration), ("views", &demand)]
        .iter()
        .filter_map(|(key, heading)| heading.is_none().then_some(*key))
        .collect();
    let numbers = sheet.number_columns(
        [(duration, Kind::Real), (demand, period.kind())],
        &mut notes,
    )?;
    let (Some(id), [Some(duration), Some(demand)]) = (id, numbers) else {
        bail!(
            "found no column for {} among {}; {HINT}",
            missing.join(" or "),
            sheet.column_list()
        );
    };
    duration.heading.note_rival("durations", &mut notes);
    demand.heading.note_rival("demand", &mut notes);
    let lacks_unit = duration.lacks_time_unit(&mut notes)?;

    let mut titles = read_titles(&sheet, &id, &duration, &demand, &mut notes)?;
    if titles.is_empty() {
        bail!("it has a header and no usable titles");
    }
    if titles.iter().all(|title| title.duration_s < 1.0) {
        bail!(
            "every duration is below one second; if they are in days or hours, \
             say so in the header, as in \"duration (days)\""
        );
    }
    // A plain "duration" is in seconds as a rule, but a "runtime" is often in minutes.
    let is_usual = duration.heading.text.eq_ignore_ascii_case("duration")
        && titles.iter().any(|title| title.duration_s < DAY_S);
    if lacks_unit && !is_usual {
        notes.push(format!(
            "Read the numbers in {} as seconds; for another unit, put (min) or (ms) in the header.",
            quoted(&duration.heading.text)
        ));
    }
    for title in &mut titles {
        title.demand = period.scale(title.demand);
    }
    Ok(Catalogue {
        titles,
        demand: period.demand(),
        notes,
    })
}

fn read_titles(
    sheet: &Sheet,
    id: &Heading,
    duration: &NumberColumn,
    demand: &NumberColumn,
    notes: &mut Vec<String>,
) -> Result<Vec<Title>> {
    let mut titles = Vec::new();
    let mut lines = HashMap::default();
    let mut total_lines = Vec::new();
    let mut demand_above = 0.0;
    sheet.read_rows(notes, |row| {
        let holds_totals = match row.cell(id.column) {
            "" => demand.number(row).is_ok_and(|value| {
                let is_labelled = value >= demand_above && row.cells().any(totals::is_label);
                is_labelled || (value > 0.0 && totals::agrees(value, demand_above))
            }),
            name => totals::is_label(name) && duration.seconds(row).is_err(),
        };
        if holds_totals {
            total_lines.push(row.line);
            return Ok(());
        }
        let name = row.filled(id)?;
        let title = Title {
            id: name.into(),
            duration_s: duration.seconds(row)?,
            demand: demand.number(row)?,
        };
        if title.duration_s == 0.0 {
            bail!("the duration of {} is zero", quoted(name));
        }
        match lines.entry(title.id.clone()) {
            Entry::Occupied(first) => bail!("{} is also on line {}", quoted(name), first.get()),
            Entry::Vacant(free) => free.insert(row.line),
        };
        demand_above += title.demand;
        titles.push(title);
        Ok(())
    })?;

    total_lines.extend(totals::find(&titles).map(|index| lines[&titles.remove(index).id]));
    match total_lines[..] {
        [] => {}
        [line] => notes.push(format!("Left out line {line}, which holds totals.")),
        [line, ..] => notes.push(format!(
            "Left out {} lines that hold totals, such as line {line}.",
            total_lines.len()
        )),
    }
    let is_doubtful = |title: &&Title| totals::is_label(&title.id) || title.id.starts_with("# ");
    if let Some(Title { id, .. }) = titles.iter().find(is_doubtful) {
        notes.push(format!(
            "Read {} on line {} as a title; delete the line if it is a total or a comment.",
            quoted(id),
            lines[id]
        ));
    }
    Ok(titles)
}
