//! Turns records of who watched what into the requests that their players would have made.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cache_core::parts::Random;
use cache_core::{BadSetting, Key, Request};

use crate::MAX_PLAYED_REQUESTS;
use crate::error::Result;
use crate::ladder::{check_rates, check_segment};

/// Keeps every time, in milliseconds, exact in an `f64`.
const MAX_TIME_S: f64 = 1e12;

/// One stretch of uninterrupted play.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewing {
    start_s: f64,
    title: u64,
    from_s: f64,
    to_s: f64,
    is_end_known: bool,
}

impl Viewing {
    /// The share of viewers taken to play to the title's end, where the record does not say.
    pub const ASSUMED_COMPLETION: f64 = 0.6;

    /// At `start_s` on the clock, a viewer plays `title` from the position `from_s` to `to_s`.
    pub const fn new(start_s: f64, title: u64, from_s: f64, to_s: f64) -> Self {
        Self {
            start_s,
            title,
            from_s,
            to_s,
            is_end_known: true,
        }
    }

    /// As [`new`](Self::new), for a record that gives only the title's length.
    /// [`ASSUMED_COMPLETION`](Self::ASSUMED_COMPLETION) of such viewers play to the end, and the
    /// others stop anywhere on the way.
    pub const fn with_unknown_end(start_s: f64, title: u64, from_s: f64, length_s: f64) -> Self {
        Self {
            is_end_known: false,
            ..Self::new(start_s, title, from_s, length_s)
        }
    }
}

/// A viewer's next request. The order of the fields is the order of the requests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Due {
    time_ms: i64,
    /// An index into the viewings.
    viewing: usize,
    segment: u64,
    rendition: u8,
}

/// The requests behind a set of viewings, in order of time, to the millisecond.
///
/// A player asks for each segment as playback reaches it, and for at least one. It keeps to one
/// rendition, and each is equally likely. The same viewings always give the same requests.
///
/// ```
/// use reelcache_simulator::{Playback, Viewing};
///
/// // At 100 s on the clock, title 7 is played from 0:05 to 0:10, in segments of 4 s.
/// let requests = Playback::new(vec![Viewing::new(100.0, 7, 5.0, 10.0)], 4.0, &[2e6])?;
/// let made: Vec<_> = requests.map(|it| (it.time_s, it.key.segment, it.size_bytes)).collect();
/// assert_eq!(made, [(100.0, 1, 1_000_000), (103.0, 2, 1_000_000)]);
/// # Ok::<(), reelcache_simulator::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Playback {
    viewings: Vec<Viewing>,
    segment_s: f64,
    segment_bytes: Vec<u64>,
    /// The first requests of the viewers who have yet to start, latest first.
    waiting: Vec<Due>,
    playing: BinaryHeap<Reverse<Due>>,
    requests_left: u64,
}

impl Playback {
    /// Plays `viewings`, which may be in any order, in segments of `segment_s`. `ladder_bps` is
    /// each rendition's rate, lowest first.
    ///
    /// # Errors
    ///
    /// If a time, a position, a rate or the segment length is out of range, or there would be more
    /// than [`MAX_PLAYED_REQUESTS`].
    pub fn new(mut viewings: Vec<Viewing>, segment_s: f64, ladder_bps: &[f64]) -> Result<Self> {
        check_segment(segment_s)?;
        check_rates(ladder_bps)?;
        // Two generators, so that a change of ladder leaves each viewer's end where it was.
        let (mut ends, mut renditions) = (Random::new(1), Random::new(2));
        let (mut waiting, mut requests) = (Vec::with_capacity(viewings.len()), 0_u64);
        for (index, viewing) in viewings.iter_mut().enumerate() {
            viewing.check(index)?;
            if !viewing.is_end_known && ends.unit() >= Viewing::ASSUMED_COMPLETION {
                viewing.to_s = viewing.from_s + ends.unit() * (viewing.to_s - viewing.from_s);
            }
            let segments = viewing.segments(segment_s);
            requests = requests.saturating_add(segments.end - segments.start);
            waiting.push(Due {
                time_ms: viewing.due_ms(segments.start, segment_s),
                viewing: index,
                segment: segments.start,
                rendition: renditions.below(ladder_bps.len()) as u8,
            });
        }
        BadSetting::unless(
            requests <= MAX_PLAYED_REQUESTS,
            "the number of segments watched",
            format_args!("at most {MAX_PLAYED_REQUESTS}"),
            requests as f64,
        )?;
        waiting.sort_unstable_by_key(|&due| Reverse(due));
        let size_bytes = |bps: &f64| ((bps * segment_s / 8.0).round() as u64).max(1);
        Ok(Self {
            viewings,
            segment_s,
            segment_bytes: ladder_bps.iter().map(size_bytes).collect(),
            waiting,
            playing: BinaryHeap::new(),
            requests_left: requests,
        })
    }
}

impl Viewing {
    fn check(&self, index: usize) -> Result {
        for (name, value, least) in [
            ("start_s", self.start_s, -MAX_TIME_S),
            ("from_s", self.from_s, 0.0),
            ("to_s", self.to_s, 0.0),
        ] {
            BadSetting::unless(
                (least..=MAX_TIME_S).contains(&value),
                format_args!("viewings[{index}].{name}"),
                format_args!("from {least} to {MAX_TIME_S}"),
                value,
            )?;
        }
        Ok(())
    }

    fn segments(&self, segment_s: f64) -> std::ops::Range<u64> {
        let first = (self.from_s / segment_s) as u64;
        first..((self.to_s / segment_s).ceil() as u64).max(first + 1)
    }

    fn due_ms(&self, segment: u64, segment_s: f64) -> i64 {
        let played_s = (segment as f64 * segment_s - self.from_s).max(0.0);
        ((self.start_s + played_s) * 1000.0).round() as i64
    }
}

impl Iterator for Playback {
    type Item = Request;

    fn next(&mut self) -> Option<Request> {
        let soonest = self.playing.peek().map(|due| due.0);
        let starter = (self.waiting).pop_if(|first| soonest.is_none_or(|soonest| *first < soonest));
        let due = starter.or_else(|| self.playing.pop().map(|due| due.0))?;
        let (viewing, segment) = (&self.viewings[due.viewing], due.segment + 1);
        if viewing.segments(self.segment_s).contains(&segment) {
            self.playing.push(Reverse(Due {
                time_ms: viewing.due_ms(segment, self.segment_s),
                segment,
                ..due
            }));
        }
        self.requests_left -= 1;
        Some(Request::new(
            due.time_ms as f64 / 1000.0,
            Key::new(viewing.title, due.rendition, due.segment),
            self.segment_bytes[usize::from(due.rendition)],
        ))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (
            self.requests_left as usize,
            Some(self.requests_left as usize),
        )
    }
}

impl ExactSizeIterator for Playback {}
