//! Retention curves: the share of viewers still watching at each position in a title.

use crate::error::{Result, bail, quoted};
use crate::input::Input;
use crate::sheet::{Heading, Kind, NumberColumn, Role, Sheet, SheetOptions, first_line};

#[rustfmt::skip]
const ROLES: [Role; 2] = [
    Role { key: "position", names: &[
        "position", "videoposition", "elapsedvideotimeratio", "progress", "elapsed", "offset",
        "time", "seconds", "second", "minutes", "minute", "fraction",
    ] },
    Role { key: "watching", names: &[
        "watching", "stillwatching", "retention", "audienceretention", "absoluteaudienceretention",
        "audiencewatchratio", "reach", "share", "shareofviewers", "viewers", "audience",
    ] },
];

/// A stretch of a title.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Section {
    /// Above zero.
    pub duration_s: f64,
    /// The mean share of viewings that play it, from 0 to 1.
    pub reach: f64,
}

/// A curve that is straight between its points and level after the last.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Retention {
    /// Position and share watching. Positions start at 0 and never fall; a repeated one makes a
    /// step. Shares lie from 0 to 1, and may rise where viewers skip ahead.
    pub(crate) points: Vec<(f64, f64)>,
    /// Whether positions are seconds. If not, they are shares of the title's length.
    pub(crate) in_seconds: bool,
    /// What was assumed or skipped, in sentences for the user.
    pub notes: Vec<String>,
}

impl Retention {
    /// Reads two columns, `position` and `watching`, with a header or without.
    ///
    /// # Errors
    /// If the file cannot be read, or a row is not a position and a share of the viewers.
    pub fn read(input: Input, options: &SheetOptions) -> Result<Self> {
        let name = input.name().to_owned();
        let mut notes = Vec::new();
        let text = input.decode(options.encoding, &mut notes)?;
        parse(&text, options, notes).map_err(|error| error.in_file(&name))
    }

    /// Each position, from 0 and never falling, with the share of viewers watching there.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// Whether the positions are seconds. If not, they are shares of a title's length.
    pub fn is_in_seconds(&self) -> bool {
        self.in_seconds
    }

    /// Cuts a title of this length at the curve's points. The sections add up to the title.
    pub fn sections(&self, duration_s: f64) -> Vec<Section> {
        let scale = if self.in_seconds { 1.0 } else { duration_s };
        let points = self.points.iter().map(|&(at, share)| (at * scale, share));
        let level_end = self.points.last().map(|&(_, share)| (duration_s, share));
        (points.clone().zip(points.skip(1).chain(level_end)))
            .filter(|&((from, _), (to, _))| from < to.min(duration_s))
            .map(|((from, first), (to, last))| {
                let duration_s = to.min(duration_s) - from;
                let reach = first + (last - first) * duration_s / (to - from) / 2.0;
                Section { duration_s, reach }
            })
            .collect()
    }
}

fn parse(text: &str, options: &SheetOptions, mut notes: Vec<String>) -> Result<Retention> {
    let numbered = [0, 1].map(|column| Some(Heading::numbered(column)));
    let (sheet, [position, watching]) = match Sheet::find(text, &ROLES, 2, options)? {
        Some(found) => found,
        None if text.trim_start().starts_with(|c: char| c.is_ascii_digit()) => {
            (Sheet::headless(text, 2, options), numbered)
        }
        None => bail!(
            "a retention curve needs the header \"position,watching\", but it starts with {}",
            first_line(text)
        ),
    };
    let columns = [(position, Kind::Real), (watching, Kind::Real)];
    let [Some(position), Some(watching)] = sheet.number_columns(columns, &mut notes)? else {
        bail!("a retention curve needs two columns");
    };

    let mut in_seconds = position.unit_s.is_some();
    let (mut at_signs, mut share_signs) = (PercentSigns::default(), PercentSigns::default());
    let mut points: Vec<(f64, f64)> = Vec::new();
    sheet.read_rows(&mut notes, |row| {
        let (at, is_time) = match position.maybe_percent(row) {
            Ok(cell) => (at_signs.see(cell)? * position.unit_s.unwrap_or(1.0), false),
            Err(_) => (position.seconds(row)?, true),
        };
        let share = share_signs.see(watching.maybe_percent(row)?)?;
        if points.last().is_some_and(|&(before, _)| at < before) {
            bail!("the position {at} is before that of the row above");
        }
        in_seconds |= is_time;
        points.push((at, share));
        Ok(())
    })?;
    let Some(&(last_at, _)) = points.last() else {
        bail!("the curve has no points");
    };

    let in_percent = at_signs.present() || position.heading.is_percent();
    if !in_percent && (in_seconds || last_at > 1.0) {
        position.lacks_time_unit(&mut notes)?;
    }
    let length = match (in_seconds, in_percent) {
        (true, true) => bail!("the positions mix times and percentages"),
        (true, false) => 1.0,
        (false, true) if last_at > 100.0 => bail!("the position {last_at} % is past the end"),
        (false, true) if last_at <= 1.0 && !at_signs.present() => {
            notes.push(read_as_fractions(&position));
            1.0
        }
        (false, true) => 100.0,
        (false, false) if last_at <= 1.0 => 1.0,
        (false, false) if last_at == 100.0 => {
            notes.push("Read the curve's positions as percentages of each title.".into());
            100.0
        }
        (false, false) => bail!(
            "positions up to {last_at} could be seconds or percentages; \
             call the column \"position (s)\" or \"position (%)\""
        ),
    };
    let everyone = audience(&points, share_signs.present(), &watching, &mut notes)?;
    if points.iter().any(|&(_, share)| share > everyone) {
        notes.push("Counted retention above 100 % as 100 %.".into());
    }
    for (at, share) in &mut points {
        (*at, *share) = (*at / length, (*share / everyone).min(1.0));
    }
    if points[0].0 > 0.0 {
        points.insert(0, (0.0, 1.0));
    }
    Ok(Retention {
        points,
        in_seconds,
        notes,
    })
}

/// Whether a column's numbers have `%` after them, once one other than zero has shown it.
#[derive(Default)]
struct PercentSigns(Option<bool>);

impl PercentSigns {
    fn see(&mut self, (value, has_sign): (f64, bool)) -> Result<f64> {
        if value != 0.0 && *self.0.get_or_insert(has_sign) != has_sign {
            bail!("the column has numbers with % and without; write them all alike");
        }
        Ok(value)
    }

    fn present(&self) -> bool {
        self.0 == Some(true)
    }
}

/// A spreadsheet keeps 50 % as 0.5, and may save it so under a header that says %.
fn read_as_fractions(column: &NumberColumn) -> String {
    let header = quoted(&column.heading.text);
    format!("Read {header} as fractions, with 1 for 100 %; write 1% if that is meant.")
}

/// The value in the second column that stands for all viewers.
fn audience(
    points: &[(f64, f64)],
    has_signs: bool,
    column: &NumberColumn,
    notes: &mut Vec<String>,
) -> Result<f64> {
    let most = points.iter().map(|&(_, share)| share).fold(0.0, f64::max);
    // Replays lift a curve above its start, though not this many times.
    const MAX_RISE: f64 = 2.0;
    let (header, says_percent) = (quoted(&column.heading.text), column.heading.is_percent());
    match points[0] {
        _ if most == 0.0 => bail!("nobody is watching at any position"),
        _ if has_signs => Ok(100.0),
        _ if most < MAX_RISE => {
            notes.extend(says_percent.then(|| read_as_fractions(column)));
            Ok(1.0)
        }
        _ if says_percent => Ok(100.0),
        (0.0, 100.0) => Ok(100.0),
        (0.0, first) if most < MAX_RISE * first => {
            notes.push(format!(
                "Took {first}, the curve's first value, as all viewers."
            ));
            Ok(first)
        }
        (0.0, first) => bail!(
            "{header} rises from {first} to {most}, so its first row cannot be all viewers; \
             give percentages, with (%) in the header"
        ),
        _ => bail!(
            "values up to {most} in {header} could be percentages or viewers; \
             add a row for position 0, or put (%) in the header"
        ),
    }
}
