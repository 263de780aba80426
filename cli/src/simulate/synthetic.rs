//! The built-in workloads.

use std::io::Write;
use std::path::{Path, PathBuf};

use cache_core::Request;
use clap::ValueEnum;
use reelcache_workload::Workload;

use super::progress;
use super::trace::{Recorder, Row};
use crate::failure::{Failure, Result};
use crate::output;

#[derive(clap::Args)]
pub struct Synthetic {
    /// The audience
    #[arg(long, value_enum, default_value_t = Preset::Players)]
    workload: Preset,
    /// How many requests it makes
    #[arg(long, default_value_t = 1_000_000, value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
    requests: u64,
    /// The same seed gives the same requests
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Write the requests to this file as CSV, and simulate nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = ["Setup", "json"])]
    pub write_trace: Option<PathBuf>,
}

#[derive(ValueEnum, Clone, Copy)]
enum Preset {
    /// Adaptive players on 5,000 episodes, with seeks, pauses and new releases
    Players,
    /// 2,000 films in five versions, played straight through
    Films,
    /// A million short clips, most of them cold
    Clips,
    /// Like players, with half of the viewers on live streams
    Live,
    /// Independent requests: nobody plays in order
    Random,
}

impl Synthetic {
    fn requests(&self) -> impl Iterator<Item = Request> {
        let mut workload = match self.workload {
            Preset::Players => Workload::players(),
            Preset::Films => Workload::films(),
            Preset::Clips => Workload::clips(),
            Preset::Live => Workload::live(),
            Preset::Random => Workload::random(),
        };
        workload.seed = self.seed;
        let requests = workload.requests().expect("the presets are valid");
        let bar = progress::bar("Generating", Some(self.requests));
        (0..self.requests)
            .zip(requests)
            .map(move |(count, mut request)| {
                if count.is_multiple_of(progress::STEP) {
                    bar.set_position(count);
                }
                // As the CSV has it, so that a written trace gives the same results.
                request.time_s = (request.time_s * 1000.0).round() / 1000.0;
                request
            })
    }

    /// Records the workload, and returns a note that says what it is.
    pub fn record(&self, recorder: &mut Recorder) -> Result<Vec<String>> {
        for Request {
            time_s,
            key,
            size_bytes: bytes,
            ..
        } in self.requests()
        {
            let row = Row {
                time_s,
                title: key.title,
                rendition: key.rendition.into(),
                segment: key.segment,
                bytes,
            };
            recorder.push(row).map_err(Failure::bad_input)?;
        }
        let name = self
            .workload
            .to_possible_value()
            .expect("no preset is hidden");
        Ok(vec![format!(
            "The requests are synthetic: --workload {} --seed {}. Name a trace to replay your own.",
            name.get_name(),
            self.seed
        )])
    }

    pub fn write(&self, path: &Path) -> Result {
        output::save(path, |out| {
            writeln!(out, "time,title,rendition,segment,bytes")?;
            self.requests().try_for_each(
                |Request {
                     time_s,
                     key,
                     size_bytes,
                     ..
                 }| {
                    writeln!(
                        out,
                        "{time_s:.3},{},{},{},{size_bytes}",
                        key.title, key.rendition, key.segment
                    )
                },
            )
        })
    }
}
