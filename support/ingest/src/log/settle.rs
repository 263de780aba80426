//! The end of the pass: decides which streams are video, and numbers their segments.

use std::collections::{BTreeMap, BTreeSet};

use super::counter::Counter;
use super::numbering::{self, Segment, Size};
use super::options::LogOptions;
use super::secret::{decoded, shown};
use super::summary::{CacheToday, LogSummary, Reason, Tally};
use super::timed::{self, Renumbered};
use super::url::{Example, Naming, Rules, Stream};
use crate::error::{Error, Result, quoted};
use crate::titles::TitleNames;

/// In [`Scan::places`], an object that turned out to be no video segment.
pub(super) const LEFT_OUT: u32 = u32::MAX;
const MOST_SHOWN: usize = 16;
/// About 400 kbit/s.
const MOST_AUDIO_BYTES_PER_S: f64 = 50e3;

/// What the pass finds.
pub(super) struct Scan {
    pub segments: Vec<Segment>,
    /// The place in `segments` of the object in each slot.
    pub places: Vec<u32>,
    pub titles: TitleNames,
    /// By title, for messages.
    pub examples: Vec<(u64, Example)>,
    pub renumbered: Renumbered,
    pub span_s: f64,
    pub summary: LogSummary,
}

/// `tally` has the lines that never reached the counter.
pub(super) fn settle(mut counter: Counter, tally: Tally, options: &LogOptions) -> Result<Scan> {
    let (mut objects, mut streams) = (counter.objects.list(), counter.streams.list);
    let mut places = vec![LEFT_OUT; objects.last().map_or(0, |last| last.slot as usize + 1)];
    let pace_s = counter.pace.segment_s();
    let mut notes = Vec::from_iter(match &options.renditions[..] {
        [] => mark_audio(&mut streams, &Size::of_streams(&objects), pace_s),
        listed => mark_unlisted(&mut streams, listed),
    });
    // A few ranges with no offsets are not worth a doubt about all the rest.
    let lines = |is_guess| {
        streams
            .iter()
            .filter(|s| s.track.is_none() && (s.naming == Naming::Sizes) == is_guess)
            .map(|s| s.counts.lines)
            .sum::<u64>()
    };
    let drops_guesses = lines(true) < lines(false);
    let (mut ids, mut kept) = (Vec::new(), 0..);
    streams.retain(|stream| {
        let is_dropped = drops_guesses && stream.naming == Naming::Sizes;
        let reason = stream.track.or(is_dropped.then_some(Reason::WholeFile));
        reason.inspect(|&reason| {
            counter.tally.add(reason, stream.counts.lines, || {
                Some(stream.example.to_string())
            })
        });
        ids.push(reason.map_or_else(|| kept.next(), |_| None));
        reason.is_none()
    });
    objects.retain_mut(|object| {
        ids[object.stream as usize]
            .map(|id| object.stream = id)
            .is_some()
    });
    let mut summary = tally.into_summary(
        counter.tally,
        streams.iter().map(|stream| stream.counts.lines).sum(),
    );
    if objects.is_empty() {
        return Err(nothing_used(&summary));
    }
    let is_whole = |stream: u32| streams[stream as usize].naming != Naming::Slices;
    summary.notes = counter
        .objects
        .into_notes(objects.iter().filter(|object| is_whole(object.stream)));
    let sizes = Size::of_streams(&objects);
    let (titles, ids) = numbering::name_titles(&mut streams, &counter.rules);
    summary.notes.extend(readings(&streams, &counter.rules));
    summary.doubts = super::doubts::check(&streams, &sizes, &summary);
    summary.today = today(&streams);

    let ranks = numbering::rank_renditions(&streams, &sizes, &options.renditions, &mut notes);
    let mut segments = numbering::number(&mut objects, &streams, &sizes, &ids, &ranks);
    let mut renumbered = timed::renumber(&objects, &mut segments, counter.times_s.0, &mut notes);
    let unnumbered = streams
        .iter()
        .zip(&ids)
        .filter(|(stream, _)| stream.naming != Naming::Numbers);
    renumbered
        .offsets
        .extend(unnumbered.map(|(_, &title)| (title, None)));
    for (place, object) in (0..).zip(&objects) {
        places[object.slot as usize] = place;
    }
    summary.segment_s = pace_s.or(renumbered.segment_s);
    summary.notes.extend(notes);
    let examples = ids
        .into_iter()
        .zip(streams.into_iter().map(|stream| stream.example))
        .collect();
    let span_s = counter.times_s.1 - counter.times_s.0;
    Ok(Scan {
        segments,
        places,
        titles,
        examples,
        renumbered,
        span_s,
        summary,
    })
}

/// Audio is small, and a client plays it beside a larger stream. Streams with few requests go by
/// the others of their rendition.
fn mark_audio(streams: &mut [Stream], sizes: &[Size], segment_s: Option<f64>) -> Option<String> {
    let mut by_name = BTreeMap::<_, (u64, u64)>::new();
    for stream in streams.iter().filter(|stream| stream.track.is_none()) {
        let sum = by_name
            .entry((stream.rule, stream.rendition.clone()))
            .or_default();
        *sum = (sum.0 + stream.counts.beside, sum.1 + stream.counts.followed);
    }
    let mut first = None;
    for (stream, size) in streams
        .iter_mut()
        .zip(sizes)
        .filter(|(stream, _)| stream.track.is_none())
    {
        let (beside, followed) = by_name[&(stream.rule, stream.rendition.clone())];
        let is_beside = match stream.counts.followed {
            ..4 => 2 * beside > followed,
            own => 4 * stream.counts.beside > own && 4 * beside > followed,
        };
        if is_beside
            && beside >= 4
            && size.mean_bytes() <= MOST_AUDIO_BYTES_PER_S * segment_s.unwrap_or(6.0)
        {
            stream.track = Some(Reason::Audio);
            first.get_or_insert_with(|| shown(&stream.example.0));
        }
    }
    first.map(|url| format!("Took {url} as audio: it is small, and played beside a larger stream; --renditions changes that."))
}

/// The user has said what is video. The note tells of listed names that no URL has.
fn mark_unlisted(streams: &mut [Stream], listed: &[String]) -> Option<String> {
    for stream in &mut *streams {
        // A name may have more of the URL than the pattern found, as b800000 has.
        let url = decoded(&stream.example.0);
        let is_longer = |name: &&String| {
            !stream.rendition.is_empty() && name.contains(&stream.rendition) && url.contains(*name)
        };
        let name = listed
            .iter()
            .find(|name| **name == stream.rendition)
            .or_else(|| listed.iter().find(is_longer));
        stream.track = stream
            .track
            .filter(|&reason| reason == Reason::Init || stream.rendition.is_empty());
        match name {
            Some(name) => stream.rendition.clone_from(name),
            None => stream.track = stream.track.or(Some(Reason::Unlisted)),
        }
    }
    let found = BTreeSet::from_iter(streams.iter().map(|stream| &stream.rendition));
    let list = |names: &mut dyn Iterator<Item = &String>| {
        Vec::from_iter(names.take(MOST_SHOWN).map(|name| quoted(name))).join(", ")
    };
    let missing = list(&mut listed.iter().filter(|name| !found.contains(name)));
    let found = list(&mut found.into_iter());
    (!missing.is_empty())
        .then(|| format!("No URL has {missing} of --renditions. The log has {found}."))
}

/// Each pattern that the user did not give, with an example, and how byte ranges were taken.
fn readings(streams: &[Stream], rules: &Rules) -> Vec<String> {
    let (mut seen, mut notes) = (BTreeSet::new(), Vec::new());
    for stream in streams
        .iter()
        .filter(|stream| seen.insert(&rules.list[stream.rule].text))
        .take(MOST_SHOWN)
    {
        let (rule, url) = (&rules.list[stream.rule], shown(&stream.example.0));
        let rendition = match &*stream.rendition {
            "" => "no rendition".into(),
            name => format!("rendition {}", quoted(name)),
        };
        let segment = rule
            .pattern
            .matches(&stream.example.0)
            .and_then(|parts| parts.segment);
        let segment = segment
            .map(|number| format!(", segment {number}"))
            .unwrap_or_default();
        let (title, text) = (
            quoted(&stream.title),
            rule.text.replace(char::is_control, "*"),
        );
        notes.extend(rules.options.patterns.is_empty().then(|| {
            format!("Read {url} as title {title}, {rendition}{segment}, by the pattern {text} (--url-pattern changes that).")
        }));
        notes.extend(match stream.naming {
            Naming::Offsets => Some(format!(
                "Each byte range of files such as {url} counts as a segment."
            )),
            Naming::Slices => Some(format!(
                "Ranges of files such as {url} overlap, so each slice of 1 MiB counts as a segment."
            )),
            _ => None,
        });
    }
    notes
}

fn today(streams: &[Stream]) -> Option<CacheToday> {
    let mut sum = CacheToday::default();
    for [misses, hits] in streams.iter().map(|stream| stream.counts.by_status) {
        (sum.requests, sum.hits) = (sum.requests + misses.0 + hits.0, sum.hits + hits.0);
        sum.bytes = sum.bytes.saturating_add(misses.1).saturating_add(hits.1);
        sum.hit_bytes = sum.hit_bytes.saturating_add(hits.1);
    }
    (sum.requests > 0).then_some(sum)
}

fn nothing_used(summary: &LogSummary) -> Error {
    let has = |reasons: &[&str]| {
        summary
            .left_out
            .iter()
            .any(|group| reasons.contains(&group.reason))
    };
    let advice = match summary.lines {
        0 => return Error::new("the log is empty"),
        _ if has(&["unlisted"]) => "; check --renditions",
        _ if has(&["not_video", "whole_file", "unmatched", "init", "audio"]) => {
            "; describe their URLs, as in --url-pattern '/vod/{title}/{rendition}/seg{segment}.ts', \
             or for byte ranges log $http_range and give --log-format"
        }
        _ => "",
    };
    let groups = summary
        .left_out
        .iter()
        .map(|group| format!("{} ({})", group.description, group.lines));
    let groups = Vec::from_iter(groups).join("; ");
    Error::new(format_args!(
        "no line of the log is a request for a video segment{advice}. The lines are: {groups}"
    ))
}
