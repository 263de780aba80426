//! The distinct segments of a log, and their sizes.
//!
//! A log gives the bytes sent, not the size. The size is taken to be the most that was ever sent.

use foldhash::HashMap;

use super::line::Reply;

/// How soon a client must ask for another range for it to be part of the same request.
const SAME_REQUEST_S: f64 = 10.0;
/// Longer, since lines may be a little out of order.
const FORGET_RUN_S: f64 = 120.0;

/// Neighbouring segments lie together. Viewers play in order, so the next is then in the
/// processor's cache; with one table entry for each segment, waiting for memory took most of the time.
const PAGE_SEGMENTS: usize = 8;

pub(super) struct Object {
    /// Its place among the pages. Slots ascend, with gaps.
    pub slot: u32,
    pub stream: u32,
    pub segment: u64,
    pub requests: u64,
    pub bytes: u64,
}

/// What a reply is to its object.
#[derive(PartialEq)]
pub(super) enum Counted {
    /// A further part of that client's request before.
    FurtherRange,
    /// A request whose size cannot be compared with another's.
    Alone,
    SameSize,
    OtherSize,
}

#[derive(Clone, Copy, Default)]
struct Seen {
    /// Replies with status 200, and those of them that sent about `whole_bytes`.
    replies: u32,
    complete: u32,
    whole_bytes: u64,
}

/// The range requests for one object.
#[derive(Default)]
struct Ranges {
    requests: u64,
    most_bytes: u64,
}

/// The ranges that one client is taking of one object.
struct Run {
    time_s: f64,
    total_bytes: u64,
    first_bytes: u64,
}

#[derive(Default)]
pub(super) struct Objects {
    /// The first slot of each page, by stream and page number.
    pages: HashMap<(u32, u64), u32>,
    seen: Vec<Seen>,
    /// By slot.
    ranges: HashMap<u32, Ranges>,
    /// By slot and client. Those that have ended are cleared out when there are `most_runs`.
    runs: HashMap<(u32, u64), Run>,
    most_runs: usize,
}

impl Objects {
    #[inline]
    pub fn count(&mut self, reply: &Reply, slot: u32) -> Counted {
        match reply.status {
            206 if self.count_range(reply, slot) => Counted::FurtherRange,
            206 => Counted::Alone,
            _ => self.seen[slot as usize].count(reply),
        }
    }

    /// Brings a slot into the processor's cache.
    pub fn touch(&self, slot: u32) -> u32 {
        self.seen[slot as usize].replies
    }

    /// Tells whether the range is a further part of that client's request before.
    fn count_range(&mut self, reply: &Reply, slot: u32) -> bool {
        if self.runs.len() >= self.most_runs {
            (self.runs).retain(|_, run| (reply.time_s - run.time_s).abs() <= FORGET_RUN_S);
            self.most_runs = 2 * self.runs.len() + 1024;
        }
        let whole_bytes = self.seen[slot as usize].whole_bytes;
        let key = (slot, reply.client);
        let before = self
            .runs
            .get(&key)
            .filter(|run| run.continues(reply, whole_bytes));
        let continues = before.is_some();
        let run = Run {
            time_s: reply.time_s,
            total_bytes: (reply.bytes).saturating_add(before.map_or(0, |run| run.total_bytes)),
            first_bytes: before.map_or(reply.bytes, |run| run.first_bytes),
        };
        let ranges = self.ranges.entry(slot).or_default();
        ranges.requests += u64::from(!continues);
        ranges.most_bytes = ranges.most_bytes.max(run.total_bytes);
        self.runs.insert(key, run);
        continues
    }

    #[inline]
    pub fn slot(&mut self, stream: u32, segment: u64) -> u32 {
        let page = (stream, segment / PAGE_SEGMENTS as u64);
        let first = self.pages.get(&page).copied().unwrap_or_else(|| {
            let first = self.seen.len() as u32;
            self.seen.extend([Seen::default(); PAGE_SEGMENTS]);
            self.pages.insert(page, first);
            first
        });
        first + (segment % PAGE_SEGMENTS as u64) as u32
    }

    /// How many of the requests for `objects` were for a part only.
    pub fn into_notes<'a>(self, objects: impl Iterator<Item = &'a Object>) -> Vec<String> {
        let (mut short, mut partial) = (0, 0);
        for object in objects {
            let seen = self.seen[object.slot as usize];
            short += u64::from(seen.replies - seen.complete);
            partial += object.requests - u64::from(seen.replies);
        }
        let counts = [
            (short, "Transfers that broke off"),
            (partial, "Range requests (206)"),
        ];
        let note = |(count, what)| {
            format!("{what}, each counted as a request for its whole segment: {count}.")
        };
        counts
            .into_iter()
            .filter(|count| count.0 > 0)
            .map(note)
            .collect()
    }

    /// The objects in the order of their slots.
    pub fn list(&self) -> Vec<Object> {
        let mut pages = vec![(0, 0); self.pages.len()];
        for (&page, &first) in &self.pages {
            pages[first as usize / PAGE_SEGMENTS] = page;
        }
        let object = |(slot, seen): (usize, &Seen)| {
            let (stream, page) = pages[slot / PAGE_SEGMENTS];
            let ranges = self.ranges.get(&(slot as u32));
            let requests = u64::from(seen.replies) + ranges.map_or(0, |ranges| ranges.requests);
            (requests > 0).then(|| Object {
                slot: slot as u32,
                stream,
                segment: page * PAGE_SEGMENTS as u64 + (slot % PAGE_SEGMENTS) as u64,
                requests,
                bytes: match ranges {
                    Some(ranges) if seen.replies == 0 => ranges.most_bytes,
                    _ => seen.whole_bytes,
                },
            })
        };
        self.seen.iter().enumerate().filter_map(object).collect()
    }
}

/// Some logs count the headers too, so sizes may differ a little.
pub(super) fn is_short(bytes: u64, whole_bytes: u64) -> bool {
    bytes < whole_bytes - whole_bytes / 50
}

impl Seen {
    #[inline]
    fn count(&mut self, reply: &Reply) -> Counted {
        let counted = match self.whole_bytes {
            0 => Counted::Alone,
            whole if is_short(whole, reply.bytes) => {
                self.complete = 0;
                Counted::OtherSize
            }
            whole if is_short(reply.bytes, whole) => Counted::OtherSize,
            _ => Counted::SameSize,
        };
        self.whole_bytes = self.whole_bytes.max(reply.bytes);
        self.replies = self.replies.saturating_add(1);
        let is_complete = !is_short(reply.sent_bytes, self.whole_bytes);
        self.complete = self.complete.saturating_add(is_complete.into());
        counted
    }
}

impl Run {
    fn continues(&self, reply: &Reply, whole_bytes: u64) -> bool {
        let bytes = reply.bytes;
        // Ranges of equal size are round numbers; otherwise it is the same range again.
        let repeats =
            bytes == self.first_bytes && !bytes.is_multiple_of(1024) && !bytes.is_multiple_of(1000);
        let total_bytes = self.total_bytes.saturating_add(bytes);
        (reply.time_s - self.time_s).abs() <= SAME_REQUEST_S
            && !repeats
            && !(whole_bytes > 0 && is_short(whole_bytes, total_bytes))
    }
}
