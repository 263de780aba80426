//! Runs the C drivers in tests/live, and makes in Rust the caches that they make.

#[path = "../compiler/mod.rs"]
mod compiler;

use std::fs::File;
use std::path::PathBuf;

use cache_core::{Policy, Version};
use layered_cache::{LayeredCache, Settings};
use playhead_cache::PlayheadCache;
use reelcache::*;
use reelcache_contract::Objects;
use transcode_cache::{Budget, Graph, TranscodeCache};

/// As `new_cache` in driver.h.
pub fn new_cache(policy: u32, capacity_bytes: u64) -> Box<dyn Policy> {
    let versions = [1.0, 2.0, 3.0, 4.0, 5.0].map(|step| Version::new(4e5 * step));
    let graph =
        Graph::from_costs(&versions, |_, target| Some(f64::from(target + 1) / 8.0)).unwrap();
    match policy {
        REEL_CACHE_PLAYHEAD => Box::new(PlayheadCache::new(capacity_bytes)),
        REEL_CACHE_TRANSCODE => Box::new(TranscodeCache::new(
            capacity_bytes,
            graph,
            Budget::unlimited(),
        )),
        REEL_CACHE_TRANSCODE_PUBLISHED => Box::new(TranscodeCache::published(
            capacity_bytes,
            graph,
            Budget::unlimited(),
        )),
        REEL_CACHE_LAYERED => Box::new(LayeredCache::new(capacity_bytes)),
        _ => Box::new(LayeredCache::published(capacity_bytes, Settings::default())),
    }
}

pub fn objects(policy: u32) -> Objects {
    if policy >= REEL_CACHE_LAYERED {
        Objects::Layers
    } else {
        Objects::Independent
    }
}

/// A C program linked to the shared library.
pub struct Driver(PathBuf);

impl Driver {
    pub fn build(name: &str) -> Self {
        let source = compiler::root().join(format!("tests/live/{name}.c"));
        Self(compiler::build(&source, &["-O2"]))
    }

    pub fn run(&self, args: &[u64], input: &[u8]) -> String {
        let input_path = self.0.with_extension("input");
        std::fs::write(&input_path, input).unwrap();
        compiler::output_of(
            compiler::command(&self.0)
                .args(args.iter().map(u64::to_string))
                .stdin(File::open(input_path).unwrap()),
        )
    }
}
