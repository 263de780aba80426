//! `reelcache simulate`: the flags and tables round the `reelcache-simulator` crate.

mod compare;
mod describe;
mod generated;
mod media;
pub mod policies;
pub mod results;
mod setup;
mod source;
mod synthetic;
mod viewings;

use std::path::PathBuf;

use reelcache_simulator::Recorder;

use self::media::MediaArgs;
use self::policies::PolicyName;
use self::results::{Cluster, Report};
use self::setup::{COLD_START, Setup};
use self::source::SourceArgs;
use crate::failure::{Failure, Result};
use crate::report::simulate::Simulation;
use crate::{json, output, overwrite, report};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reelcache simulate                                (a built-in synthetic workload)
  reelcache simulate trace.csv --cache 50GB,200GB --policy lru,belady,transcode
  reelcache simulate access.log access.log.1.gz --cache 50GB,200GB --report caches.html
  reelcache simulate viewings.csv --cache 20GB --nodes 4 --balance url
  reelcache simulate --workload live --write-trace live.csv")]
pub struct Args {
    #[command(flatten)]
    setup: Setup,
    #[command(flatten)]
    media: MediaArgs,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Write a page with charts to this HTML file
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write the requests of a synthetic workload or a table of viewings as CSV, and simulate nothing
    #[arg(long, value_name = "FILE", conflicts_with_all = ["Setup", "json", "report"])]
    write_trace: Option<PathBuf>,
    #[command(flatten)]
    source: SourceArgs,
}

pub fn run(args: &Args) -> Result {
    let (setup, source) = (&args.setup, &args.source);
    let manifest = args.media.ladder.as_ref().map(PathBuf::from);
    overwrite::check(
        source.files.iter().chain(&manifest),
        [
            ("--report", args.report.as_deref()),
            ("--write-trace", args.write_trace.as_deref()),
        ],
    )?;
    let media = args.media.read()?;
    if let Some(path) = &args.write_trace {
        if source.files.is_empty() && (manifest.is_some() || media.segment_s.is_some()) {
            return Err(Failure::bad_input(
                "--ladder and --segment do not change a synthetic workload's requests",
            ));
        }
        return source.write_trace(&media, path);
    }
    if setup.cache.is_empty() && !source.files.is_empty() {
        return Err(Failure::bad_input(
            "give the sizes to simulate, as in --cache 50GB,200GB",
        ));
    }
    // A bad flag should not wait for a long trace to be read.
    let (transcoder, caches_bytes) = (setup.transcoder()?, setup.caches_bytes());
    let mut recorder = Recorder::new(setup.balancer()?)?;
    let origin = source.record(&media, &mut recorder)?;
    let segment = media.segment_length(origin.pace_s);
    let (trace, ladder_note) = media.finish(recorder, segment)?;

    let mut notes = [&origin.premises[..], &origin.notes, &media.notes].concat();
    let (seen, given) = (trace.renditions(), media.rates_bps.len());
    if origin.log.is_some() && seen < given && !source.log.lists_renditions() {
        notes.push(format!(
            "The log has only {seen} of the ladder's {given} renditions. Unless URLs number them, \
             they are taken as the lowest; --renditions names them all."
        ));
    }
    let policies = setup.policies(trace.ladder_bps().len(), &mut notes);
    notes.extend(setup.assumptions(&policies, &ladder_note));

    let top = match args.report {
        Some(_) => report::coverage::top_titles(&trace)?,
        None => Vec::new(),
    };
    let watched: Vec<u64> = top.iter().map(|title| title.id).collect();
    let results = Report {
        requests: trace.total().requests,
        requested_bytes: trace.total().bytes,
        duration_s: trace.duration_s(),
        ladder_bps: trace.ladder_bps().to_vec(),
        cluster: (setup.nodes > 1).then(|| Cluster {
            balance: setup.balance,
            nodes: trace.loads().collect(),
        }),
        results: compare::run(&trace, &transcoder, &caches_bytes, &policies, &watched)?,
        notes,
        log: origin.log,
    };
    if let Some(path) = &args.report {
        // The page compares with LRU, whether or not it was asked for.
        let extra = match policies.contains(&PolicyName::Lru) {
            true => Vec::new(),
            false => compare::run(
                &trace,
                &transcoder,
                &caches_bytes[..1],
                &[PolicyName::Lru],
                &[],
            )?,
        };
        let mut runs = results.results.iter().chain(&extra);
        let page = Simulation {
            report: &results,
            input: report::opening::input_names(&source.files, "a synthetic workload"),
            lru: runs
                .find(|run| run.policy == PolicyName::Lru)
                .expect("LRU has run"),
            assumptions: [origin.premises, vec![COLD_START.into()]].concat(),
            start_s: trace.start_s(),
            segment_s: segment.seconds,
            top: &top,
            titles: &origin.titles,
        };
        report::save(path, &page.render())?;
        if output::is_stdout(path) {
            return Ok(());
        }
    }
    output::print(|out| match args.json {
        true => json::write(out, &results),
        false => describe::write(out, &results),
    })
}
