//! Gives the fields of a layout their roles, and words its pattern.

use std::collections::BTreeSet;

use reelcache_segment_url::{Fields, Pattern};

use super::fields::{Field, Role, Table};
use super::words::{self, Kind, kind};
use crate::log::secret::may_be_secret;

/// A pattern that was learnt.
pub struct Learnt {
    pub text: String,
    /// The number of `/` in the paths that it is for.
    pub depth: usize,
    /// The digits that its segments are padded to.
    pub width: usize,
    /// Whether a token was found in a folder, and whether anywhere in the path.
    pub has_token: [bool; 2],
}

/// The pattern for a layout, if one reads at least half of its URLs as the fields do.
pub fn read(mut table: Table, depth: usize, listed: &[String]) -> Option<Learnt> {
    let segment = table.with_role(Role::Segment).pop();
    let switched = segment.map(|_| table.ignore_passing()).unwrap_or_default();
    table.ignore_tokens();
    table.ignore_items();
    let file = table.fields.iter().filter_map(|field| field.name).max();
    let tokens = Vec::from_iter(
        table
            .with_role(Role::Ignored)
            .into_iter()
            .filter_map(|field| table.fields[field].name),
    );
    let has_token = [
        tokens.iter().any(|&name| Some(name) < file),
        !tokens.is_empty(),
    ];
    let numbers = segment
        .iter()
        .flat_map(|&field| &table.fields[field].values);
    let width = numbers
        .filter(|number| number.starts_with('0'))
        .map(|number| number.len())
        .max()
        .unwrap_or(1);
    let streams = table.count(
        &[
            table.with_role(Role::Title),
            table.with_role(Role::Rendition),
        ]
        .concat(),
    );

    // If the grammar cannot say where the rendition is, it stays in the title.
    let roles: Vec<_> = table.fields.iter().map(|field| field.role).collect();
    let is_open = !roles.contains(&Role::Rendition);
    let found = if is_open {
        table.find_rendition(&switched, listed)
    } else {
        Vec::new()
    };
    [found, Vec::new()].into_iter().find_map(|rendition| {
        table
            .fields
            .iter_mut()
            .zip(&roles)
            .for_each(|(field, &role)| field.role = role);
        place_rendition(&mut table, &rendition, file);
        place_title(&mut table, file)?;
        let text = write(&table.fields, width);
        let pattern = Pattern::new(&text, Fields::NONE).ok()?;
        let parts = table
            .visits
            .iter()
            .zip(&table.segments)
            .filter_map(|(visit, &number)| {
                pattern
                    .matches(visit.url)
                    .filter(|parts| parts.segment.is_none_or(|found| found == number))
            });
        let read: Vec<_> = parts
            .map(|parts| (parts.title_id, parts.rendition))
            .collect();
        let is_right =
            read.len() < table.visits.len() || BTreeSet::from_iter(&read).len() >= streams;
        (is_right && 2 * read.len() >= table.visits.len()).then_some(Learnt {
            text,
            depth,
            width,
            has_token,
        })
    })
}

/// A pattern has one `{rendition}`: the field, or the whole folder, that tells the most streams apart.
fn place_rendition(table: &mut Table, found: &[usize], file: Option<usize>) {
    let mut titles = table.with_role(Role::Title);
    titles.retain(|field| !found.contains(field));
    let widened = |&field: &usize| {
        let name = table.fields[field].name;
        let folder = Vec::from_iter(
            (0..table.fields.len()).filter(|&other| table.fields[other].name == name),
        );
        let is_bare = |other: &usize| {
            found.contains(other)
                || table.fields[*other].role == Role::Fixed
                    && kind(table.fields[*other].values[0]) != Kind::Plain
        };
        if name.is_some() && name < file && folder.iter().all(is_bare) {
            folder
        } else {
            vec![field]
        }
    };
    let merit = |own: &Vec<usize>| {
        (
            table.count(&[&titles[..], own].concat()),
            std::cmp::Reverse(table.count(own)),
        )
    };
    let own = found
        .iter()
        .rev()
        .map(widened)
        .max_by_key(merit)
        .unwrap_or_default();
    for &field in found {
        if table.determines(&[&titles[..], &own].concat(), &[field]) {
            table.fields[field].role = Role::Ignored;
        }
    }
    own.into_iter()
        .for_each(|field| table.fields[field].role = Role::Rendition);
}

/// A pattern has one `{title}`: the run of fields that tells the most titles apart.
fn place_title(table: &mut Table, file: Option<usize>) -> Option<()> {
    let is_plain = |field: &Field| {
        field.role == Role::Fixed
            && field.name.is_some()
            && matches!(kind(field.values[0]), Kind::Plain | Kind::Number)
    };
    let fields = &mut table.fields;
    if !fields.iter().any(|field| field.role == Role::Title) {
        let end = fields
            .iter()
            .position(|field| matches!(field.role, Role::Rendition | Role::Segment));
        let plain = fields[..end.unwrap_or(fields.len())]
            .iter()
            .rposition(is_plain)
            .or_else(|| fields.iter().position(is_plain));
        let title = plain.or_else(|| {
            fields
                .iter()
                .position(|field| field.role == Role::Fixed && !field.values[0].is_empty())
        })?;
        fields[title].role = Role::Title;
    }
    // A title takes in the other words of its name, but not those that a packager adds to a file's.
    for (from, to) in (1..fields.len())
        .map(|at| (at - 1, at))
        .chain((1..fields.len()).rev().map(|at| (at, at - 1)))
    {
        let is_own = to < from
            || fields[to].name < file
            || is_plain(&fields[to]) && fields[to].before != ".";
        if is_own
            && fields[to].name.is_some()
            && fields[to].name == fields[from].name
            && (fields[from].role, fields[to].role) == (Role::Title, Role::Fixed)
        {
            fields[to].role = Role::Title;
        }
    }
    let mut runs: Vec<Vec<usize>> = Vec::new();
    for field in table.with_role(Role::Title) {
        let (name, fields) = (table.fields[field].name, &table.fields);
        // A file's name often repeats its folder's.
        let goes_on = |run: &&mut Vec<usize>| {
            let last = run[run.len() - 1];
            name.is_some()
                && fields[last + 1..field]
                    .iter()
                    .all(|between| between.role == Role::Fixed)
                && (name < file || name == fields[last].name || !table.determines(run, &[field]))
        };
        match runs.last_mut().filter(goes_on) {
            Some(run) => run.push(field),
            None => runs.push(vec![field]),
        }
    }
    let run = runs.iter().rev().max_by_key(|run| table.count(run))?;
    for (index, field) in table.fields.iter_mut().enumerate() {
        field.role = match field.role {
            _ if (run[0]..=run[run.len() - 1]).contains(&index) => Role::Title,
            Role::Title => Role::MoreTitle,
            // The pattern is printed.
            Role::Fixed if field.name.is_some() && may_be_secret(field.values[0]) => {
                Role::MoreTitle
            }
            role => role,
        };
    }
    Some(())
}

fn write(fields: &[Field], width: usize) -> String {
    let mut text = String::new();
    let mut run: Option<(&Field, bool)> = None;
    for (index, field) in fields.iter().enumerate() {
        // Only at the start of a name can one placeholder safely stand for several words.
        let goes_on = |&(first, is_front): &(&Field, bool)| {
            first.role == field.role
                && field.name.is_some()
                && (field.role == Role::Title
                    || is_front
                        && first.name == field.name
                        && !matches!(field.role, Role::Fixed | Role::Segment))
        };
        if run.filter(goes_on).is_some()
            || field.name.is_none() && matches!(field.role, Role::Fixed | Role::Ignored)
        {
            continue;
        }
        run = Some((field, field.before == "/"));
        if field.name.is_none() {
            text.push(if text.contains('?') { '&' } else { '?' });
        }
        text += field.before;
        let is_digit = fields
            .get(index + 1)
            .is_some_and(|next| next.before.is_empty())
            && field.is_mostly(|value| value.len() == 1);
        let touches = text.ends_with(['}', '*']) && !text.ends_with(":1}");
        text += &match field.role {
            Role::Fixed => field.values[0].into(),
            Role::Title => "{title}".into(),
            Role::MoreTitle => "{title:more}".into(),
            Role::Rendition if is_digit => "{rendition:1}".into(),
            Role::Rendition => "{rendition}".into(),
            // A date may span folders.
            Role::Ignored => "*/".repeat(field.values[0].matches('/').count()) + "*",
            Role::Part => ["{part}", "{part:+}"][usize::from(touches)].into(),
            // Low-latency parts may be numbered on their own.
            Role::Segment if text.ends_with("_part") => "{part}".into(),
            Role::Segment => match words::date(field.values[0]) {
                Some((_, _, format)) => format!("{{segment:{format}}}"),
                None if touches => "{segment:+}".into(),
                None if width > 1 => format!("{{segment:0{width}}}"),
                None => "{segment}".into(),
            },
        };
    }
    text
}
