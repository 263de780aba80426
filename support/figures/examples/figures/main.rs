//! Redraws each paper's main figures as SVG into the given folder, and prints their points.

mod chart;
mod fgs;
mod frame;
mod layered;
mod multiversion;
mod transcode;

use std::path::PathBuf;

use chart::Chart;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
type Experiment = fn() -> Result<Vec<Chart>>;

const EXPERIMENTS: [(&str, Experiment); 5] = [
    ("frame-cache", frame::charts),
    ("fgs-cache", fgs::charts),
    ("multiversion-cache", multiversion::charts),
    ("transcode-cache", transcode::charts),
    ("layered-cache", layered::charts),
];

fn main() -> Result<()> {
    let folder = std::env::args_os().nth(1).map(PathBuf::from);
    let folder = folder.ok_or("usage: reelcache-figures FOLDER")?;
    std::fs::create_dir_all(&folder)?;
    for (name, experiment) in EXPERIMENTS {
        let (charts, path) = (experiment()?, folder.join(format!("{name}.svg")));
        std::fs::write(&path, chart::svg(&charts)?)?;
        println!("# {}", path.display());
        charts.iter().for_each(|chart| println!("{chart}"));
    }
    Ok(())
}
