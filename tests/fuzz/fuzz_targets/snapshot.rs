//! Any bytes are refused as a snapshot, or give a cache that keeps its promises.
//! The policies' `tests/samples` make good seeds.
#![no_main]

use cache_core::snapshot::policy_name;
use cache_core::{Policy, Shared, SnapshotError};
use layered_cache::LayeredCache;
use playhead_cache::PlayheadCache;
use reelcache_contract::{Objects, exercise, reseal};
use transcode_cache::TranscodeCache;

fn check<P: Policy + 'static>(
    snapshot: &[u8],
    objects: Objects,
) -> Result<Box<dyn Policy>, SnapshotError> {
    let mut cache = P::load(snapshot)?;
    exercise(&mut cache, objects, 80);
    Ok(Box::new(
        P::load(&cache.save()).expect("a cache loads its own snapshot"),
    ))
}

fn load(snapshot: &[u8]) -> Result<Box<dyn Policy>, SnapshotError> {
    // Without this, the checksum would stop nearly every input at the door.
    let mut snapshot = snapshot.to_vec();
    reseal(&mut snapshot);
    match policy_name(&snapshot)? {
        "playhead" => check::<PlayheadCache>(&snapshot, Objects::Independent),
        "transcode" => check::<TranscodeCache>(&snapshot, Objects::Independent),
        _ => check::<LayeredCache>(&snapshot, Objects::Layers),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = load(bytes);
    let mut sealed = bytes.to_vec();
    reseal(&mut sealed);
    let _ = Shared::load(&sealed, load).map(|cache| cache.stats());
});
