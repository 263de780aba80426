//! A recorded stream of requests, and what was learnt about it on the way.

use std::collections::HashMap;

use cache_core::parts::Clock;
use cache_core::{Key, MAX_OBJECT_BYTES, Request};

use super::spool::Spool;
use crate::failure::{Failure, Result};

const CHUNK: usize = 1 << 13;
pub const MOST_RENDITIONS: usize = 256;
/// The segment duration is judged from the first requests for this many objects.
const TIMED_OBJECTS: usize = 100_000;

/// One request, with the rendition as the source numbers it.
#[derive(Clone, Copy)]
pub struct Row {
    pub time_s: f64,
    pub title: u64,
    pub rendition: u32,
    pub segment: u64,
    pub bytes: u64,
}

/// The requests for one rendition.
#[derive(Clone, Copy)]
pub struct Rendition {
    pub id: u32,
    pub requests: u64,
    pub bytes: u64,
}

pub struct Trace {
    spool: Spool<32>,
    pub requests: u64,
    pub bytes: u64,
    pub duration_s: f64,
    /// In order of appearance, which is how [`Trace::read`] numbers them.
    pub renditions: Vec<Rendition>,
    /// The usual time from one segment's first request to the next one's, if anybody plays in order.
    pub segment_s: Option<f64>,
    pub notes: Vec<String>,
}

impl Trace {
    /// The first request and the length of each chunk.
    pub fn chunks(&self) -> impl DoubleEndedIterator<Item = (u64, usize)> {
        let firsts = (0..self.requests.div_ceil(CHUNK as u64)).map(|chunk| chunk * CHUNK as u64);
        firsts.map(|first| (first, (self.requests - first).min(CHUNK as u64) as usize))
    }

    pub fn read(
        &self,
        first: u64,
        count: usize,
    ) -> Result<impl DoubleEndedIterator<Item = Request>> {
        Ok(self.spool.read(first, count)?.into_iter().map(|record| {
            let word = |index: usize| u64::from_le_bytes(record.as_chunks().0[index]);
            Request::new(
                f64::from_bits(word(0)),
                Key::new(word(1), word(3) as u8, word(2)),
                word(3) >> 8,
            )
        }))
    }
}

/// Builds a [`Trace`] in bounded memory.
pub struct Recorder {
    trace: Trace,
    pending: Vec<[u8; 32]>,
    clock: Clock,
    first_seen_s: HashMap<Key, f64>,
    gaps_s: Vec<f64>,
    failure: Option<Failure>,
}

impl Recorder {
    pub fn new() -> Result<Self> {
        let (renditions, notes) = (Vec::new(), Vec::new());
        Ok(Self {
            trace: Trace {
                spool: Spool::new()?,
                requests: 0,
                bytes: 0,
                duration_s: 0.0,
                renditions,
                segment_s: None,
                notes,
            },
            pending: Vec::with_capacity(CHUNK),
            clock: Clock::default(),
            first_seen_s: HashMap::new(),
            gaps_s: Vec::new(),
            failure: None,
        })
    }

    pub fn requests(&self) -> u64 {
        self.trace.requests
    }

    /// Adds a request, or says what is wrong with it.
    pub fn push(&mut self, row: Row) -> std::result::Result<(), &'static str> {
        if row.bytes > MAX_OBJECT_BYTES {
            return Err("the size is 1 TiB or more");
        }
        let bytes = self
            .trace
            .bytes
            .checked_add(row.bytes)
            .filter(|&total| total < 1 << 63);
        let bytes = bytes.ok_or("the sizes add up to more than 2^63")?;
        let key = Key::new(row.title, self.count_rendition(row)?, row.segment);
        self.trace.duration_s = self.clock.advance(row.time_s);
        self.time_segment(key, self.trace.duration_s);
        (self.trace.requests, self.trace.bytes) = (self.trace.requests + 1, bytes);

        let words = [
            row.time_s.to_bits(),
            key.title,
            key.segment,
            row.bytes << 8 | u64::from(key.rendition),
        ];
        let mut record = [0; 32];
        record.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        self.pending.push(record);
        if self.pending.len() == CHUNK {
            self.flush();
        }
        Ok(())
    }

    fn count_rendition(&mut self, row: Row) -> std::result::Result<u8, &'static str> {
        let renditions = &mut self.trace.renditions;
        let index = renditions
            .iter()
            .position(|known| known.id == row.rendition)
            .unwrap_or(renditions.len());
        if index == MOST_RENDITIONS {
            return Err("the trace has more than 256 different renditions");
        } else if index == renditions.len() {
            renditions.push(Rendition {
                id: row.rendition,
                requests: 0,
                bytes: 0,
            });
        }
        renditions[index].requests += 1;
        renditions[index].bytes += row.bytes;
        Ok(index as u8)
    }

    /// First requests are compared, because those for neighbours mostly come from one viewer.
    fn time_segment(&mut self, key: Key, now_s: f64) {
        if self.first_seen_s.len() < TIMED_OBJECTS && !self.first_seen_s.contains_key(&key) {
            self.first_seen_s.insert(key, now_s);
            let before = Key::new(key.title, key.rendition, key.segment.wrapping_sub(1));
            self.gaps_s.extend(
                self.first_seen_s
                    .get(&before)
                    .map(|before_s| now_s - before_s),
            );
        }
    }

    /// A full disk is no fault of a row, so it waits for [`finish`](Self::finish).
    fn flush(&mut self) {
        if self.failure.is_none() {
            let first = self.trace.requests - self.pending.len() as u64;
            self.failure = self.trace.spool.write(first, &self.pending).err();
        }
        self.pending.clear();
    }

    /// The trace, with `notes` on where it came from.
    pub fn finish(mut self, notes: Vec<String>) -> Result<Trace> {
        self.flush();
        if let Some(failure) = self.failure {
            return Err(failure);
        }
        if self.trace.requests == 0 {
            return Err(Failure::bad_input("there are no requests to simulate"));
        }
        self.gaps_s.sort_by(f64::total_cmp);
        let quantile = |tenths: usize| self.gaps_s.get(self.gaps_s.len() * tenths / 10).copied();
        // Gaps between unrelated requests have a median too, but are not gathered round it.
        let is_steady =
            |&median_s: &f64| quantile(6).is_some_and(|above_s| above_s <= 1.1 * median_s);
        let segment_s = quantile(5)
            .filter(|median_s| (0.1..=3600.0).contains(median_s))
            .filter(is_steady);
        Ok(Trace {
            segment_s: segment_s.map(|gap_s| (gap_s * 10.0).round() / 10.0),
            notes,
            ..self.trace
        })
    }
}
