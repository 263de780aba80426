//! `reelcache filter`: cuts an H.264 SVC stream, and splits and joins it as a proxy would.

mod parts;

use std::io::Write;
use std::path::{Path, PathBuf};

use fgs_cache::StreamIndex;
use reelcache_ingest::Input;
use reelcache_ingest::quantity::parse_bps;
use reelcache_planning::filter::{Parts, guess_fps, stored_at};
use serde::Serialize;

use crate::failure::{Failure, Result};
use crate::table::write_notes;
use crate::{json, output, overwrite, units};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reelcache filter video.264 --rate 600k --out cut.264
  reelcache filter video.264 --rate 600k --cached-rate 300k --split parts
  reelcache filter --join parts --out cut.264")]
pub struct Args {
    /// An H.264 SVC stream in Annex B form
    #[arg(required_unless_present = "join")]
    file: Option<PathBuf>,
    /// The client's rate, such as 600k, or base or full
    #[arg(long, value_parser = parse_rate, default_value = "full")]
    rate: Rate,
    /// The rate at which the proxy has the stream, or base or full
    #[arg(long, value_parser = parse_rate, value_name = "RATE")]
    cached_rate: Option<Rate>,
    /// Write the cached part, the fetched part and how they join to this folder
    #[arg(long, value_name = "FOLDER", requires = "cached_rate")]
    split: Option<PathBuf>,
    /// Join the parts that --split wrote
    #[arg(long, value_name = "FOLDER", requires = "out", conflicts_with_all = ["file", "rate", "cached_rate", "fps", "json"])]
    join: Option<PathBuf>,
    /// Write the client's stream to this file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Frames a second, in place of what the stream says, such as 25 or 30000/1001
    #[arg(long, value_parser = units::parse_fps)]
    fps: Option<f64>,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy)]
enum Rate {
    Base,
    Full,
    Bps(f64),
}

fn parse_rate(text: &str) -> reelcache_ingest::Result<Rate> {
    match text {
        "base" => Ok(Rate::Base),
        "full" => Ok(Rate::Full),
        _ => parse_bps(text).map(Rate::Bps),
    }
}

impl Rate {
    fn bps(self, index: &StreamIndex) -> f64 {
        match self {
            Self::Base => index.base_bps(),
            Self::Full => index.full_bps(),
            Self::Bps(bps) => bps,
        }
    }
}

#[derive(Serialize)]
struct Figures {
    frames: usize,
    fps: f64,
    base_bps: f64,
    full_bps: f64,
    client_bps: f64,
    client_bytes: u64,
    cached_bytes: u64,
    origin_bytes: u64,
    notes: Vec<String>,
}

pub fn run(args: &Args) -> Result {
    let [joined, split] = [&args.join, &args.split]
        .map(|folder| Vec::from_iter(folder.as_deref().into_iter().flat_map(parts::files)));
    let outputs = split.iter().map(|path| ("--split", Some(path.as_path())));
    overwrite::check(
        args.file.iter().chain(&joined),
        outputs.chain([("--out", args.out.as_deref())]),
    )?;
    match (&args.file, &args.join, &args.out) {
        (Some(file), ..) => cut(file, args),
        (None, Some(folder), Some(out)) => parts::join(folder, out),
        _ => Err(Failure::bad_input("give a stream, or --join and --out")),
    }
}

fn cut(file: &Path, args: &Args) -> Result {
    let input = Input::open(file)?;
    let name = input.name().to_owned();
    let stream = input.into_bytes()?;
    let svc = reelcache_svc::Index::parse(&stream)
        .map_err(|error| Failure::bad_input(format_args!("{name}, {error}")))?;
    let known_fps = args.fps.or(svc.fps);
    let fps = known_fps.unwrap_or(guess_fps(&svc));
    let index = svc.stream_index(fps)?;

    let wanted = index
        .cut(args.rate.bps(&index))
        .map_err(|error| Failure::from(error).about("--rate"))?;
    let stored = stored_at(
        &index,
        args.cached_rate.map_or(0.0, |rate| rate.bps(&index)),
    )?;
    let parts = Parts::split(&stream, &index, &stored, &wanted)?;
    if let Some(folder) = &args.split {
        parts::save(folder, &parts)?;
    }
    if let Some(path) = &args.out {
        parts::save_joined(path, &parts.join()?)?;
    }
    let assumed = known_fps.is_none().then(|| {
        let fps = units::trimmed(fps, 3);
        format!("The stream gives no frame rate that is marked as fixed. Assumed {fps}; set --fps.")
    });
    let figures = Figures {
        frames: svc.frame_count().ceil() as usize,
        fps,
        base_bps: index.base_bps(),
        full_bps: index.full_bps(),
        client_bps: wanted.bytes() as f64 * 8.0 / index.duration_s(),
        client_bytes: wanted.bytes(),
        cached_bytes: stored.bytes(),
        origin_bytes: parts.fetched.len() as u64,
        notes: svc.notes.iter().cloned().chain(assumed).collect(),
    };
    if args.out.as_deref().is_some_and(output::is_stdout) {
        output::print_notes_aside(&figures.notes);
        return Ok(());
    }
    output::print(|out| {
        if args.json {
            json::write(out, &figures)
        } else {
            figures.write(out)
        }
    })
}

impl Figures {
    fn write(&self, out: &mut impl Write) -> std::io::Result<()> {
        let [base, full, rate] = [self.base_bps, self.full_bps, self.client_bps].map(units::bps);
        let [frames, bytes, cached, origin] = [
            self.frames as u64,
            self.client_bytes,
            self.cached_bytes,
            self.origin_bytes,
        ]
        .map(units::count);
        writeln!(
            out,
            "Stream: {frames} frames at {} fps, from {base} (base) to {full} (full)",
            units::trimmed(self.fps, 3)
        )?;
        writeln!(out, "Client: {bytes} bytes, {rate}")?;
        writeln!(out, "Proxy:  stores {cached} bytes, and fetches {origin}")?;
        write_notes(out, &self.notes)
    }
}
