//! The distinct segments of a log, and their sizes.
//!
//! A log gives the bytes sent, not the size. The size is taken to be the most that was ever sent.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::line::Entry;
use crate::error::Result;

/// How soon a client must ask for another range for it to be part of the same request.
const SAME_REQUEST_S: f64 = 10.0;

/// Neighbouring segments lie together. Viewers play in order, so the next is then in the
/// processor's cache; with one table entry for each segment, waiting for memory took most of the time.
const PAGE_SEGMENTS: usize = 8;

/// A reply with status 200 or 206 that sent some of a segment.
#[derive(Clone, Copy)]
pub(super) struct Reply {
    pub time_s: f64,
    pub client: u64,
    /// These two are filled in once the URL has been taken apart.
    pub stream: u32,
    pub segment: u64,
    is_range: bool,
    sent_bytes: u64,
    /// The `Content-Length` if the log has it, or else what was sent.
    bytes: u64,
}

impl Reply {
    #[inline]
    pub fn new(entry: &Entry) -> Self {
        Self {
            time_s: entry.time_s,
            client: FixedState::default().hash_one(entry.client),
            stream: 0,
            segment: 0,
            is_range: entry.status == 206,
            sent_bytes: entry.sent_bytes,
            bytes: entry
                .length_bytes
                .filter(|&length| length > 0)
                .unwrap_or(entry.sent_bytes),
        }
    }
}

pub(super) struct Object {
    /// Its place among the pages. Slots ascend, with gaps.
    pub slot: u32,
    pub stream: u32,
    pub segment: u64,
    pub requests: u64,
    pub bytes: u64,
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
    /// The client that asked last, when, and what it has had in all and in its first range.
    client: u64,
    time_s: f64,
    run_bytes: u64,
    first_bytes: u64,
}

#[derive(Default)]
pub(super) struct Objects {
    /// The first slot of each page, by stream and page number.
    pages: HashMap<(u32, u64), u32>,
    seen: Vec<Seen>,
    /// By slot.
    ranges: HashMap<u32, Ranges>,
}

impl Objects {
    /// Counts replies, and calls `counted` with each: with its slot if it is a request of its own.
    pub fn count(
        &mut self,
        replies: &[Reply],
        mut counted: impl FnMut(&Reply, Option<u32>) -> Result<()>,
    ) -> Result<()> {
        // These two short loops let the waits for memory overlap.
        let slots: Vec<u32> = replies.iter().map(|reply| self.slot(reply)).collect();
        let touch = |sum, &slot: &u32| sum ^ self.seen[slot as usize].replies;
        std::hint::black_box(slots.iter().fold(0, touch));

        for (reply, slot) in replies.iter().zip(slots) {
            let seen = &mut self.seen[slot as usize];
            let continues = if reply.is_range {
                self.ranges
                    .entry(slot)
                    .or_default()
                    .continues(reply, seen.whole_bytes)
            } else {
                seen.count(reply);
                false
            };
            counted(reply, (!continues).then_some(slot))?;
        }
        Ok(())
    }

    #[inline]
    fn slot(&mut self, reply: &Reply) -> u32 {
        let page = (reply.stream, reply.segment / PAGE_SEGMENTS as u64);
        let first = self.pages.get(&page).copied().unwrap_or_else(|| {
            let first = self.seen.len() as u32;
            self.seen.extend([Seen::default(); PAGE_SEGMENTS]);
            self.pages.insert(page, first);
            first
        });
        first + (reply.segment % PAGE_SEGMENTS as u64) as u32
    }

    /// The objects in the order of their slots.
    pub fn into_list(self, notes: &mut Vec<String>) -> Vec<Object> {
        let short: u64 = self
            .seen
            .iter()
            .map(|seen| u64::from(seen.replies - seen.complete))
            .sum();
        let partial: u64 = self.ranges.values().map(|ranges| ranges.requests).sum();
        for (count, what) in [
            (short, "Transfers that broke off"),
            (partial, "Range requests (206)"),
        ] {
            if count > 0 {
                notes.push(format!(
                    "{what}, each counted as a request for its whole segment: {count}."
                ));
            }
        }
        let mut pages = vec![(0, 0); self.pages.len()];
        for (page, first) in self.pages {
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
fn is_short(bytes: u64, whole_bytes: u64) -> bool {
    bytes < whole_bytes - whole_bytes / 50
}

impl Seen {
    #[inline]
    fn count(&mut self, reply: &Reply) {
        if is_short(self.whole_bytes, reply.bytes) {
            self.complete = 0;
        }
        self.whole_bytes = self.whole_bytes.max(reply.bytes);
        self.replies = self.replies.saturating_add(1);
        let is_complete = !is_short(reply.sent_bytes, self.whole_bytes);
        self.complete = self.complete.saturating_add(is_complete.into());
    }
}

impl Ranges {
    /// Counts a range, and tells whether it is a further part of the request before.
    fn continues(&mut self, reply: &Reply, whole_bytes: u64) -> bool {
        let Reply {
            client,
            time_s,
            bytes,
            ..
        } = *reply;
        // Ranges of equal size are round numbers; otherwise it is the same range again.
        let repeats =
            bytes == self.first_bytes && !bytes.is_multiple_of(1024) && !bytes.is_multiple_of(1000);
        let total_bytes = self.run_bytes.saturating_add(bytes);
        let continues = self.requests > 0
            && client == self.client
            && (time_s - self.time_s).abs() <= SAME_REQUEST_S
            && !repeats
            && !(whole_bytes > 0 && is_short(whole_bytes, total_bytes));
        (self.client, self.time_s) = (client, time_s);
        if continues {
            self.run_bytes = total_bytes;
        } else {
            (self.run_bytes, self.first_bytes) = (bytes, bytes);
            self.requests += 1;
        }
        self.most_bytes = self.most_bytes.max(self.run_bytes);
        continues
    }
}
