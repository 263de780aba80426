//! Once a whole log is known, turns the names in its URLs into the numbers that caches use.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::LogOptions;
use super::objects::Object;
use super::url::Stream;
use crate::error::quoted;
use crate::titles::TitleNames;

/// With more names than this in all, titles do not share a ladder.
const MAX_SHARED_RENDITIONS: usize = 16;
/// With more than this under one title, they were not renditions.
const MAX_RENDITIONS_OF_TITLE: usize = 32;

/// A segment as a cache sees it.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub title: u64,
    pub rendition: u32,
    pub number: u32,
    pub bytes: u64,
    pub requests: u64,
}

/// The segments in the order of `objects`.
pub(super) fn number(
    mut streams: Vec<Stream>,
    objects: &[Object],
    (first_url, first_segment): (&str, u64),
    options: &LogOptions,
    notes: &mut Vec<String>,
) -> (Vec<Segment>, TitleNames) {
    if options.patterns.is_empty() {
        unmistake_titles(&mut streams);
        drop_shared_folders(&mut streams);
        let Stream {
            title, rendition, ..
        } = &streams[objects[0].stream as usize];
        notes.push(format!(
            "Read {} as title {}, {}, segment {}; --url-pattern changes that.",
            quoted(first_url),
            quoted(title),
            match &**rendition {
                "" => "no rendition".into(),
                name => format!("rendition {}", quoted(name)),
            },
            first_segment
        ));
    }
    separate_packagings(&mut streams);
    let mut names = TitleNames::default();
    let titles: Vec<_> = streams
        .iter()
        .map(|stream| names.id(stream.title.as_bytes()))
        .collect();
    let ranks = rank_renditions(&streams, objects, &options.renditions, notes);
    let segments: Vec<_> = (objects.iter())
        .map(|object| Segment {
            title: titles[object.stream as usize],
            rendition: ranks[object.stream as usize],
            number: object.segment as u32,
            bytes: object.bytes,
            requests: object.requests,
        })
        .collect();
    (segments, names)
}

/// Undoes a wrong guess, as when the number in `/clips/8123/seg1.ts` was taken for a rendition.
fn unmistake_titles(streams: &mut [Stream]) {
    let mut counts: HashMap<String, usize> = HashMap::default();
    for stream in &*streams {
        *counts.entry(stream.title.clone()).or_default() += 1;
    }
    for stream in streams {
        if counts[&stream.title] > MAX_RENDITIONS_OF_TITLE && !stream.rendition.is_empty() {
            stream.title = format!("{}/{}", stream.title, std::mem::take(&mut stream.rendition));
        }
    }
}

fn drop_shared_folders(streams: &mut [Stream]) {
    let mut shared = streams[0].title.clone();
    for stream in &*streams {
        let is_folder_of_title = |shared: &str| {
            let rest = stream.title.strip_prefix(shared);
            shared.ends_with('/') && rest.is_some_and(|rest| !rest.is_empty())
        };
        while !is_folder_of_title(&shared) && shared.pop().is_some() {}
    }
    for stream in streams {
        stream.title.drain(..shared.len());
    }
}

/// A title that comes as both HLS and DASH is two titles to a cache.
fn separate_packagings(streams: &mut [Stream]) {
    let mut first = HashMap::default();
    let mut mixed = HashSet::default();
    for stream in &*streams {
        if *first.entry(&stream.title).or_insert(&stream.extension) != &stream.extension {
            mixed.insert(stream.title.clone());
        }
    }
    for stream in streams
        .iter_mut()
        .filter(|stream| mixed.contains(&stream.title))
    {
        stream.title = format!("{} ({})", stream.title, stream.extension);
    }
}

/// The rendition number of each stream.
fn rank_renditions(
    streams: &[Stream],
    objects: &[Object],
    listed: &[String],
    notes: &mut Vec<String>,
) -> Vec<u32> {
    let ranks_in = |order: &[&str]| -> Vec<u32> {
        let rank = |stream: &Stream| order.iter().position(|&name| name == stream.rendition);
        streams
            .iter()
            .map(|stream| rank(stream).unwrap_or(0) as u32)
            .collect()
    };
    if !listed.is_empty() {
        return ranks_in(&listed.iter().map(String::as_str).collect::<Vec<_>>());
    }
    // Bytes and segments, of each stream and of each name.
    let mut sizes = vec![(0.0, 0.0); streams.len()];
    for object in objects {
        let size = &mut sizes[object.stream as usize];
        *size = (size.0 + object.bytes as f64, size.1 + 1.0);
    }
    let mut by_name: BTreeMap<&str, (f64, f64)> = BTreeMap::new();
    for (stream, size) in streams.iter().zip(&sizes) {
        let sum = by_name.entry(&stream.rendition).or_default();
        *sum = (sum.0 + size.0, sum.1 + size.1);
    }
    let mean = |(bytes, segments): (f64, f64)| bytes / segments;

    if by_name.len() > MAX_SHARED_RENDITIONS {
        notes.push(
            "Titles name their renditions differently, so each title's are ranked by size.".into(),
        );
        let mut order: Vec<_> = (0..streams.len()).collect();
        order.sort_by(|&a, &b| {
            (streams[a].title.cmp(&streams[b].title))
                .then(mean(sizes[a]).total_cmp(&mean(sizes[b])))
        });
        let mut ranks = vec![0; streams.len()];
        for title in order.chunk_by(|&a, &b| streams[a].title == streams[b].title) {
            (0..)
                .zip(title)
                .for_each(|(rank, &stream)| ranks[stream] = rank);
        }
        return ranks;
    }
    let mut order: Vec<&str> = by_name.keys().copied().collect();
    order.sort_by(|a, b| mean(by_name[a]).total_cmp(&mean(by_name[b])));
    let own_number = |name: &str| {
        name.parse::<u8>()
            .ok()
            .filter(|n| *n < 32 && n.to_string() == name)
    };
    let own_numbers: Option<Vec<u8>> = order.iter().map(|name| own_number(name)).collect();
    // Renditions that are already numbered from low to high keep their numbers, as in a trace.
    if own_numbers.is_some_and(|numbers| numbers.first() <= numbers.last()) {
        return streams
            .iter()
            .map(|s| own_number(&s.rendition).unwrap_or(0).into())
            .collect();
    }
    if order.len() > 1 {
        let names: Vec<_> = order.iter().map(|name| quoted(name)).collect();
        notes.push(format!(
            "Ranked the renditions by size: {}; --renditions changes that.",
            names.join(", ")
        ));
    }
    ranks_in(&order)
}
