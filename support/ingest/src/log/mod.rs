//! Access logs of web servers and CDNs.
//!
//! One pass (`scan`) reads each line (`line`), finds its stream and segment by a URL pattern (`url`)
//! and counts it (`counter`). Sizes, titles and renditions are known only at the end (`settle`), so
//! the requests wait in a compact form (`order`). A stream is one rendition of one title.

mod audience;
mod counter;
mod doubts;
mod line;
mod numbering;
mod objects;
mod options;
mod order;
mod pace;
mod reader;
mod scan;
mod secret;
mod settle;
mod summary;
mod timed;
mod url;
mod viewers;

pub use audience::{Audience, WatchedRendition, WatchedTitle};
pub use line::LogFormat;
pub use options::LogOptions;
pub use pace::SegmentPace;
pub use summary::{CacheToday, Doubt, LeftOut, LogSummary};

use crate::error::Result;
use crate::input::Input;
use crate::sheet::ColumnNames;
use crate::titles::TitleNames;
use crate::trace::Request;
use line::{Line, Parser};
use order::{Sorted, Sorter};
use scan::scan;
use settle::{LEFT_OUT, Scan};

const BATCH_REQUESTS: usize = 1024;

/// The requests for video segments in some logs, in order of time, which starts at 0.
pub struct Log {
    sorted: Sorted,
    scan: Scan,
    /// The time of the first request, once it has been read.
    start: Option<i64>,
    ready: std::vec::IntoIter<Request>,
}

impl Log {
    /// Whether `input` starts as a log does, and not as a table. It consumes nothing.
    ///
    /// # Errors
    /// If its start cannot be read.
    pub fn recognises(input: &mut Input) -> Result<bool> {
        // A log that was truncated while open starts with a hole.
        if input.peek(512)? == [0; 512] {
            return Ok(true);
        }
        // Enough of UTF-16 and byte-order marks for a first look.
        let head = input.peek(32 << 10)?.iter().copied();
        let head: Vec<u8> = head.filter(|byte| (1..128).contains(byte)).collect();
        if head.trim_ascii_start().starts_with(b"{") || reader::starts_array(&head) {
            return Ok(true);
        }
        let names = ColumnNames::default();
        let mut parser = Parser::new(&names, None)?;
        let mut lines = head.split(|byte| b"\r\n".contains(byte));
        Ok(lines.any(|line| {
            matches!(parser.parse(line), Ok(Line::Request(_)) | Err(_)) || reader::has_request(line)
        }))
    }

    /// Reads all of the logs, in any order and any mix of formats. Memory follows the number of
    /// distinct segments; a long log also takes 12 bytes a request in a temporary file.
    ///
    /// # Errors
    /// If a file cannot be read or is in no known format, or no line is a request for video.
    pub fn read(
        inputs: impl IntoIterator<Item = Result<Input>>,
        options: &LogOptions,
    ) -> Result<Self> {
        let mut sorter = Sorter::default();
        let scan = scan(inputs, options, |time_s, slot| {
            sorter.push(((time_s * 1e6 + 0.5) as i64, slot))
        })?;
        let sorted = sorter.finish()?;
        Ok(Self {
            sorted,
            scan,
            start: None,
            ready: Default::default(),
        })
    }

    /// How the lines were used.
    pub fn summary(&self) -> &LogSummary {
        &self.scan.summary
    }

    /// The names of the titles.
    pub fn titles(&self) -> &TitleNames {
        &self.scan.titles
    }

    /// Looks segments up many at a time, so that the waits for memory overlap.
    fn refill(&mut self) -> Result<()> {
        let mut records = Vec::with_capacity(BATCH_REQUESTS);
        while records.is_empty() {
            for record in self.sorted.by_ref().take(BATCH_REQUESTS) {
                records.push(record?);
            }
            if records.is_empty() {
                return Ok(());
            }
            for (_, slot) in &mut records {
                *slot = self.scan.places[*slot as usize];
            }
            records.retain(|&(_, place)| place != LEFT_OUT);
        }
        let start = *self.start.get_or_insert(records[0].0);
        let request = |(time, place): (i64, u32)| {
            let segment = self.scan.segments[place as usize];
            Request {
                time_s: (time - start) as f64 / 1e6,
                title: segment.title,
                rendition: segment.rendition,
                segment: segment.number,
                bytes: segment.bytes,
            }
        };
        self.ready = Vec::from_iter(records.into_iter().map(request)).into_iter();
        Ok(())
    }
}

impl Iterator for Log {
    type Item = Result<Request>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.len() == 0
            && let Err(error) = self.refill()
        {
            return Some(Err(error));
        }
        self.ready.next().map(Ok)
    }
}
