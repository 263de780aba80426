//! CSV records of bounded length. The parser takes eight bytes for every separator in a record.

use std::io::{self, Read};

use csv::StringRecord;

use crate::error::{Error, Result};

const MAX_RECORD_BYTES: usize = 4 << 20;

pub(super) struct Records<'a>(csv::Reader<Allowance<'a>>);

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: u8) -> Self {
        let source = Allowance {
            rest: text.as_bytes(),
            bytes_left: 0,
        };
        let mut builder = csv::ReaderBuilder::new();
        builder
            .has_headers(false)
            .flexible(true)
            .delimiter(separator);
        Self(builder.from_reader(source))
    }

    /// False at the end of the text.
    pub fn read(&mut self, cells: &mut StringRecord) -> Result<bool> {
        self.0.get_mut().bytes_left = MAX_RECORD_BYTES;
        self.0.read_record(cells).map_err(Error::new)
    }

    /// The offset after the last record that was read.
    pub fn position(&self) -> usize {
        self.0.position().byte() as usize
    }
}

/// Text that fails to be read beyond what one record may take.
struct Allowance<'a> {
    rest: &'a [u8],
    bytes_left: usize,
}

impl Read for Allowance<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.rest.read(buffer)?;
        self.bytes_left = self.bytes_left.checked_sub(count).ok_or_else(|| {
            io::Error::other("the row is longer than 4 MiB, or a quotation mark is never closed")
        })?;
        Ok(count)
    }
}
