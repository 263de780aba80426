//! `reelcache export`: a saved plan as an nginx map and lists of URLs.

mod nginx;
mod site;

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use reelcache_ingest::Input;
use reelcache_ingest::quantity::{parse_bytes, parse_seconds};
use reelcache_planning::select::{self, Cut};
use reelcache_saved_plan::SavedPlan;

use crate::failure::{Failure, Result};
use crate::{json, output, overwrite, table, units};
use site::{Object, Site};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  reelcache export plan.json --url-pattern '/vod/{title}/{rendition}/seg{segment}.ts' \\
      --renditions 360p,720p,1080p --segment 6s --map plan.map --warm warm.txt
  reelcache export plan.json --url-pattern '/vod/{title}/{rendition}.mp4' \\
      --renditions 360p,720p,1080p --slice 1MiB --previous old.json --left left.txt")]
pub struct Args {
    /// What `reelcache plan --scheme http --out` wrote
    plan: PathBuf,
    /// Where objects are. With http://host in front, the lists have whole URLs
    #[arg(long, value_name = "PATTERN")]
    url_pattern: String,
    /// What stands for {rendition} in URLs, lowest bit rate first
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    renditions: Vec<String>,
    /// The playing time of a segment, such as 6s. A plan from logs has its own
    #[arg(long, conflicts_with = "slice", value_name = "DURATION", value_parser = parse_seconds)]
    segment: Option<f64>,
    /// The number in the URL of a title's first segment [default: 0]. A plan from logs has its own
    #[arg(long, conflicts_with = "slice", value_name = "NUMBER")]
    first_segment: Option<u32>,
    /// For whole files: the size in nginx's slice directive, such as 1MiB
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    slice: Option<u64>,
    /// Write the nginx map here [default: standard output, if no file is named]
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// Write the URLs of the plan here
    #[arg(long, value_name = "FILE")]
    warm: Option<PathBuf>,
    /// The plan that this one replaces
    #[arg(long, value_name = "PLAN", requires = "left")]
    previous: Option<PathBuf>,
    /// Write the URLs that only the previous plan has here
    #[arg(long, value_name = "FILE", requires = "previous")]
    left: Option<PathBuf>,
}

struct Export {
    objects: Vec<Object>,
    nominal_bytes: u64,
    cache_bytes: u64,
    cut: Cut,
    is_from_logs: bool,
}

pub fn run(args: &Args) -> Result {
    let map_path = match (&args.map, &args.warm, &args.left) {
        (None, None, None) => Some(Path::new("-")),
        _ => args.map.as_deref(),
    };
    let outputs = [
        ("--map", map_path),
        ("--warm", args.warm.as_deref()),
        ("--left", args.left.as_deref()),
    ];
    overwrite::check([&args.plan].into_iter().chain(&args.previous), outputs)?;

    // Everything is checked before the first file is replaced.
    let site = Site::new(args)?;
    let current = load(&args.plan, &site, |plan| check_flags(args, plan))?;
    let map = map_path
        .map(|path| nginx::Map::new(&current.objects, current.cut).map(|map| (path, map)))
        .transpose()?;
    let left = match &args.previous {
        Some(path) => {
            let kept: HashSet<&Object> = current.objects.iter().collect();
            let mut objects = load(path, &site, |_| Ok(()))?.objects;
            objects.retain(|object| !kept.contains(object));
            Some(objects)
        }
        None => None,
    };

    for (path, objects) in [
        (&args.warm, Some(&current.objects)),
        (&args.left, left.as_ref()),
    ] {
        if let (Some(path), Some(objects)) = (path, objects) {
            output::save(path, |out| site.write_list(out, objects))?;
        }
    }
    // Last, because the map is what takes effect.
    if let Some((path, map)) = map {
        output::save(path, |out| map.write(out))?;
    }
    if (outputs.iter()).any(|(_, path)| path.is_some_and(output::is_stdout)) {
        return Ok(());
    }
    summarise(args, &site, &current, left.as_deref())
}

/// A plan from logs was reckoned in its own segments, and any others would be the wrong ones.
fn check_flags(args: &Args, plan: &SavedPlan) -> Result {
    if let (Some(given_s), Some(own_s)) = (args.segment, plan.segment_s)
        && (given_s - own_s).abs() > 1e-9
    {
        return Err(Failure::bad_input(format_args!(
            "it was planned with segments of {own_s} s, not {given_s} s; \
             leave --segment out, or plan again with --segment {given_s}s"
        )));
    }
    for title in plan.titles.iter().filter(|title| !title.stored.is_empty()) {
        if let (Some(given), Some(own)) = (args.first_segment, title.first_segment)
            && u64::from(given) != own
        {
            return Err(Failure::bad_input(format_args!(
                "{:?} was planned from segment {own}, not {given}; leave --first-segment out",
                title.id
            )));
        }
    }
    Ok(())
}

fn load(path: &Path, site: &Site, check: impl Fn(&SavedPlan) -> Result) -> Result<Export> {
    let input = Input::open(path)?;
    let name = input.name().to_owned();
    let text = input.into_text()?;
    let export = || {
        let plan: SavedPlan = json::read(&text)?;
        check(&plan)?;
        let cut = site.cut(&plan)?;
        let selection = select::select(&plan, cut)?;
        Ok(Export {
            objects: site.objects(&plan, &selection.runs)?,
            nominal_bytes: selection.nominal_bytes,
            cache_bytes: plan.cache_bytes,
            cut,
            is_from_logs: plan.segment_s.is_some(),
        })
    };
    export().map_err(|failure: Failure| failure.about(name))
}

fn summarise(args: &Args, site: &Site, current: &Export, left: Option<&[Object]>) -> Result {
    let mut notes = Vec::new();
    if args.segment.is_some() && args.first_segment.is_none() && !current.is_from_logs {
        notes.push("Assumed that segments are numbered from 0; set --first-segment.".into());
    }
    output::print(|out| {
        writeln!(
            out,
            "{} in the plan: {}, about {} of a {} cache.",
            if args.slice.is_some() {
                "Slices"
            } else {
                "Segments"
            },
            units::count(current.objects.len() as u64),
            units::bytes(current.nominal_bytes),
            units::bytes(current.cache_bytes),
        )?;
        if let Some(left) = left {
            let count = units::count(left.len() as u64);
            writeln!(out, "Left since the previous plan: {count}.")?;
        }
        if let Some(first) = current.objects.first_chunk::<1>() {
            write!(out, "The first is ")?;
            site.write_list(out, first)?;
        }
        table::write_notes(out, &notes)
    })
}
