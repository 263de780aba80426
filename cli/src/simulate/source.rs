//! Where the requests come from: a trace, access logs, a table of viewings or a synthetic workload.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use reelcache_ingest::{
    Input, Log, LogOptions, Progress, SegmentPace, SheetOptions, TitleNames, TraceReader, Viewings,
};
use reelcache_simulator::Recorder;

use super::generated::Generated;
use super::media::Media;
use super::synthetic::Synthetic;
use super::viewings::{self, TimeUnit};
use crate::failure::{Failure, Result};
use crate::inputs::{LogArgs, LogCounts, SheetArgs, Source};
use crate::progress;

#[derive(clap::Args)]
pub struct SourceArgs {
    /// Access logs, a CSV with time,title,rendition,segment,bytes, or a table of viewings with
    /// start,title,watched. Without them, a synthetic workload
    #[arg(conflicts_with = "Synthetic", value_name = "TRACE_OR_LOGS")]
    pub files: Vec<PathBuf>,
    /// The unit of a table of viewings' durations and positions, where a header names none [default: s]
    #[arg(long, value_enum, value_name = "UNIT", requires = "files")]
    time_unit: Option<TimeUnit>,
    #[command(flatten)]
    sheet: SheetArgs,
    #[command(flatten)]
    pub log: LogArgs,
    #[command(flatten, next_help_heading = "Synthetic workload")]
    synthetic: Synthetic,
}

/// What is known of the requests besides themselves.
#[derive(Default)]
pub struct Origin {
    /// What was assumed to make the requests, on which every result rests.
    pub premises: Vec<String>,
    pub notes: Vec<String>,
    pub titles: TitleNames,
    /// The length of a segment, from the pace at which viewers ask for them.
    pub pace_s: Option<f64>,
    pub log: Option<LogCounts>,
}

enum Requests<Files> {
    Generated(Generated),
    Trace(Input),
    Logs(Files, LogOptions),
}

impl SourceArgs {
    fn open(
        &self,
        media: &Media,
    ) -> Result<Requests<impl Iterator<Item = reelcache_ingest::Result<Input>> + use<'_>>> {
        if self.files.is_empty() {
            return Ok(Requests::Generated(self.synthetic.generate()));
        }
        let options = self.sheet.options();
        let requests = match self.log.open(&self.files, &self.sheet)? {
            Source::Table(mut input) => match Viewings::recognises(&mut input, &options)? {
                true => {
                    Requests::Generated(viewings::play(input, &options, self.time_unit, media)?)
                }
                false => Requests::Trace(input),
            },
            Source::Logs(files, options) => Requests::Logs(files, options),
        };
        if self.time_unit.is_some() && !matches!(requests, Requests::Generated(_)) {
            return Err(Failure::bad_input("--time-unit is for a table of viewings"));
        }
        Ok(requests)
    }

    pub fn record(&self, media: &Media, recorder: &mut Recorder) -> Result<Origin> {
        match self.open(media)? {
            Requests::Generated(generated) => record_generated(generated, recorder),
            Requests::Trace(input) => record_trace(input, &self.sheet.options(), recorder),
            Requests::Logs(files, options) => {
                record_log(read_logs(files, &options, &self.files)?, recorder)
            }
        }
    }

    pub fn write_trace(&self, media: &Media, path: &Path) -> Result {
        match self.open(media)? {
            Requests::Generated(generated) => generated.write(path),
            _ => Err(Failure::bad_input(
                "--write-trace is for a synthetic workload or a table of viewings",
            )),
        }
    }
}

fn record_generated(mut generated: Generated, recorder: &mut Recorder) -> Result<Origin> {
    for request in generated.take() {
        let (time_s, key, bytes) = (request.time_s, request.key, request.size_bytes);
        recorder.push(time_s, key.title, key.rendition.into(), key.segment, bytes)?;
    }
    Ok(Origin {
        premises: generated.premises,
        notes: generated.notes,
        titles: generated.titles,
        pace_s: Some(generated.segment_s),
        log: None,
    })
}

fn record_trace(input: Input, options: &SheetOptions, recorder: &mut Recorder) -> Result<Origin> {
    let (name, read) = (input.name().to_owned(), input.progress());
    let bar = progress::bar("Reading", read.total_bytes());
    let mut reader = TraceReader::new(input, options)?;
    let (mut pace, mut rows) = (SegmentPace::default(), 0_u64);
    while let Some(row) = reader.next_wide()? {
        (recorder.push(row.time_s, row.title, row.rendition, row.segment, row.bytes))
            .map_err(|cause| reader.reject(cause))?;
        pace.add(row.time_s, 0, row.title, row.segment);
        rows += 1;
        if rows.is_multiple_of(progress::STEP) {
            bar.set_position(read.read_bytes());
        }
    }
    if rows == 0 {
        return Err(Failure::bad_input("it has no requests").about(name));
    }
    Ok(Origin {
        notes: reader.notes(),
        titles: reader.titles().clone(),
        pace_s: pace.segment_s(),
        ..Origin::default()
    })
}

/// Reading returns only at the end, so another thread moves the bar.
fn read_logs(
    files: impl Iterator<Item = reelcache_ingest::Result<Input>>,
    options: &LogOptions,
    paths: &[PathBuf],
) -> Result<Log> {
    let size = |path: &PathBuf| {
        path.metadata()
            .ok()
            .filter(|about| about.is_file())
            .map(|about| about.len())
    };
    let bar = progress::bar("Reading", paths.iter().map(size).sum());
    let (sender, opened) = channel::<Progress>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut watched = Vec::new();
            loop {
                match opened.recv_timeout(Duration::from_millis(100)) {
                    Ok(file) => watched.push(file),
                    Err(RecvTimeoutError::Timeout) => {
                        bar.set_position(watched.iter().map(Progress::read_bytes).sum())
                    }
                    Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        });
        let files =
            files.inspect(move |file| _ = file.as_ref().map(|file| sender.send(file.progress())));
        Ok(Log::read(files, options)?)
    })
}

fn record_log(mut log: Log, recorder: &mut Recorder) -> Result<Origin> {
    while let Some(row) = log.next().transpose()? {
        let segment = row.segment.into();
        (recorder.push(row.time_s, row.title, row.rendition, segment, row.bytes)).map_err(
            |cause| {
                let title = log.titles().name(row.title);
                Failure::from(cause).about(format_args!("title {title}, segment {segment}"))
            },
        )?;
    }
    let (counts, notes) = LogCounts::new(log.summary());
    Ok(Origin {
        premises: Vec::new(),
        notes,
        titles: log.titles().clone(),
        pace_s: log.summary().segment_s,
        log: Some(counts),
    })
}
