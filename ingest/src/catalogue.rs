//! Catalogues: a row for each title, with its length and how much it is watched.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use crate::error::{Result, bail, quoted};
use crate::input::Input;
use crate::sheet::{Heading, Kind, NumberColumn, Role, Sheet, SheetOptions, first_line};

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
    pub fn read(input: Input, options: &SheetOptions) -> Result<Self> {
        let name = input.name().to_owned();
        let mut notes = Vec::new();
        let text = input.decode(options.encoding, &mut notes)?;
        parse(&text, options, notes).map_err(|error| error.in_file(&name))
    }
}

fn parse(text: &str, options: &SheetOptions, mut notes: Vec<String>) -> Result<Catalogue> {
    if text.trim().is_empty() {
        bail!("it is empty");
    }
    let Some((sheet, [id, duration, views, rate])) = Sheet::find(text, &ROLES, 1, options)? else {
        bail!(
            "found no header with id, duration and views (it starts with {}); {HINT}",
            first_line(text)
        );
    };
    let (demand, demand_unit, per_s) = choose_demand(views, rate, options);
    let kind = match demand_unit {
        Demand::Views => Kind::Count,
        Demand::RequestsPerS => Kind::Real,
    };
    let missing: Vec<_> = [("id", &id), ("duration", &duration), ("views", &demand)]
        .iter()
        .filter_map(|(key, heading)| heading.is_none().then_some(*key))
        .collect();
    let numbers = sheet.number_columns([(duration, Kind::Real), (demand, kind)], &mut notes)?;
    let (Some(id), [Some(duration), Some(demand)]) = (id, numbers) else {
        bail!(
            "found no column for {} among {}; {HINT}",
            missing.join(" or "),
            sheet.column_list()
        );
    };
    duration.heading.note_rival("durations", &mut notes);
    demand.heading.note_rival("demand", &mut notes);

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
    for title in &mut titles {
        title.demand /= per_s;
    }
    Ok(Catalogue {
        titles,
        demand: demand_unit,
        notes,
    })
}

/// The column of demand, its meaning, and the seconds over which a rate is counted.
fn choose_demand(
    views: Option<Heading>,
    rate: Option<Heading>,
    options: &SheetOptions,
) -> (Option<Heading>, Demand, f64) {
    let is_rate = |heading: &Heading| {
        options.columns.get("rate").is_some()
            || heading.unit_s().is_some()
            || !heading.mentions(&["requests"])
    };
    let (mut chosen, other, is_rate) = match (views, rate) {
        (views, Some(rate)) if is_rate(&rate) && options.columns.get("views").is_none() => {
            // A bare "rate" beside views is more likely a rating or a bit rate.
            match views {
                Some(views) if rate.unit_s().is_none() && options.columns.get("rate").is_none() => {
                    (views, Some(rate), false)
                }
                views => (rate, views, true),
            }
        }
        (Some(views), rate) => (views, rate, false),
        (None, Some(requests)) => (requests, None, false),
        (None, None) => return (None, Demand::Views, 1.0),
    };
    if options.columns.get("views").is_none() && options.columns.get("rate").is_none() {
        chosen.rival = chosen.rival.or(other.map(|other| other.text));
    }
    match chosen.unit_s() {
        Some(unit_s) if is_rate || chosen.mentions(&["per"]) => {
            (Some(chosen), Demand::RequestsPerS, unit_s.max(1.0))
        }
        _ if is_rate => (Some(chosen), Demand::RequestsPerS, 1.0),
        _ => (Some(chosen), Demand::Views, 1.0),
    }
}

fn read_titles(
    sheet: &Sheet,
    id: &Heading,
    duration: &NumberColumn,
    demand: &NumberColumn,
    notes: &mut Vec<String>,
) -> Result<Vec<Title>> {
    let unit_s = duration.heading.unit_s().unwrap_or(1.0);
    let mut titles = Vec::new();
    let mut lines = HashMap::default();
    let mut total_lines = Vec::new();
    let mut short_clock = None;
    sheet.read_rows(notes, |row| {
        let name = row.filled(id)?;
        let length = row.cell(duration.heading.column);
        if is_total(name) && length.is_empty() {
            total_lines.push(row.line);
            return Ok(());
        }
        let title = Title {
            id: name.into(),
            duration_s: duration.seconds(row, unit_s)?,
            demand: demand.number(row)?,
        };
        if title.duration_s == 0.0 {
            bail!("the duration of {} is zero", quoted(name));
        }
        match lines.entry(title.id.clone()) {
            Entry::Occupied(first) => bail!("{} is also on line {}", quoted(name), first.get()),
            Entry::Vacant(free) => free.insert(row.line),
        };
        if short_clock.is_none() && length.matches(':').count() == 1 {
            short_clock = Some(quoted(length));
        }
        titles.push(title);
        Ok(())
    })?;

    // A film may be called "Total", so the figure has to agree too.
    let sum: f64 = titles.iter().map(|title| title.demand).sum();
    titles.retain(|title| {
        let sums_the_rest = is_total(&title.id) && (2.0 * title.demand - sum).abs() <= 0.01 * sum;
        total_lines.extend(sums_the_rest.then(|| lines[&title.id]));
        !sums_the_rest
    });
    if let Some(line) = total_lines.first() {
        notes.push(format!("Left out line {line}, which holds totals."));
    }
    if let Some(example) = short_clock {
        notes.push(format!(
            "Read durations such as {example} as minutes and seconds; write hours as h:mm:ss."
        ));
    }
    Ok(titles)
}

fn is_total(id: &str) -> bool {
    ["total", "totals", "grand total", "sum", "summe", "gesamt"]
        .iter()
        .any(|word| id.trim_end_matches(':').eq_ignore_ascii_case(word))
}
