//! Tells from a header which column holds what.

use std::str::FromStr;

use csv::StringRecord;

use super::column_list;
use super::units::{header_unit_s, split_period};
use crate::error::{Error, Result, bail, quoted};

/// Something that a reader wants from a table.
pub(crate) struct Role {
    /// Its name in `--columns`.
    pub key: &'static str,
    /// Usual headers, best first: lower case, with no spaces, punctuation or unit.
    pub names: &'static [&'static str],
}

/// The header of the column that fills a role.
#[derive(Clone, Debug)]
pub(crate) struct Heading {
    pub column: usize,
    pub text: String,
    /// Another column that could have filled the role.
    pub rival: Option<String>,
}

impl Heading {
    pub fn numbered(column: usize) -> Self {
        Self {
            column,
            text: format!("column {}", column + 1),
            rival: None,
        }
    }

    pub fn mentions(&self, any_of: &[&str]) -> bool {
        let words = words(&self.text);
        words.iter().any(|word| any_of.contains(&word.as_str()))
    }

    pub fn is_percent(&self) -> bool {
        self.text.contains('%') || self.mentions(&["percent", "percentage", "pct"])
    }

    /// Says which column was taken, if there was a choice.
    pub fn note_rival(&self, key: &str, notes: &mut Vec<String>) {
        if let Some(rival) = &self.rival {
            notes.push(format!(
                "Read {key} from {}, not {}; --columns changes that.",
                quoted(&self.text),
                quoted(rival)
            ));
        }
    }
}

/// Headers given by the user, parsed from `id=Video id,duration=Length,views=Plays`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ColumnNames(Vec<(String, String)>);

impl FromStr for ColumnNames {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut pairs: Vec<(String, String)> = Vec::new();
        for part in text.split(',') {
            match (part.split_once('='), pairs.last_mut()) {
                (Some((key, header)), _) if !header.trim().is_empty() => {
                    let key = key.trim().to_lowercase();
                    if pairs.iter().any(|(known, _)| *known == key) {
                        bail!("{} is given twice", quoted(&key));
                    }
                    pairs.push((key, header.into()));
                }
                // A header may itself hold a comma.
                (None, Some((_, header))) => header.extend([",", part]),
                _ => bail!(
                    "{} is not NAME=HEADER, as in 'id=Video id,views=Plays'",
                    quoted(part)
                ),
            }
        }
        Ok(Self(pairs))
    }
}

impl ColumnNames {
    /// Whether no column is named.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn get(&self, key: &str) -> Option<&str> {
        let pair = self.0.iter().find(|(known, _)| known == key);
        pair.map(|(_, header)| header.trim())
    }

    /// Refuses names that are not among the reader's roles.
    pub(crate) fn check(&self, roles: &[Role]) -> Result<()> {
        let keys: Vec<_> = roles.iter().map(|role| role.key).collect();
        match self.0.iter().find(|(key, _)| !keys.contains(&key.as_str())) {
            Some((key, _)) => bail!(
                "--columns has {}, but this kind of file has only {}",
                quoted(key),
                keys.join(", ")
            ),
            None => Ok(()),
        }
    }

    /// Refuses a header that lacks a column the user named, or has one column twice.
    pub(crate) fn check_found(
        &self,
        role: &Role,
        heading: &Option<Heading>,
        header: &StringRecord,
    ) -> Result<()> {
        match (heading, self.get(role.key)) {
            (None, Some(given)) => bail!(
                "there is no column {}; the columns are {}",
                quoted(given),
                column_list(header)
            ),
            (Some(heading), _) if heading.rival.as_ref() == Some(&heading.text) => bail!(
                "two columns are called {}; rename one of them",
                quoted(&heading.text)
            ),
            _ => Ok(()),
        }
    }
}

/// Gives each role its best column. Columns that the user named are given out first.
pub(crate) fn match_roles<'a, const N: usize>(
    header: impl Iterator<Item = &'a str>,
    roles: &[Role; N],
    given: &ColumnNames,
) -> [Option<Heading>; N] {
    const MAX_COLUMNS: usize = 1000;
    let cells: Vec<_> = header
        .take(MAX_COLUMNS)
        .map(|cell| (cell, words(cell).concat(), bare_name(cell)))
        .collect();
    let mut order: Vec<_> = (0..N).collect();
    order.sort_by_key(|&role| given.get(roles[role].key).is_none());

    let mut found = [const { None::<Heading> }; N];
    for role in order {
        let wanted = given.get(roles[role].key);
        let rank = |(cell, whole, bare): &(&str, String, String)| match wanted {
            Some(wanted) if wanted == *cell => Some(0),
            Some(wanted) => (!whole.is_empty() && words(wanted).concat() == *whole).then_some(1),
            None => (roles[role].names.iter()).position(|name| name == whole || name == bare),
        };
        let mut candidates: Vec<_> = (0..cells.len())
            .filter(|&column| found.iter().flatten().all(|taken| taken.column != column))
            .filter_map(|column| Some((rank(&cells[column])?, column)))
            .collect();
        candidates.sort_unstable();
        found[role] = candidates.first().map(|&(_, column)| Heading {
            column,
            text: cells[column].0.into(),
            rival: candidates.get(1).map(|&(_, rival)| cells[rival].0.into()),
        });
    }
    found
}

/// The lower-case words and numbers of `Video ID`, `video_id`, `videoId` or `views_30d`.
pub(super) fn words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut before = ' ';
    for c in header.chars() {
        if !c.is_alphanumeric()
            || (c.is_uppercase() && before.is_lowercase())
            || c.is_ascii_digit() != before.is_ascii_digit()
        {
            spaced.push(' ');
        }
        if c.is_alphanumeric() {
            spaced.extend(c.to_lowercase());
        }
        before = c;
    }
    spaced.split_whitespace().map(String::from).collect()
}

/// A header without its unit or period: `duration` for `Duration (ms)` and `duration_in_seconds`.
fn bare_name(header: &str) -> String {
    const UNITS: [&str; 8] = [
        "in", "per", "bit", "bits", "byte", "bytes", "percent", "pct",
    ];
    let (mut words, _) = split_period(header.split(['(', '[']).next().unwrap_or(header));
    while let [_, .., last] = &words[..]
        && (header_unit_s(last).is_some() || UNITS.contains(&last.as_str()))
    {
        words.pop();
    }
    words.concat()
}
