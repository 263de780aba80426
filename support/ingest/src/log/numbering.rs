//! Once a whole log is known, turns the names in its URLs into the numbers that caches use.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::objects::Object;
use super::url::words::{Kind, kind};
use super::url::{Naming, PART_BITS, Rules, Stream};
use crate::error::quoted;
use crate::titles::TitleNames;

/// No ladder has more renditions.
const MOST_RENDITIONS: usize = 16;

/// A segment as a cache sees it.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub title: u64,
    pub rendition: u32,
    pub number: u32,
    pub bytes: u64,
    pub requests: u64,
}

/// Sums over the objects of a stream.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub segments: u64,
    bytes: f64,
}

impl Size {
    pub fn of_streams(objects: &[Object]) -> Vec<Self> {
        let mut sizes = Vec::new();
        for object in objects {
            sizes.resize(sizes.len().max(object.stream as usize + 1), Self::default());
            sizes[object.stream as usize].add(1, object.bytes as f64);
        }
        sizes
    }

    fn add(&mut self, segments: u64, bytes: f64) {
        (self.segments, self.bytes) = (self.segments + segments, self.bytes + bytes);
    }

    pub fn mean_bytes(&self) -> f64 {
        self.bytes / self.segments as f64
    }
}

/// The names, and the id of each stream's title.
pub(super) fn name_titles(streams: &mut [Stream], rules: &Rules) -> (TitleNames, Vec<u64>) {
    // Where a learnt pattern gives a title too many renditions, they are videos in one folder.
    let mut counts = HashMap::<String, usize>::default();
    streams
        .iter()
        .for_each(|stream| *counts.entry(stream.form.clone()).or_default() += 1);
    for stream in streams
        .iter_mut()
        .filter(|s| counts[&s.form] > MOST_RENDITIONS && rules.list[s.rule].learnt.is_some())
    {
        let name = std::mem::take(&mut stream.rendition);
        (stream.title, stream.form) = (
            format!("{}/{name}", stream.title),
            stream.form.replacen('*', &name, 1),
        );
    }
    // Titles whose short names are alike, as for HLS and DASH, get their forms. Parts join their segments.
    let (mut first, mut shared) = (HashMap::default(), HashSet::default());
    for stream in &*streams {
        let key = (&stream.title, stream.naming == Naming::Parts);
        if *first.entry(key).or_insert(&stream.form) != &stream.form {
            shared.insert(stream.title.clone());
        }
    }
    for stream in streams
        .iter_mut()
        .filter(|stream| shared.contains(&stream.title))
    {
        stream.title.clone_from(&stream.form);
    }
    // Folders that all titles share are left out, unless the user's pattern has said what a title is.
    let mut shared = streams[0].title.clone();
    for stream in &*streams {
        let is_folder = |shared: &str| shared.ends_with('/') && stream.title.starts_with(shared);
        while !(rules.options.patterns.is_empty() && is_folder(&shared)) && shared.pop().is_some() {
        }
    }
    let mut names = TitleNames::default();
    let id = |stream: &mut Stream| {
        stream.title.drain(..shared.len());
        names.id(stream.title.as_bytes())
    };
    let ids = streams.iter_mut().map(id).collect();
    (names, ids)
}

/// The segments in the order of `objects`. Parts and byte ranges are numbered in their order.
pub(super) fn number(
    objects: &mut [Object],
    streams: &[Stream],
    sizes: &[Size],
    titles: &[u64],
    ranks: &[u32],
) -> Vec<Segment> {
    let with_parts = streams
        .iter()
        .zip(titles)
        .filter(|(stream, _)| stream.naming == Naming::Parts);
    let with_parts = HashSet::from_iter(with_parts.map(|(_, title)| title));
    // Each object's series, which is its title or else its stream; its key in that; and its place.
    let mut order: Vec<_> = (objects.iter().enumerate())
        .filter_map(|(place, object)| {
            let (stream, title) = (object.stream as usize, titles[object.stream as usize]);
            Some(match streams[stream].naming {
                Naming::Numbers if with_parts.contains(&title) => {
                    (Ok(title), object.segment << PART_BITS, place)
                }
                Naming::Parts => (Ok(title), object.segment, place),
                Naming::Offsets => (Err(stream), object.segment, place),
                Naming::Sizes => (Err(stream), object.slot.into(), place),
                _ => return None,
            })
        })
        .collect();
    order.sort_unstable();
    for series in order.chunk_by(|a, b| a.0 == b.0) {
        let (mut next, mut end) = (0, 0);
        for same in series.chunk_by(|a, b| a.1 == b.1) {
            if let (Err(stream), start, place) = same[0]
                && streams[stream].naming == Naming::Offsets
            {
                // Ranges that nobody asked for are taken to have the usual size.
                next += (start.saturating_sub(end) as f64 / sizes[stream].mean_bytes())
                    .round()
                    .min(1e6) as u64;
                end = start.saturating_add(objects[place].bytes);
            }
            same.iter()
                .for_each(|&(_, _, place)| objects[place].segment = next);
            next += 1;
        }
    }
    let segment = |object: &Object| Segment {
        title: titles[object.stream as usize],
        rendition: ranks[object.stream as usize],
        number: object.segment as u32,
        bytes: object.bytes,
        requests: object.requests,
    };
    objects.iter().map(segment).collect()
}

/// The rendition number of each stream.
pub(super) fn rank_renditions(
    streams: &[Stream],
    sizes: &[Size],
    listed: &[String],
    notes: &mut Vec<String>,
) -> Vec<u32> {
    let mut by_name = BTreeMap::<&str, Size>::new();
    let mut by_title = HashMap::<&str, BTreeMap<&str, Size>>::default();
    for (stream, size) in streams.iter().zip(sizes) {
        for sums in [&mut by_name, by_title.entry(&stream.title).or_default()] {
            sums.entry(&stream.rendition)
                .or_default()
                .add(size.segments, size.bytes);
        }
    }
    let by_size = |sums: &BTreeMap<&str, Size>| {
        let mut order = Vec::from_iter(
            sums.iter()
                .map(|(&name, size)| (size.mean_bytes(), name.to_owned())),
        );
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order
    };
    let (_, widest) = by_title
        .iter()
        .max_by_key(|(title, names)| (names.len(), *title))
        .expect("there is a stream");
    let order: Vec<_> = match listed {
        [] => by_size(&by_name)
            .into_iter()
            .map(|(_, name)| name)
            .collect(),
        _ => listed.into(),
    };
    // Measured rates and ids differ from title to title.
    let is_own = |name: &String| {
        name.len() > 2 && name.contains(char::is_numeric) && kind(name) != Kind::Picture
    };
    let uses: usize = by_title.values().map(BTreeMap::len).sum();
    let are_own = widest.len() > 1 && 2 * uses <= 3 * order.len() && order.iter().all(is_own);
    if listed.is_empty() && (are_own && order.len() > widest.len() || order.len() > MOST_RENDITIONS)
    {
        notes.push(
            "Titles name their renditions differently, so each title's are ranked by size.".into(),
        );
        let ladder = by_size(widest);
        let mut ranks = HashMap::default();
        for (&title, own) in &by_title {
            // A title with fewer takes the highest rungs that its sizes about reach, in order.
            let mut least = 0;
            for (index, (bytes, name)) in by_size(own).into_iter().enumerate() {
                let above = ladder[1..].partition_point(|rung| rung.0 < 1.2 * bytes);
                let rank = above.clamp(least, ladder.len() - own.len() + index);
                ranks.insert((title, name), rank as u32);
                least = rank + 1;
            }
        }
        return streams
            .iter()
            .map(|s| ranks[&(&*s.title, s.rendition.clone())])
            .collect();
    }
    let own_number = |name: &String| {
        name.parse::<u32>()
            .ok()
            .filter(|n| *n < 32 && n.to_string() == *name)
    };
    let numbers: Option<Vec<_>> = order.iter().map(own_number).collect();
    // Renditions that are already numbered from low to high keep their numbers, as in a trace.
    let numbers = numbers.filter(|numbers| listed.is_empty() && numbers.first() <= numbers.last());
    if listed.is_empty() && numbers.is_none() && order.len() > 1 {
        let names = Vec::from_iter(order.iter().map(|name| quoted(name))).join(", ");
        notes.push(format!(
            "Ranked the renditions by size: {names}; --renditions changes that."
        ));
    }
    let rank = |stream: &Stream| {
        let place = order
            .iter()
            .position(|name| *name == stream.rendition)
            .unwrap_or(0);
        numbers
            .as_ref()
            .map_or(place as u32, |numbers| numbers[place])
    };
    streams.iter().map(rank).collect()
}
