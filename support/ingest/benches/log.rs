//! Reads a synthetic combined log, and compares the time with gawk's for summing one column.
//!
//! `cargo bench -p reelcache-ingest --bench log [-- LINES]`. Ten million lines take 2 GB in TMPDIR.

use std::error::Error;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use reelcache_ingest::{Audience, Input, Log, LogOptions};
use reelcache_workload::Workload;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const RENDITIONS: [&str; 5] = ["240p", "360p", "480p", "720p", "1080p"];
const AGENT: &str = "AppleCoreMedia/1.0.0.21A329 (iPhone; U; CPU OS 17_0 like Mac OS X; en_us)";

fn write_log(out: impl Write, lines: usize) -> Result {
    let mut out = BufWriter::with_capacity(1 << 20, out);
    for (index, request) in Workload::players().requests()?.take(lines).enumerate() {
        let (key, second) = (request.key, request.time_s as u64);
        let (day, hour, minute) = (1 + second / 86_400, second / 3600 % 24, second / 60 % 60);
        let rendition = RENDITIONS[usize::from(key.rendition)];
        writeln!(
            out,
            "192.0.2.{} - - [{day:02}/Mar/2026:{hour:02}:{minute:02}:{:02} +0000] \
             \"GET /vod/title-{}/{rendition}/seg{}.ts?token={index:x} HTTP/1.1\" 200 {} \"-\" \"{AGENT}\"",
            key.title % 250,
            second % 60,
            key.title,
            key.segment,
            request.size_bytes,
        )?;
    }
    Ok(out.flush()?)
}

fn gawk(path: &Path) -> Result {
    // Its fastest locale.
    let mut command = Command::new("gawk");
    command
        .env("LC_ALL", "C")
        .arg("{s+=$10} END{print s}")
        .arg(path);
    let status = command.stdout(Stdio::null()).status();
    match status.map_err(|error| format!("cannot run gawk: {error}"))? {
        status if status.success() => Ok(()),
        status => Err(format!("gawk failed: {status}").into()),
    }
}

fn best_of_two(mut run: impl FnMut() -> Result) -> Result<f64> {
    let mut best_s = f64::INFINITY;
    for _ in 0..2 {
        let start = Instant::now();
        run()?;
        best_s = best_s.min(start.elapsed().as_secs_f64());
    }
    Ok(best_s)
}

fn main() -> Result {
    let lines = std::env::args()
        .find_map(|arg| arg.parse().ok())
        .unwrap_or(10_000_000);
    let mut file = tempfile::NamedTempFile::new()?;
    write_log(file.as_file_mut(), lines)?;
    let (path, options) = (file.path(), LogOptions::default());

    let gawk_s = best_of_two(|| gawk(path))?;
    let plan_s = best_of_two(|| {
        let audience = Audience::read([Input::open(path)], &options, None)?;
        assert_eq!(audience.summary.used_lines, lines as u64);
        Ok(())
    })?;
    let simulate_s = best_of_two(|| {
        let mut log = Log::read([Input::open(path)], &options)?;
        assert_eq!(
            log.try_fold(0, |count, request| request.map(|_| count + 1))?,
            lines
        );
        Ok(())
    })?;

    println!(
        "{lines} lines, {} MB",
        file.as_file().metadata()?.len() / 1_000_000
    );
    println!("gawk, summing one column: {gawk_s:.2} s");
    for (what, seconds) in [
        ("counts for plan", plan_s),
        ("requests for simulate", simulate_s),
    ] {
        println!(
            "{what}: {seconds:.2} s, {:.2} times gawk's speed (target: 1)",
            gawk_s / seconds
        );
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak memory: {}", peak.trim());
    }
    Ok(())
}
