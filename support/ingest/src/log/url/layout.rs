//! Sorts URLs into layouts, and lines up the fields of each.

use std::collections::{BTreeMap, BTreeSet};

use super::fields::{Field, Role, Table};
use super::segment::{self, Visit, earlier};
use super::wording::{self, Learnt};
use super::words::{self, Kind, Word, kind};
use crate::log::secret::is_signature;

const MOST_ITEMS: usize = 24;

/// The patterns of these visits, in the order in which to try them.
pub fn learn(visits: Vec<Visit>, listed: &[String]) -> Vec<Learnt> {
    let separators = |words: &[Word]| String::from_iter(words.iter().map(|word| word.separator));
    let mut alike = BTreeMap::<_, Vec<_>>::new();
    for visit in visits {
        let path = visit.path;
        let names = visit
            .words
            .iter()
            .filter(|word| word.separator == "/")
            .count();
        let kind = (
            words::other_track(path, false),
            path.matches('/').count(),
            names,
            words::extension(path.as_bytes()).to_vec(),
        );
        alike
            .entry((kind, separators(visit.file_name())))
            .or_default()
            .push(visit);
    }
    let mut layouts = BTreeMap::<_, Vec<_>>::new();
    for ((of_file, _), visits) in alike {
        for ((segment, part), visit) in segment::places(&visits).into_iter().zip(visits) {
            let tail = &visit.words[visit.words.len() - segment.map_or(0, |place| place + 1)..];
            let stem = tail
                .first()
                .and_then(|word| word.text.get(..word.text.len() - word.number?.1))
                .unwrap_or_default();
            let stem = Some(stem).filter(|stem| matches!(kind(stem), Kind::Segment | Kind::Filler));
            // Patterns that could take another's URLs come later.
            let order = (
                of_file.0.is_some(),
                segment.is_none(),
                part.is_none(),
                stem.is_none(),
            );
            layouts
                .entry((
                    order,
                    of_file.clone(),
                    separators(tail),
                    stem,
                    segment,
                    part,
                ))
                .or_default()
                .push(visit);
        }
    }
    let mut layouts = Vec::from_iter(layouts);
    layouts.sort_by_key(|(key, visits)| (key.0, std::cmp::Reverse(visits.len())));
    let read = |((_, (_, depth, ..), _, _, segment, part), mut visits): (
        (_, (_, usize, _, _), _, _, _, _),
        Vec<Visit>,
    )| {
        visits.sort_by(|a, b| {
            (a.reply.client.cmp(&b.reply.client)).then(a.reply.time_s.total_cmp(&b.reply.time_s))
        });
        wording::read(table(&visits, segment, part)?, depth, listed)
    };
    layouts.into_iter().filter_map(read).collect()
}

/// Lines up each folder and file name from its end, as far as its separators agree.
fn table<'a>(
    visits: &'a [Visit],
    segment: Option<usize>,
    part: Option<usize>,
) -> Option<Table<'a>> {
    let (mut fields, mut used) = (Vec::new(), vec![0; visits.len()]);
    let mut name = visits[0]
        .words
        .iter()
        .filter(|word| word.separator == "/")
        .count();
    let mut add = |before, name, values: Vec<&'a str>, role: Option<Role>| {
        let role = role.unwrap_or(match values.iter().all(|value| *value == values[0]) {
            _ if is_signature(values[0]) => Role::Ignored,
            true if !values[0].contains(['{', '}', '*']) => Role::Fixed,
            _ => Role::Title,
        });
        fields.push(Field {
            before,
            name,
            values,
            role,
        });
    };
    let item = |visit: &Visit<'a>, name: &str| {
        visit
            .query
            .split('&')
            .find_map(|item| item.strip_prefix(name))
    };
    let items = visits
        .iter()
        .take(100)
        .flat_map(|visit| visit.query.split('&'));
    let names = BTreeSet::from_iter(items.filter_map(|item| item.split_inclusive('=').next()));
    for name in names
        .into_iter()
        .filter(|name| name.ends_with('='))
        .take(MOST_ITEMS)
    {
        add(
            name,
            None,
            visits
                .iter()
                .map(|visit| item(visit, name).unwrap_or_default())
                .collect(),
            None,
        );
    }
    while name > 0 {
        let words: Vec<_> = visits
            .iter()
            .zip(&used)
            .map(|(visit, &used)| visit.word(used))
            .collect::<Option<_>>()?;
        let role = [(segment, Role::Segment), (part, Role::Part)]
            .into_iter()
            .find(|(place, _)| *place == Some(used[0]));
        let mut before = words[0].separator;
        let mut values: Vec<_> = words.iter().map(|word| word.text).collect();
        if let Some((_, role)) = role {
            let cut = |word: &&Word<'a>| {
                word.text
                    .split_at(word.text.len() - word.number.map_or(0, |number| number.1))
            };
            let numbers: Vec<_>;
            (values, numbers) = words.iter().map(cut).unzip();
            let has_stem = values.iter().any(|stem| !stem.is_empty());
            let front = if has_stem { "" } else { before };
            if role == Role::Segment && starts_with_rendition(&numbers) {
                let (digits, numbers) = numbers.iter().map(|number| number.split_at(1)).unzip();
                add("", Some(name), numbers, Some(role));
                add(front, Some(name), digits, Some(Role::Rendition));
            } else {
                add(front, Some(name), numbers, Some(role));
            }
            values.retain(|_| has_stem);
        } else if words.iter().any(|word| word.separator != before) {
            for ((visit, used), value) in visits.iter().zip(&mut used).zip(&mut values) {
                let last = *used;
                *used += visit
                    .words
                    .iter()
                    .rev()
                    .skip(last)
                    .position(|word| word.separator == "/")?;
                *value = visit.span(*used, last);
            }
            before = "/";
        }
        if !values.is_empty() {
            add(before, Some(name), values, None);
        }
        used.iter_mut().for_each(|used| *used += 1);
        name -= usize::from(before == "/");
    }
    fields.reverse();
    let steps_by_one = |field: &&mut Field| {
        let number = |row: usize| field.values[row].parse::<u32>().ok().map(u64::from);
        let steps = (0..visits.len()).filter(|&new| {
            earlier(visits, new).any(|old| number(old).is_some_and(|n| Some(n + 1) == number(new)))
        });
        field.name.is_none() && 2 * steps.count() > visits.len().max(8)
    };
    let is_range = |visit: &Visit| visit.reply.status == 206 || visit.reply.range.is_some();
    if segment.is_none() && !visits.iter().any(is_range) {
        fields.iter_mut().find(steps_by_one)?.role = Role::Segment;
    }
    let number = |text: &str| words::date(text).map(|date| date.0).or(text.parse().ok());
    let segments = match fields.iter().find(|field| field.role == Role::Segment) {
        Some(field) => field
            .values
            .iter()
            .map(|value| number(value).unwrap_or(0))
            .collect(),
        None => visits
            .iter()
            .map(|visit| visit.reply.range.map_or(visit.reply.bytes, |range| range.0))
            .collect(),
    };
    Some(Table {
        visits,
        segments,
        fields,
    })
}

/// ffmpeg writes the rendition's digit and the segment as one number: `09` and then `010`.
fn starts_with_rendition(numbers: &[&str]) -> bool {
    let can_be =
        |number: &&str| number.len() == 2 || (3..8).contains(&number.len()) && &number[1..2] != "0";
    let padded = BTreeSet::from_iter(
        numbers
            .iter()
            .filter(|number| number.starts_with('0'))
            .map(|number| number.len()),
    );
    let steps = |pair: &[&str], from| {
        pair[0][from..].parse().map(|n: u32| n + 1) == pair[1][from..].parse()
    };
    numbers.iter().all(can_be)
        && (padded.len() > 1
            || numbers
                .windows(2)
                .any(|pair| steps(pair, 1) && !steps(pair, 0) && pair[0].len() < pair[1].len()))
}
