//! Fixed-size records in a temporary file, so that a trace of any length can be read many times.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use crate::failure::{Failure, Result};

pub struct Spool<const BYTES: usize> {
    file: Mutex<File>,
}

fn failed(error: io::Error) -> Failure {
    let folder = std::env::temp_dir();
    Failure::bad_input(format_args!(
        "cannot use a temporary file in {} (TMPDIR moves it): {error}",
        folder.display()
    ))
}

impl<const BYTES: usize> Spool<BYTES> {
    pub fn new() -> Result<Self> {
        Ok(Self {
            file: Mutex::new(tempfile::tempfile().map_err(failed)?),
        })
    }

    pub fn write(&self, first: u64, records: &[[u8; BYTES]]) -> Result {
        self.at(first, |file| file.write_all(records.as_flattened()))
    }

    pub fn read(&self, first: u64, count: usize) -> Result<Vec<[u8; BYTES]>> {
        let mut records = vec![[0; BYTES]; count];
        self.at(first, |file| file.read_exact(records.as_flattened_mut()))?;
        Ok(records)
    }

    fn at(&self, record: u64, transfer: impl FnOnce(&mut File) -> io::Result<()>) -> Result {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(record * BYTES as u64))
            .and_then(|_| transfer(&mut file))
            .map_err(failed)
    }
}
