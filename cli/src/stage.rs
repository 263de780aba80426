//! `reelcache stage`: one video, frame by frame.

use std::io::{self, Write};
use std::path::PathBuf;

use frame_cache::{Link, Policy, Video};
use reelcache_ingest::quantity::{parse_bps, parse_bytes, parse_seconds};
use reelcache_ingest::{FrameOptions, FrameTrace, Input, SizeUnit};
use reelcache_planning::stage::{self, FramePlan, bandwidth_bps};
use serde::Serialize;

use crate::failure::{Failure, Result};
use crate::inputs::SheetArgs;
use crate::plan_files::PlanFiles;
use crate::report::stage::Staging;
use crate::table::{Align, Table, write_notes};
use crate::{json, output, report, units};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reelcache stage frames.csv --bandwidth 280kbps --buffer 256KiB --startup 1s
  reelcache stage video.mp4 --bandwidth 1.5M --buffer 1MiB --report video.html
  reelcache stage frames.csv --cache 5MB --buffer 256KiB      (finds the least bandwidth)")]
pub struct Args {
    /// An MP4 file, ffprobe's CSV or JSON, or a table of frames in decoding order
    file: PathBuf,
    /// The link from the origin, such as 280kbps
    #[arg(long, value_parser = parse_bps)]
    bandwidth: Option<f64>,
    /// The client's buffer, such as 256KiB
    #[arg(long, value_parser = parse_bytes)]
    buffer: Option<u64>,
    /// In place of --bandwidth or --buffer: find the least of it for this much cache
    #[arg(long, value_parser = parse_bytes)]
    cache: Option<u64>,
    /// How long the viewer waits for the first frame
    #[arg(long, value_parser = parse_seconds, default_value = "1s")]
    startup: f64,
    /// Frames a second, in place of what the file says, such as 25 or 30000/1001
    #[arg(long, value_parser = units::parse_fps)]
    fps: Option<f64>,
    /// The unit of the frame sizes, in place of what the file says
    #[arg(long, value_name = "bits|bytes")]
    size_unit: Option<SizeUnit>,
    /// The policy whose plan is given in full
    #[arg(long, value_enum, default_value_t = PolicyName::Osc)]
    policy: PolicyName,
    #[command(flatten)]
    outputs: PlanFiles,
    /// Print the plan as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    sheet: SheetArgs,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum PolicyName {
    /// The least cache, with the most of it in key frames
    Osc,
    /// The least cache
    Oc,
    /// Whatever of a frame exceeds one frame time of the link
    Cc,
}

#[derive(Serialize)]
struct Staged {
    fps: f64,
    /// As asked, or the least that will do.
    bandwidth_bps: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    cache_bytes: Option<u64>,
    notes: Vec<String>,
    #[serde(flatten)]
    chosen: FramePlan,
}

pub fn run(args: &Args) -> Result {
    let mut options = FrameOptions::default();
    options.fps = args.fps;
    options.size_unit = args.size_unit;
    options.sheet = args.sheet.options();
    args.outputs.check([&args.file])?;
    let trace = FrameTrace::read(Input::open(&args.file)?, &options)?;
    let keyframes: Vec<usize> = (0..trace.keyframes.len())
        .filter(|&frame| trace.keyframes[frame])
        .collect();
    let video = Video::new(&trace.sizes_bytes, &keyframes)?;
    let policy = match args.policy {
        PolicyName::Osc => Policy::Osc,
        PolicyName::Oc => Policy::Oc,
        PolicyName::Cc => Policy::Cc,
    };
    let (link, finding) = link(args, &video, trace.fps, policy)?;
    let staged = Staged {
        fps: trace.fps,
        bandwidth_bps: args.bandwidth.unwrap_or(bandwidth_bps(link, trace.fps)),
        cache_bytes: args.cache,
        notes: trace.notes.clone(),
        chosen: FramePlan::new(&video, link, policy, trace.offsets.as_deref())?,
    };
    args.outputs.save(&staged, || {
        report::stage::render(&Staging {
            video: &video,
            staged: &staged.chosen,
            fps: trace.fps,
            input: report::opening::input_names(std::slice::from_ref(&args.file), ""),
            notes: &staged.notes,
        })
    })?;
    if args.outputs.take_stdout() {
        return Ok(());
    }
    if args.json {
        return output::print(|out| json::write(out, &staged));
    }
    let table = compare(&video, link, policy)?;
    output::print(|out| describe(out, &staged, finding, &table))
}

/// The link in frame times, and the answer in words if a part of it was asked for.
fn link(args: &Args, video: &Video, fps: f64, policy: Policy) -> Result<(Link, Option<String>)> {
    let (bps, buffer_bytes) = (args.bandwidth.unwrap_or(0.0), args.buffer.unwrap_or(0));
    let mut link = stage::link(bps, args.startup, buffer_bytes, fps);
    let finding = match (args.bandwidth, args.buffer, args.cache) {
        (Some(_), Some(_), None) => None,
        (None, Some(_), Some(cache)) => {
            link.bytes_per_frame_time = frame_cache::least_bandwidth(video, link, policy, cache)?;
            let least = units::bps(bandwidth_bps(link, fps));
            Some(format!(
                "The least bandwidth for a cache of {} is {least}.",
                units::bytes(cache)
            ))
        }
        (Some(_), None, Some(cache)) => {
            link.buffer_bytes = frame_cache::least_buffer(video, link, policy, cache)?;
            let least = units::count(link.buffer_bytes);
            Some(format!(
                "The least client buffer for a cache of {} is {least} bytes.",
                units::bytes(cache)
            ))
        }
        _ => {
            return Err(Failure::bad_input(
                "give exactly two of --bandwidth, --buffer and --cache",
            ));
        }
    };
    Ok((link, finding))
}

fn compare(video: &Video, link: Link, chosen: Policy) -> Result<Table> {
    let mut table = Table::new(&[
        ("  Policy", Align::Left),
        ("Cached bytes", Align::Right),
        ("Of the video", Align::Right),
        ("In key frames", Align::Right),
        ("Key share", Align::Right),
        ("Link use", Align::Right),
    ]);
    for (name, policy) in [("cc", Policy::Cc), ("oc", Policy::Oc), ("osc", Policy::Osc)] {
        let plan = frame_cache::plan(video, link, policy)?;
        table.row([
            format!("{} {name}", if policy == chosen { '*' } else { ' ' }),
            units::count(plan.cached_bytes),
            units::percent(plan.cached_bytes as f64 / plan.total_bytes.max(1) as f64),
            units::count(plan.keyframe_cached_bytes),
            units::percent(plan.keyframe_share),
            units::percent(plan.link_utilisation),
        ]);
    }
    Ok(table)
}

fn describe(
    out: &mut impl Write,
    staged: &Staged,
    finding: Option<String>,
    table: &Table,
) -> io::Result<()> {
    let FramePlan {
        frames,
        link,
        plan,
        byte_ranges,
        ..
    } = &staged.chosen;
    writeln!(
        out,
        "Video: {} frames at {} fps, {}, {} on average",
        units::count(*frames as u64),
        units::trimmed(staged.fps, 3),
        units::bytes(plan.total_bytes),
        units::bps(plan.total_bytes as f64 * 8.0 * staged.fps / *frames as f64),
    )?;
    writeln!(
        out,
        "Link:  {} bytes per frame time, {} frame times of start-up, a buffer of {} bytes\n",
        units::count(link.bytes_per_frame_time),
        units::count(link.startup_frames),
        units::count(link.buffer_bytes),
    )?;
    if let Some(finding) = finding {
        writeln!(out, "{finding}\n")?;
    }
    table.write(out)?;
    writeln!(
        out,
        "\n* --json and --out give this plan frame by frame, with the origin's schedule."
    )?;
    if let Some(ranges) = byte_ranges {
        writeln!(
            out,
            "  They also list its {} byte ranges to store.",
            units::count(ranges.store.len() as u64)
        )?;
    }
    write_notes(out, &staged.notes)
}
