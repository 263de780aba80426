//! Streams the lines of a large file without copying them.

use std::io::{ErrorKind, Read};

use crate::error::{Error, Result};
use crate::input::{Input, read_error};

/// Also the longest line.
const BUFFER_BYTES: usize = 256 << 10;
/// Larger reads would push the callers' tables out of the processor's cache.
const READ_BYTES: usize = 64 << 10;

/// A line that goes on for this long is no line.
const MOST_SKIPPED_BYTES: usize = 256 << 20;

pub(crate) struct Lines {
    input: Input,
    buffer: Box<[u8]>,
    start: usize,
    end: usize,
    terminator: u8,
    number: u64,
    /// What [`Lines::next`] gives for a line that is too long. With none, such a line is an error.
    pub overlong: Option<&'static [u8]>,
    /// How much of the present line has been dropped.
    skipped_bytes: usize,
}

impl Lines {
    pub fn new(input: Input) -> Result<Self> {
        let mut input = input.into_utf8(None)?;
        let head = input.peek(4096)?;
        let bare_returns = head.contains(&b'\r') && !head.contains(&b'\n');
        Ok(Self {
            input,
            buffer: vec![0; BUFFER_BYTES].into(),
            start: 0,
            end: 0,
            terminator: if bare_returns { b'\r' } else { b'\n' },
            number: 0,
            overlong: None,
            skipped_bytes: 0,
        })
    }

    /// Places an error at the line last returned.
    pub fn locate(&self, error: Error) -> Error {
        error.at_line(self.number).in_file(self.input.name())
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn name(&self) -> &str {
        self.input.name()
    }

    /// The next line, without its ending.
    #[inline]
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        let length = loop {
            match memchr::memchr(self.terminator, &self.buffer[self.start..self.end]) {
                Some(length) => break length,
                None if self.refill()? => {}
                None if self.start == self.end && self.skipped_bytes == 0 => return Ok(None),
                None => break self.end - self.start,
            }
        };
        let line = &self.buffer[self.start..][..length];
        self.start = self.end.min(self.start + length + 1);
        self.number += 1;
        if std::mem::take(&mut self.skipped_bytes) > 0 {
            return Ok(self.overlong);
        }
        Ok(Some(line.strip_suffix(b"\r").unwrap_or(line)))
    }

    /// False at the end of the input.
    #[cold]
    fn refill(&mut self) -> Result<bool> {
        self.buffer.copy_within(self.start..self.end, 0);
        self.end -= self.start;
        self.start = 0;
        if self.end == self.buffer.len() {
            // A hole in a file can be of any length, and one NUL stands for it.
            let mut line = self.buffer.to_vec();
            line.dedup_by(|a, b| (*a, *b) == (0, 0));
            self.end = line.len();
            self.buffer[..self.end].copy_from_slice(&line);
        }
        if self.end == self.buffer.len() {
            self.skipped_bytes += std::mem::take(&mut self.end);
            if self.overlong.is_none() || self.skipped_bytes > MOST_SKIPPED_BYTES {
                self.number += 1;
                return Err(self.locate(Error::new("the line is longer than 256 KiB")));
            }
        }
        let limit = self.buffer.len().min(self.end + READ_BYTES);
        loop {
            match self.input.read(&mut self.buffer[self.end..limit]) {
                Ok(count) => {
                    self.end += count;
                    return Ok(count > 0);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(read_error(self.input.name(), &error)),
            }
        }
    }
}

/// A run of 1 to 19 digits, and nothing else.
#[inline]
pub(crate) fn digits(text: &[u8]) -> Option<u64> {
    if text.is_empty() || text.len() > 19 {
        return None;
    }
    text.iter().try_fold(0, |value, byte| {
        let digit = byte.wrapping_sub(b'0');
        (digit < 10).then(|| value * 10 + u64::from(digit))
    })
}

/// A finite number with a decimal point, quickly where it has the usual form.
#[inline]
pub(crate) fn decimal(text: &[u8]) -> Option<f64> {
    // Up to 15 digits and their power of ten are exact, so one division rounds correctly.
    let exact = || {
        let point = text.iter().position(|&byte| byte == b'.')?;
        let scale = 10_u64.pow((text.len() - point - 1) as u32);
        let scaled = digits(&text[..point])? * scale + digits(&text[point + 1..])?;
        Some(scaled as f64 / scale as f64)
    };
    (text.len() <= 16).then(exact).flatten().or_else(|| {
        let value: f64 = str::from_utf8(text).ok()?.parse().ok()?;
        value.is_finite().then_some(value)
    })
}
