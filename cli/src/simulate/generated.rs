//! Requests that the command makes itself, from a synthetic workload or a table of viewings.

use std::io::Write;
use std::path::Path;

use cache_core::Request;
use reelcache_ingest::TitleNames;

use crate::failure::Result;
use crate::output;
use crate::progress;

pub struct Generated {
    pub requests: Box<dyn Iterator<Item = Request>>,
    /// How many of them to take.
    pub count: u64,
    pub segment_s: f64,
    pub titles: TitleNames,
    /// What was assumed to make them, on which every result rests.
    pub premises: Vec<String>,
    pub notes: Vec<String>,
}

impl Generated {
    /// The requests, with a progress bar.
    pub fn take(&mut self) -> impl Iterator<Item = Request> {
        let bar = progress::bar("Generating", Some(self.count));
        (0..self.count)
            .zip(&mut self.requests)
            .map(move |(count, mut request)| {
                if count.is_multiple_of(progress::STEP) {
                    bar.set_position(count);
                }
                // As the CSV has it, so that a written trace gives the same results.
                request.time_s = (request.time_s * 1000.0).round() / 1000.0;
                request
            })
    }

    pub fn write(mut self, path: &Path) -> Result {
        output::save(path, |out| {
            writeln!(out, "time,title,rendition,segment,bytes")?;
            self.take().try_for_each(|request| {
                let (time_s, key, bytes) = (request.time_s, request.key, request.size_bytes);
                writeln!(
                    out,
                    "{time_s:.3},{},{},{},{bytes}",
                    key.title, key.rendition, key.segment
                )
            })
        })
    }
}
