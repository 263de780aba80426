//! Once a whole log is known, turns the names in its URLs into the numbers that caches use.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet, HashSetExt};

use super::LogOptions;
use super::objects::{Object, Size};
use super::url::Stream;
use crate::error::quoted;
use crate::titles::TitleNames;

/// With more names than this in all, titles do not share a ladder.
const MAX_SHARED_RENDITIONS: usize = 16;
/// 320 kbit/s for 10 s.
const MOST_AUDIO_BYTES: f64 = 400e3;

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
    streams: &mut [Stream],
    objects: &[Object],
    options: &LogOptions,
    notes: &mut Vec<String>,
) -> (Vec<Segment>, TitleNames) {
    separate_titles(streams);
    if options.patterns.is_empty() {
        drop_shared_folders(streams);
    }
    let mut names = TitleNames::default();
    let titles: Vec<_> = streams
        .iter()
        .map(|stream| names.id(stream.title.as_bytes()))
        .collect();
    let ranks = rank_renditions(streams, objects, &options.renditions, notes);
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

/// Gives titles their full names where the short ones are alike, as for a title that comes as both
/// HLS and DASH. After this, no two streams have the same title and rendition.
fn separate_titles(streams: &mut [Stream]) {
    let mut first = HashMap::default();
    let mut shared = HashSet::default();
    for stream in &*streams {
        if *first.entry(&stream.title).or_insert(&stream.full_title) != &stream.full_title {
            shared.insert(stream.title.clone());
        }
    }
    for stream in streams
        .iter_mut()
        .filter(|stream| shared.contains(&stream.title))
    {
        stream.title = stream.full_title.trim_start_matches('/').into();
    }
    // What is left differs in spelling alone, as 01.ts and 1.ts do.
    let mut taken = HashSet::with_capacity(streams.len());
    let twins: Vec<_> = (0..streams.len())
        .filter(|&index| !taken.insert((&streams[index].title, &streams[index].rendition)))
        .collect();
    for index in twins {
        streams[index].title += &format!(" (stream {index})");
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
    let sizes = Size::of_streams(objects, streams.len());
    let mut by_name: BTreeMap<&str, Size> = BTreeMap::new();
    for (stream, &size) in streams.iter().zip(&sizes) {
        by_name.entry(&stream.rendition).or_default().add(size);
    }
    let mean = |size: Size| size.mean_bytes();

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
    notes.extend(hidden_audio(&order, &by_name));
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

/// A player fetches a segment of audio with each of video, whatever the rendition.
fn hidden_audio(order: &[&str], sizes: &BTreeMap<&str, Size>) -> Option<String> {
    let (name, others) = order.split_first()?;
    let (size, next) = (sizes[name], sizes[others.first()?]);
    let other_requests: u64 = others.iter().map(|name| sizes[name].requests).sum();
    let is_audio = size.mean_bytes() <= MOST_AUDIO_BYTES.min(next.mean_bytes() / 2.0)
        && size.requests.abs_diff(other_requests) <= other_requests / 10;
    is_audio.then(|| {
        format!(
            "The rendition {} was counted as video, but looks like audio: it is small, and \
             requested as often as all others together. To leave it out, list the others in \
             --renditions.",
            quoted(name)
        )
    })
}
