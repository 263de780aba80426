//! The distinct segments of a log, and their sizes.
//!
//! A log gives the bytes sent, not the size. The size is taken to be the most that was ever sent.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::line::Entry;
use super::summary::Reason;

/// How soon a client must ask for another range for it to be part of the same request.
const SAME_REQUEST_S: f64 = 10.0;

pub(super) struct Object {
    pub id: u32,
    pub stream: u32,
    pub segment: u64,
    pub requests: u64,
    pub bytes: u64,
}

/// Small, because reading a large log is mostly waiting for these to come from memory.
#[derive(Default)]
struct Seen {
    id: u32,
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
    seen: HashMap<(u32, u64), Seen>,
    ranges: HashMap<u32, Ranges>,
}

impl Objects {
    /// Counts a reply with status 200 or 206, and returns its object's id.
    #[inline]
    pub fn count(&mut self, stream: u32, segment: u64, entry: &Entry) -> Result<u32, Reason> {
        let id = self.seen.len() as u32;
        let seen = (self.seen.entry((stream, segment))).or_insert(Seen {
            id,
            ..Seen::default()
        });
        if entry.status == 206 {
            let ranges = self.ranges.entry(seen.id).or_default();
            return ranges.count(entry, seen.whole_bytes).map(|()| seen.id);
        }
        let bytes = entry
            .length_bytes
            .filter(|&length| length > 0)
            .unwrap_or(entry.sent_bytes);
        if is_short(seen.whole_bytes, bytes) {
            seen.complete = 0;
        }
        seen.whole_bytes = seen.whole_bytes.max(bytes);
        seen.replies = seen.replies.saturating_add(1);
        let is_complete = !is_short(entry.sent_bytes, seen.whole_bytes);
        seen.complete = seen.complete.saturating_add(is_complete.into());
        Ok(seen.id)
    }

    /// The objects in the order of their ids.
    pub fn into_list(self, notes: &mut Vec<String>) -> Vec<Object> {
        let short: u64 = self
            .seen
            .values()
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
        let object = |((stream, segment), seen): (_, Seen)| {
            let ranges = self.ranges.get(&seen.id);
            Object {
                id: seen.id,
                stream,
                segment,
                requests: u64::from(seen.replies) + ranges.map_or(0, |ranges| ranges.requests),
                bytes: match ranges {
                    Some(ranges) if seen.replies == 0 => ranges.most_bytes,
                    _ => seen.whole_bytes,
                },
            }
        };
        let mut objects: Vec<_> = self.seen.into_iter().map(object).collect();
        objects.sort_unstable_by_key(|object| object.id);
        objects
    }
}

/// Some logs count the headers too, so sizes may differ a little.
fn is_short(bytes: u64, whole_bytes: u64) -> bool {
    bytes < whole_bytes - whole_bytes / 50
}

impl Ranges {
    fn count(&mut self, entry: &Entry, whole_bytes: u64) -> Result<(), Reason> {
        let client = FixedState::default().hash_one(entry.client);
        let bytes = entry
            .length_bytes
            .filter(|&length| length > 0)
            .unwrap_or(entry.sent_bytes);
        // Ranges of equal size are round numbers; otherwise it is the same range again.
        let repeats =
            bytes == self.first_bytes && !bytes.is_multiple_of(1024) && !bytes.is_multiple_of(1000);
        let total_bytes = self.run_bytes.saturating_add(bytes);
        let continues = self.requests > 0
            && client == self.client
            && (entry.time_s - self.time_s).abs() <= SAME_REQUEST_S
            && !repeats
            && !(whole_bytes > 0 && is_short(whole_bytes, total_bytes));
        (self.client, self.time_s) = (client, entry.time_s);
        if continues {
            self.run_bytes = total_bytes;
        } else {
            (self.run_bytes, self.first_bytes) = (bytes, bytes);
            self.requests += 1;
        }
        self.most_bytes = self.most_bytes.max(self.run_bytes);
        if continues {
            Err(Reason::FurtherRange)
        } else {
            Ok(())
        }
    }
}
