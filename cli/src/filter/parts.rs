//! A stream's cached and fetched parts as files, with the list that joins them.

use std::io::Write;
use std::path::{Path, PathBuf};

use fgs_cache::{Delivery, Source};
use reelcache_ingest::Input;
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, Result};
use crate::{json, output};

const CACHED: &str = "cached.bin";
const FETCHED: &str = "fetched.bin";
const PIECES: &str = "pieces.json";

#[derive(Serialize, Deserialize)]
struct Pieces {
    pieces: Vec<Piece>,
}

#[derive(Serialize, Deserialize)]
struct Piece {
    cached: bool,
    /// Within its part's file.
    offset: u64,
    bytes: u64,
}

/// The files that [`split`] writes and [`join`] reads.
pub fn files(folder: &Path) -> [PathBuf; 3] {
    [CACHED, FETCHED, PIECES].map(|name| folder.join(name))
}

pub fn split(folder: &Path, delivery: &Delivery, cached: &[u8], fetched: &[u8]) -> Result {
    std::fs::create_dir_all(folder)
        .map_err(|error| Failure::bad_input(error).about(folder.display()))?;
    let pieces = delivery.pieces().iter().map(|piece| Piece {
        cached: piece.source == Source::Cache,
        offset: piece.source_offset,
        bytes: piece.bytes,
    });
    output::save(&folder.join(CACHED), |out| out.write_all(cached))?;
    output::save(&folder.join(FETCHED), |out| out.write_all(fetched))?;
    output::save(&folder.join(PIECES), |out| {
        json::write(
            out,
            &Pieces {
                pieces: pieces.collect(),
            },
        )
    })
}

pub fn join(folder: &Path, to: &Path) -> Result {
    let list = folder.join(PIECES);
    let Pieces { pieces } = json::read(&Input::open(&list)?.into_text()?)
        .map_err(|failure| failure.about(list.display()))?;
    // Read as they are: a part may by chance begin like a compressed file.
    let read = |name| {
        let path = folder.join(name);
        std::fs::read(&path)
            .map(|bytes| (bytes, path.clone()))
            .map_err(|error| Failure::bad_input(error).about(path.display()))
    };
    let parts = [read(FETCHED)?, read(CACHED)?];
    let mut used = [0; 2];
    let slices = pieces.iter().enumerate().map(|(index, piece)| {
        let ((part, path), used) = (
            &parts[usize::from(piece.cached)],
            &mut used[usize::from(piece.cached)],
        );
        let end = piece.offset.saturating_add(piece.bytes);
        if piece.offset < std::mem::replace(used, end) {
            return Err(Failure::bad_input(format_args!(
                "pieces[{index}] overlaps an earlier one"
            ))
            .about(list.display()));
        }
        part.get(piece.offset as usize..end as usize)
            .ok_or_else(|| {
                let cause = format_args!(
                    "ends at byte {}, but pieces[{index}] reaches byte {end}",
                    part.len()
                );
                Failure::bad_input(cause).about(path.display())
            })
    });
    let slices = slices.collect::<Result<Vec<_>>>()?;
    output::save(to, |out| {
        slices.iter().try_for_each(|slice| out.write_all(slice))
    })
}
