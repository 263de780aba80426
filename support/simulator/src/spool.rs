//! Records of a few words each in a temporary file, so that a trace of any length can be read
//! many times.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};

#[derive(Debug)]
pub(crate) struct Spool<const WORDS: usize> {
    file: Mutex<File>,
}

fn failed(error: io::Error) -> Error {
    Error::TemporaryFile(error.into())
}

impl<const WORDS: usize> Spool<WORDS> {
    pub fn new() -> Result<Self> {
        Ok(Self {
            file: Mutex::new(tempfile::tempfile().map_err(failed)?),
        })
    }

    /// Writes whole records, from the one at position `first`.
    pub fn write(&self, first: u64, words: &[u64]) -> Result {
        let bytes: Vec<_> = words.iter().map(|word| word.to_le_bytes()).collect();
        self.at(first, |file| file.write_all(bytes.as_flattened()))
    }

    /// The words of the records at these positions.
    pub fn read(&self, records: &Range<u64>) -> Result<Vec<u64>> {
        let mut bytes = vec![[0; 8]; (records.end - records.start) as usize * WORDS];
        self.at(records.start, |file| {
            file.read_exact(bytes.as_flattened_mut())
        })?;
        Ok(bytes.into_iter().map(u64::from_le_bytes).collect())
    }

    fn at(&self, record: u64, transfer: impl FnOnce(&mut File) -> io::Result<()>) -> Result {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(record * 8 * WORDS as u64))
            .and_then(|_| transfer(&mut file))
            .map_err(failed)
    }
}
