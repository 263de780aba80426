//! The end of the pass: decides which streams are video, and numbers their segments.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::LogOptions;
use super::numbering::{self, Segment};
use super::objects::Object;
use super::scan::Counter;
use super::summary::{self, LeftOut, LogSummary, Reason, Tally};
use super::timed::{self, Renumbered};
use super::url::{Stream, shown};
use crate::error::{Error, Result, quoted};
use crate::titles::TitleNames;

/// In [`Scan::places`], an object that turned out to be no video segment.
pub(super) const LEFT_OUT: u32 = u32::MAX;
const MOST_NAMES_SHOWN: usize = 16;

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

/// The first request for a stream.
pub(super) struct Example {
    pub path: Box<[u8]>,
    pub segment: u64,
    pub file: Arc<str>,
    pub line: u64,
}

/// `tally` has the lines that never reached the counter.
pub(super) fn settle(mut counter: Counter, tally: Tally, options: &LogOptions) -> Result<Scan> {
    let mut objects = counter.objects.list();
    let slot_count = objects.last().map_or(0, |last| last.slot as usize + 1);
    let mut slots = vec![0; counter.examples.len()];
    for object in &objects {
        if counter.examples[object.stream as usize].segment == object.segment {
            slots[object.stream as usize] = object.slot;
        }
    }
    let examples: Vec<_> = slots.into_iter().zip(counter.examples).collect();

    let mut notes = Vec::new();
    let mut named = counter.streams.finish(&mut objects, &mut notes);
    notes.extend(keep_listed(&mut named, &options.renditions));
    let mut streams = drop_others(named, &mut objects, &examples, &mut counter.tally);
    let advice = advice(&counter.tally);
    let used_lines = objects.iter().map(|object| object.requests).sum();
    let mut summary = tally.into_summary(counter.tally, used_lines);
    if objects.is_empty() {
        return Err(nothing_used(&summary, advice));
    }
    summary.notes = counter.objects.into_notes(&objects);
    let (mut segments, titles) = numbering::number(&mut streams, &objects, options, &mut notes);
    let renumbered = timed::renumber(&objects, &mut segments, counter.first_s, &mut notes);
    let mut places = vec![LEFT_OUT; slot_count];
    for (place, object) in (0..).zip(&objects) {
        places[object.slot as usize] = place;
    }
    let examples: Vec<_> = (examples.into_iter())
        .filter(|(slot, _)| places[*slot as usize] != LEFT_OUT)
        .map(|(slot, example)| (places[slot as usize] as usize, example))
        .collect();

    if let (Some((place, example)), []) = (examples.first(), &options.patterns[..]) {
        let object = &objects[*place];
        summary
            .notes
            .push(reading(example, &streams[object.stream as usize], object));
    }
    summary.notes.extend(notes);
    let by_title = |(place, example): (usize, _)| (segments[place].title, example);
    Ok(Scan {
        examples: examples.into_iter().map(by_title).collect(),
        segments,
        places,
        titles,
        renumbered,
        span_s: counter.last_s - counter.first_s,
        summary,
    })
}

/// Leaves out the renditions that are not listed. The note tells of listed ones that no URL has.
fn keep_listed(streams: &mut [Result<Stream, Reason>], listed: &[String]) -> Option<String> {
    listed.first()?;
    let found: BTreeSet<_> = (streams.iter().flatten())
        .map(|s| s.rendition.clone())
        .collect();
    for stream in streams {
        if stream
            .as_ref()
            .is_ok_and(|s| !listed.contains(&s.rendition))
        {
            *stream = Err(Reason::Unlisted);
        }
    }
    let list = |names: &mut dyn Iterator<Item = &String>| {
        Vec::from_iter(names.take(MOST_NAMES_SHOWN).map(|name| quoted(name))).join(", ")
    };
    let missing = list(&mut listed.iter().filter(|name| !found.contains(*name)));
    let found = list(&mut found.iter());
    (!missing.is_empty())
        .then(|| format!("No URL has {missing} of --renditions. The log has {found}."))
}

/// Returns the streams that are video, and keeps only their objects.
fn drop_others(
    named: Vec<Result<Stream, Reason>>,
    objects: &mut Vec<Object>,
    examples: &[(u32, Example)],
    tally: &mut Tally,
) -> Vec<Stream> {
    let mut streams = Vec::new();
    let mut keep = |stream| {
        streams.push(stream);
        streams.len() as u32 - 1
    };
    let ids: Vec<_> = named
        .into_iter()
        .map(|named| named.map(&mut keep))
        .collect();
    for (slot, first) in examples {
        let object = &objects[objects.partition_point(|object| object.slot < *slot)];
        if let Err(reason) = ids[object.stream as usize] {
            tally.add(reason, 0, || {
                Some(summary::example(&first.path, &first.file, first.line))
            });
        }
    }
    objects.retain_mut(|object| {
        let id = ids[object.stream as usize];
        match id {
            Ok(id) => object.stream = id,
            Err(reason) => tally.add(reason, object.requests, || None),
        }
        id.is_ok()
    });
    streams
}

fn reading(example: &Example, stream: &Stream, object: &Object) -> String {
    format!(
        "Read {} as title {}, {}, segment {}; --url-pattern changes that.",
        shown(&example.path),
        quoted(&stream.title),
        match &*stream.rendition {
            "" => "no rendition".into(),
            name => format!("rendition {}", quoted(name)),
        },
        object.segment
    )
}

/// The flag that could help if no line is used.
fn advice(tally: &Tally) -> &'static str {
    use Reason::*;
    if tally.has(Unlisted) {
        "; check --renditions"
    } else if [NotVideo, WholeFile, Unmatched, Init, Audio]
        .into_iter()
        .any(|reason| tally.has(reason))
    {
        "; describe their URLs, as in --url-pattern '/vod/{title}/{rendition}/seg{segment}.ts'"
    } else {
        ""
    }
}

fn nothing_used(summary: &LogSummary, advice: &str) -> Error {
    if summary.lines == 0 {
        return Error::new("the log is empty");
    }
    let describe = |group: &LeftOut| format!("{} ({})", group.description, group.lines);
    let groups: Vec<_> = summary.left_out.iter().map(describe).collect();
    Error::new(format_args!(
        "no line of the log is a request for a video segment{advice}. The lines are: {}",
        groups.join("; ")
    ))
}
