//! Records the user's files: a trace, or access logs.

use std::path::PathBuf;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use reelcache_ingest::{
    Input, Log, LogOptions, Progress, Request, SheetOptions, TitleNames, TraceReader,
};

use super::trace::{Recorder, Row};
use super::{Args, progress};
use crate::failure::{Failure, Result};
use crate::inputs::{LogCounts, Source};

/// What is known of the requests besides themselves.
#[derive(Default)]
pub struct Origin {
    pub notes: Vec<String>,
    pub titles: TitleNames,
    pub log: Option<LogCounts>,
}

pub fn record(args: &Args, recorder: &mut Recorder) -> Result<Origin> {
    if args.files.is_empty() {
        let notes = args.synthetic.record(recorder)?;
        return Ok(Origin {
            notes,
            ..Origin::default()
        });
    }
    match args.log.open(&args.files, &args.sheet)? {
        Source::Table(input) => record_trace(input, &args.sheet.options(), recorder),
        Source::Logs(files, options) => {
            record_log(read_logs(files, &options, &args.files)?, recorder)
        }
    }
}

fn row(request: Request) -> Row {
    Row {
        time_s: request.time_s,
        title: request.title,
        rendition: request.rendition,
        segment: request.segment.into(),
        bytes: request.bytes,
    }
}

fn record_trace(input: Input, options: &SheetOptions, recorder: &mut Recorder) -> Result<Origin> {
    let (name, read) = (input.name().to_owned(), input.progress());
    let bar = progress::bar("Reading", read.total_bytes());
    let mut reader = TraceReader::new(input, options)?;
    while let Some(request) = reader.next().transpose()? {
        recorder
            .push(row(request))
            .map_err(|cause| reader.reject(cause))?;
        if recorder.requests().is_multiple_of(progress::STEP) {
            bar.set_position(read.read_bytes());
        }
    }
    if recorder.requests() == 0 {
        return Err(Failure::bad_input("it has no requests").about(name));
    }
    Ok(Origin {
        notes: reader.notes(),
        titles: reader.titles().clone(),
        log: None,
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
    while let Some(request) = log.next().transpose()? {
        recorder.push(row(request)).map_err(|cause| {
            let title = log.titles().name(request.title);
            Failure::bad_input(cause)
                .about(format_args!("title {title}, segment {}", request.segment))
        })?;
    }
    let (counts, notes) = LogCounts::new(log.summary());
    Ok(Origin {
        notes,
        titles: log.titles().clone(),
        log: Some(counts),
    })
}
