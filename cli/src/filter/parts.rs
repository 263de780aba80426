//! A stream's cached and fetched parts as files, with the list that joins them.

use std::io::Write;
use std::path::{Path, PathBuf};

use reelcache_ingest::Input;
use reelcache_planning::filter::Parts;

use crate::failure::{Failure, Result};
use crate::{json, output};

/// The files that [`save`] writes and [`join`] reads.
pub fn files(folder: &Path) -> [PathBuf; 3] {
    [Parts::CACHED, Parts::FETCHED, Parts::PIECES].map(|name| folder.join(name))
}

pub fn save(folder: &Path, parts: &Parts) -> Result {
    std::fs::create_dir_all(folder)
        .map_err(|error| Failure::bad_input(error).about(folder.display()))?;
    let [cached, fetched, pieces] = files(folder);
    output::save(&cached, |out| out.write_all(&parts.cached))?;
    output::save(&fetched, |out| out.write_all(&parts.fetched))?;
    output::save(&pieces, |out| json::write(out, &parts.pieces))
}

pub fn join(folder: &Path, to: &Path) -> Result {
    let [cached, fetched, list] = files(folder);
    let pieces = json::read(&Input::open(&list)?.into_text()?)
        .map_err(|error| Failure::from(error).about(list.display()))?;
    // Read as they are: a part may by chance begin like a compressed file.
    let read = |path: &Path| {
        std::fs::read(path).map_err(|error| Failure::bad_input(error).about(path.display()))
    };
    let parts = Parts::new(read(&cached)?, read(&fetched)?, pieces);
    let slices = parts
        .join()
        .map_err(|error| Failure::from(error).about(folder.display()))?;
    save_joined(to, &slices)
}

pub fn save_joined(path: &Path, slices: &[&[u8]]) -> Result {
    output::save(path, |out| {
        slices.iter().try_for_each(|slice| out.write_all(slice))
    })
}
