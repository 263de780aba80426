//! Puts requests in order of time, in bounded memory: sorted runs go to a temporary file and are
//! merged. Requests of the same time stay in the order of the log.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use crate::error::{Error, Result};

const RUN_RECORDS: usize = if cfg!(test) { 100 } else { 1 << 19 };
const READ_RECORDS: u64 = if cfg!(test) { 7 } else { 1 << 11 };
const RECORD_BYTES: usize = 12;

/// A time in microseconds, and an object.
pub(super) type Record = (i64, u32);

#[derive(Default)]
pub(super) struct Sorter {
    pending: Vec<Record>,
    file: Option<File>,
    runs: Vec<Run>,
}

struct Run {
    /// The records still in the file.
    stored: Range<u64>,
    loaded: std::vec::IntoIter<Record>,
}

fn failed(error: io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::new(format_args!(
        "cannot use a temporary file in {} (TMPDIR moves it): {error}",
        folder.display()
    ))
}

impl Sorter {
    #[inline]
    pub fn push(&mut self, record: Record) -> Result<()> {
        if self.pending.len() == RUN_RECORDS {
            self.spill().map_err(failed)?;
        }
        self.pending.push(record);
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let first = (self.runs.len() * RUN_RECORDS) as u64;
        self.runs.push(Run {
            stored: first..first + RUN_RECORDS as u64,
            loaded: Vec::new().into_iter(),
        });
        self.pending.sort_by_key(|record| record.0);
        let mut writer = BufWriter::with_capacity(1 << 16, file);
        for (time, object) in self.pending.drain(..) {
            writer.write_all(&time.to_le_bytes())?;
            writer.write_all(&object.to_le_bytes())?;
        }
        writer.flush()
    }

    pub fn finish(mut self) -> Result<Sorted> {
        self.pending.sort_by_key(|record| record.0);
        self.runs.push(Run {
            stored: 0..0,
            loaded: self.pending.into_iter(),
        });
        let mut heads = BinaryHeap::new();
        for (index, run) in self.runs.iter_mut().enumerate() {
            let head = run.next(self.file.as_mut()).map_err(failed)?;
            heads.extend(head.map(|(time, object)| Reverse((time, index, object))));
        }
        Ok(Sorted {
            file: self.file,
            runs: self.runs,
            heads,
        })
    }
}

impl Run {
    #[inline]
    fn next(&mut self, file: Option<&mut File>) -> io::Result<Option<Record>> {
        if let (0, false, Some(file)) = (self.loaded.len(), self.stored.is_empty(), file) {
            let count = READ_RECORDS.min(self.stored.end - self.stored.start);
            let mut bytes = vec![0; count as usize * RECORD_BYTES];
            file.seek(SeekFrom::Start(self.stored.start * RECORD_BYTES as u64))?;
            file.read_exact(&mut bytes)?;
            self.stored.start += count;
            let record = |&[time @ .., a, b, c, d]: &[u8; RECORD_BYTES]| {
                (i64::from_le_bytes(time), u32::from_le_bytes([a, b, c, d]))
            };
            let records: Vec<_> = bytes.as_chunks().0.iter().map(record).collect();
            self.loaded = records.into_iter();
        }
        Ok(self.loaded.next())
    }
}

pub(super) struct Sorted {
    file: Option<File>,
    runs: Vec<Run>,
    /// The next time of each run, the run, and the object.
    heads: BinaryHeap<Reverse<(i64, usize, u32)>>,
}

impl Iterator for Sorted {
    type Item = Result<Record>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let mut head = self.heads.peek_mut()?;
        let Reverse((time, run, object)) = *head;
        let following = self.runs[run].next(self.file.as_mut());
        match following {
            Ok(Some((time, object))) => *head = Reverse((time, run, object)),
            _ => _ = PeekMut::pop(head),
        }
        Some(following.map(|_| (time, object)).map_err(failed))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn merged_runs_equal_a_stable_sort() {
        for count in [0, 1, 100, 101, 1234] {
            let mut records: Vec<_> = (0..count).map(|n| (i64::from(n * 7919 % 61), n)).collect();
            let mut sorter = super::Sorter::default();
            records
                .iter()
                .for_each(|&record| sorter.push(record).unwrap());
            records.sort_by_key(|record| record.0);
            let merged: Vec<_> = sorter.finish().unwrap().map(Result::unwrap).collect();
            assert_eq!(merged, records);
        }
    }
}
