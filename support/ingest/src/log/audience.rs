//! What a log says about titles and their viewers, for planning.

use std::collections::BTreeMap;

use super::numbering::Segment;
use super::options::LogOptions;
use super::scan::scan;
use super::settle::Scan;
use super::summary::LogSummary;
use crate::catalogue::{Catalogue, Demand, Title};
use crate::error::{Result, bail, quoted};
use crate::input::Input;
use crate::retention::Retention;

const USUAL_SEGMENT_S: f64 = 4.0;
/// Where the retention curve steps, in hundredths of a title. Most viewers leave early.
const STEPS: [f64; 17] = [
    0.0, 1.0, 2.0, 4.0, 6.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0,
    100.0,
];
/// A year. The numbers of a longer title are not those of its segments.
const LONGEST_TITLE_S: f64 = 366.0 * 86_400.0;

/// One rendition, of one title or over all.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WatchedRendition {
    /// Its number in the log; 0 is the lowest. Numbers that nobody asked for are missing.
    pub number: u32,
    /// The mean rate of the segments that were requested.
    pub bps: f64,
    /// Its share of the requests.
    pub share: f64,
}

/// What a log shows of a title, besides its length and demand.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WatchedTitle {
    /// The number in the URL of the segment that it starts with, unless URLs have times instead.
    pub first_segment: Option<u64>,
    /// Those that were requested, in the order of their numbers.
    pub renditions: Vec<WatchedRendition>,
}

/// A service as its logs show it. With no cache, these figures give the logs' own traffic.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Audience {
    /// Each title runs from the first to the last of its segments that anyone requested.
    pub catalogue: Catalogue,
    /// In the order of the catalogue.
    pub titles: Vec<WatchedTitle>,
    /// The length of a segment, as given or as judged.
    pub segment_s: f64,
    /// One curve for all titles.
    pub retention: Retention,
    /// In the order of their numbers.
    pub renditions: Vec<WatchedRendition>,
    /// How the lines were used.
    pub summary: LogSummary,
}

impl Audience {
    /// Reads logs as [`Log::read`](super::Log::read) does, but keeps only counts.
    /// Without `segment_s`, the length of a segment is judged from the viewers' pace.
    ///
    /// # Errors
    /// As for `Log::read`; or if `segment_s` is out of range, or a title would last over a year.
    pub fn read(
        inputs: impl IntoIterator<Item = Result<Input>>,
        options: &LogOptions,
        segment_s: Option<f64>,
    ) -> Result<Self> {
        if let Some(seconds) = segment_s.filter(|seconds| !(0.01..=3600.0).contains(seconds)) {
            bail!("a segment must last from 0.01 to 3600 s, not {seconds}");
        }
        let mut scan = scan(inputs, options, |_, _| Ok(()))?;
        let segment_s = segment_s.unwrap_or_else(|| {
            let (seconds, why) = match scan.summary.segment_s {
                Some(seconds) => (
                    seconds,
                    "from the viewers' pace or the times in their names",
                ),
                None => (USUAL_SEGMENT_S, "as the log does not show it"),
            };
            let note = format!("Assumed segments of {seconds} s, {why}; --segment changes that.");
            scan.summary.notes.push(note);
            seconds
        });
        scan.segments
            .sort_unstable_by_key(|segment| (segment.title, segment.number));
        check_lengths(&scan, segment_s)?;
        let (catalogue, retention) = viewing(&scan, segment_s);
        let titles: Vec<_> = (scan.segments.chunk_by(|a, b| a.title == b.title))
            .map(|title| WatchedTitle {
                first_segment: scan.renumbered.url_number(&title[0]),
                renditions: renditions(title, segment_s),
            })
            .collect();
        scan.summary.notes.extend(late_starts(&catalogue, &titles));
        Ok(Self {
            catalogue,
            titles,
            segment_s,
            retention,
            renditions: renditions(&scan.segments, segment_s),
            summary: scan.summary,
        })
    }
}

fn check_lengths(scan: &Scan, segment_s: f64) -> Result<()> {
    for title in scan.segments.chunk_by(|a, b| a.title == b.title) {
        let count = f64::from(title[title.len() - 1].number - title[0].number) + 1.0;
        if count * segment_s > LONGEST_TITLE_S {
            let first = scan.examples.iter().find(|first| first.0 == title[0].title);
            bail!(
                "the numbers in URLs such as {} span {count} segments, or over a year; \
                 say which number is the segment's with --url-pattern",
                first.map(|first| first.1.to_string()).unwrap_or_default()
            );
        }
    }
    Ok(())
}

fn late_starts(catalogue: &Catalogue, titles: &[WatchedTitle]) -> Option<String> {
    let mut late = (catalogue.titles.iter().zip(titles))
        .filter_map(|(title, watched)| Some((&title.id, watched.first_segment?)))
        .filter(|&(_, first)| first > 1);
    let (id, first) = late.next()?;
    Some(format!(
        "Titles whose start is not in the log, as with a live channel, are planned from their \
         first requested segment: {}, such as {} from segment {first}.",
        late.count() + 1,
        quoted(id)
    ))
}

fn renditions(segments: &[Segment], segment_s: f64) -> Vec<WatchedRendition> {
    let mut sums: BTreeMap<u32, (f64, f64)> = BTreeMap::new();
    for segment in segments {
        let (requests, bytes) = sums.entry(segment.rendition).or_default();
        *requests += segment.requests as f64;
        *bytes += segment.requests as f64 * segment.bytes as f64;
    }
    let all_requests: f64 = sums.values().map(|sum| sum.0).sum();
    let watched = |(number, (requests, bytes)): (u32, (f64, f64))| WatchedRendition {
        number,
        bps: (8.0 * bytes / requests / segment_s).round().max(1.0),
        share: requests / all_requests,
    };
    sums.into_iter().map(watched).collect()
}

/// Takes the segments in order of title and number.
fn viewing(scan: &Scan, segment_s: f64) -> (Catalogue, Retention) {
    let mut titles = Vec::new();
    // Segments requested in each step, and those there would be if nobody left.
    let mut requested = [0.0; STEPS.len() - 1];
    let mut possible = 0.0;
    for title in scan.segments.chunk_by(|a, b| a.title == b.title) {
        let first = title[0].number;
        let length = f64::from(title[title.len() - 1].number - first) + 1.0;
        let (mut total, mut viewings) = (0.0, 0.0_f64);
        for position in title.chunk_by(|a, b| a.number == b.number) {
            let requests: f64 = position.iter().map(|segment| segment.requests as f64).sum();
            let from = f64::from(position[0].number - first);
            for (step, edges) in requested.iter_mut().zip(STEPS.windows(2)) {
                let (start, end) = (edges[0] * length / 100.0, edges[1] * length / 100.0);
                *step += requests * (end.min(from + 1.0) - start.max(from)).max(0.0);
            }
            (total, viewings) = (total + requests, viewings.max(requests));
        }
        possible += viewings * length;
        titles.push(Title {
            id: scan.titles.name(title[0].title).into_owned(),
            duration_s: length * segment_s,
            demand: total / length,
        });
    }

    // Demand is the number of viewings that, on the shared curve, make the title's requests.
    let mean_reach = requested.iter().sum::<f64>() / possible;
    let (demand, period) = match scan.span_s {
        span_s if span_s >= 1.0 => (Demand::RequestsPerS, span_s),
        _ => (Demand::Views, 1.0),
    };
    titles
        .iter_mut()
        .for_each(|title| title.demand /= mean_reach * period);
    let points = requested
        .iter()
        .zip(STEPS.windows(2))
        .flat_map(|(requests, edges)| {
            let reach = (requests / possible / (edges[1] - edges[0]) * 100.0).min(1.0);
            [(edges[0] / 100.0, reach), (edges[1] / 100.0, reach)]
        });
    let notes = Vec::new();
    let retention = Retention {
        points: points.collect(),
        in_seconds: false,
        notes: notes.clone(),
    };
    (
        Catalogue {
            titles,
            demand,
            notes,
        },
        retention,
    )
}
