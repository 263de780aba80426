//! The one place that opens, decompresses and decodes input.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, Result, bail, quoted};
use crate::expansion;
use crate::xlsx::{self, Worksheet};

/// The most that a reader holds in memory at once. It stops a small archive from filling it.
const MAX_WHOLE_BYTES: u64 = 2 << 30;

/// A text encoding, parsed from a label such as `windows-1251` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self> {
        match encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()) {
            Some(encoding) => Ok(Self(encoding)),
            None => bail!(
                "{} is not a known encoding; try utf-8, windows-1252 or shift_jis",
                quoted(label)
            ),
        }
    }
}

/// How far an [`Input`] has been read. Another thread may watch it.
#[derive(Clone, Debug)]
pub struct Progress {
    read_bytes: Arc<AtomicU64>,
    total_bytes: Option<u64>,
}

impl Progress {
    /// The bytes taken from the file so far, before decompression.
    pub fn read_bytes(&self) -> u64 {
        self.read_bytes.load(Ordering::Relaxed)
    }

    /// The size of the file. A pipe has none.
    pub fn total_bytes(&self) -> Option<u64> {
        self.total_bytes
    }
}

pub(crate) trait Seekable: Read + Seek {}

impl<T: Read + Seek> Seekable for T {}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// A named stream of bytes. Gzip and zstd are recognised by content, and undone. An .xlsx workbook
/// becomes the CSV text of one of its sheets.
pub struct Input {
    name: String,
    /// Bytes that were looked at and not yet consumed.
    peeked: Cursor<Vec<u8>>,
    rest: Box<dyn Read + Send>,
    progress: Progress,
    /// The file itself, while the stream is just its bytes.
    file: Option<File>,
    /// For a workbook: its visible sheets that hold anything, and which of them the stream is.
    worksheets: Vec<Worksheet>,
    worksheet: usize,
}

impl Input {
    /// Opens a file, or standard input for `-`.
    ///
    /// # Errors
    ///
    /// If it cannot be opened, is a kind of archive that is not read, or is a damaged workbook.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Self::new("standard input".into(), io::stdin(), None, None);
        }
        let name = path.display().to_string();
        let failed = |error| Error::new(format_args!("cannot open it: {error}")).in_file(&name);
        let file = File::open(path).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        if metadata.is_dir() {
            return Err(Error::new("it is a folder, not a file").in_file(&name));
        }
        let handle = metadata
            .is_file()
            .then(|| file.try_clone())
            .transpose()
            .map_err(failed)?;
        Self::new(
            name,
            file,
            metadata.is_file().then_some(metadata.len()),
            handle,
        )
    }

    /// Reads from memory. Errors call the input `name`.
    ///
    /// # Errors
    ///
    /// If the bytes are a kind of archive that is not read, or a damaged workbook.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self> {
        let bytes = bytes.into();
        let total_bytes = bytes.len() as u64;
        Self::new(name.into(), Cursor::new(bytes), Some(total_bytes), None)
    }

    fn new(
        name: String,
        source: impl Read + Send + 'static,
        total_bytes: Option<u64>,
        file: Option<File>,
    ) -> Result<Self> {
        let read_bytes = Arc::new(AtomicU64::new(0));
        let mut input = Self {
            name,
            file,
            worksheets: Vec::new(),
            worksheet: 0,
            peeked: Cursor::default(),
            rest: Box::new(Counted(source, read_bytes.clone())),
            progress: Progress {
                read_bytes,
                total_bytes,
            },
        };
        let unsupported = match input.peek(10)? {
            [0x1f, 0x8b, ..] => {
                return input.wrap(|raw| Ok(flate2::read::MultiGzDecoder::new(raw)));
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                return input.wrap(zstd::Decoder::new);
            }
            [b'P', b'K', 3, 4, ..] => return input.unpack_workbook(),
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                "it is an .xls workbook, or one with a password; save it as .xlsx or CSV"
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..] => "it is compressed with xz; pipe it through xzcat",
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
                "it is compressed with bzip2; pipe it through bzcat"
            }
            _ => return Ok(input),
        };
        Err(Error::new(unsupported).in_file(&input.name))
    }

    /// Passes the stream through a decoder.
    fn wrap<R: Read + Send + 'static>(
        self,
        decoder: impl FnOnce(Box<dyn Read + Send>) -> io::Result<R>,
    ) -> Result<Self> {
        let rest = decoder(Box::new(self.peeked.chain(self.rest)))
            .map_err(|error| read_error(&self.name, &error))?;
        Ok(Self {
            peeked: Cursor::default(),
            rest: Box::new(rest),
            file: None,
            ..self
        })
    }

    fn unpack_workbook(self) -> Result<Self> {
        let (name, progress) = (self.name.clone(), self.progress());
        let worksheets = xlsx::read(self.into_seekable()?).map_err(|error| error.in_file(&name))?;
        let mut input = Self {
            name,
            peeked: Cursor::default(),
            rest: Box::new(io::empty()),
            progress,
            file: None,
            worksheets,
            worksheet: 0,
        };
        input.choose_worksheet(|_| 0);
        Ok(input)
    }

    /// Starts a workbook's stream anew, from the first of the sheets with the best score.
    pub(crate) fn choose_worksheet(&mut self, score: impl Fn(&str) -> usize) {
        let sheets = self.worksheets.iter().enumerate().rev();
        if let Some((index, sheet)) = sheets.max_by_key(|(_, sheet)| score(&sheet.csv)) {
            // The byte-order mark overrules any encoding that the user gives.
            let text = ["\u{feff}", &sheet.csv].concat();
            (self.peeked, self.rest) = (Cursor::default(), Box::new(Cursor::new(text)));
            self.worksheet = index;
        }
    }

    /// The file's name, as errors give it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// A handle that tells how much has been read.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// The first `count` bytes, or all if there are fewer. Only for use before reading.
    pub(crate) fn peek(&mut self, count: usize) -> Result<&[u8]> {
        let peeked = self.peeked.get_mut();
        let missing = count.saturating_sub(peeked.len()) as u64;
        (&mut self.rest)
            .take(missing)
            .read_to_end(peeked)
            .map_err(|error| read_error(&self.name, &error))?;
        Ok(&peeked[..count.min(peeked.len())])
    }

    /// All of the bytes, up to 2 GiB.
    ///
    /// # Errors
    ///
    /// If there are more, or the file cannot be read or decompressed.
    pub fn into_bytes(self) -> Result<Vec<u8>> {
        self.read_whole(|_| u64::MAX)
    }

    /// `most_bytes` is how large the contents may be, given the bytes of the file read so far.
    fn read_whole(mut self, most_bytes: impl Fn(u64) -> u64) -> Result<Vec<u8>> {
        const STEP_BYTES: u64 = 1 << 20;
        let expected = self.progress.total_bytes.unwrap_or(0).min(MAX_WHOLE_BYTES);
        let mut bytes = Vec::with_capacity(expected as usize);
        loop {
            let read = (&mut self).take(STEP_BYTES).read_to_end(&mut bytes);
            let refusal = match read.map_err(|error| read_error(&self.name, &error))? {
                0 => return Ok(bytes),
                _ if bytes.len() as u64 > MAX_WHOLE_BYTES => {
                    Error::new("it is larger than the limit of 2 GiB")
                }
                _ if bytes.len() as u64 > most_bytes(self.progress.read_bytes()) => {
                    expansion::refusal()
                }
                _ => continue,
            };
            return Err(refusal.in_file(&self.name));
        }
    }

    /// Random access: to the file if it is a plain one, or else to a copy in memory.
    pub(crate) fn into_seekable(mut self) -> Result<Box<dyn Seekable>> {
        Ok(match self.file.take() {
            Some(file) => Box::new(file),
            None => Box::new(Cursor::new(self.into_bytes()?)),
        })
    }

    /// All of the text, from UTF-8 or UTF-16, or else from Windows-1252.
    ///
    /// # Errors
    ///
    /// As for [`into_bytes`](Self::into_bytes), or if it is not text.
    pub fn into_text(self) -> Result<String> {
        self.read_text(None, &mut Vec::new(), |_| u64::MAX)
    }

    /// The text of a table or manifest: as [`Self::into_text`], with an encoding for files that mark
    /// none, notes on what was guessed, and a limit on how far it may unpack.
    pub(crate) fn decode(self, given: Option<Encoding>, notes: &mut Vec<String>) -> Result<String> {
        if self.worksheets.len() > 1 {
            let (name, count) = (
                quoted(&self.worksheets[self.worksheet].name),
                self.worksheets.len(),
            );
            notes.push(format!(
                "Read the sheet {name}, one of the workbook's {count}."
            ));
        }
        match self.worksheets.is_empty() {
            true => self.read_text(given, notes, expansion::most_bytes),
            // Unpacking the workbook has kept to the limit.
            false => self.read_text(given, notes, |_| u64::MAX),
        }
    }

    fn read_text(
        self,
        given: Option<Encoding>,
        notes: &mut Vec<String>,
        most_bytes: fn(u64) -> u64,
    ) -> Result<String> {
        let name = self.name.clone();
        let mut input = self.into_utf8(given)?;
        if input.peek(1024)?.contains(&0) {
            return Err(Error::new("it holds binary data, not text").in_file(&name));
        }
        let text = String::from_utf8(input.read_whole(most_bytes)?);
        Ok(text.unwrap_or_else(|error| guess_text(error.as_bytes(), notes)))
    }

    /// Drops a byte-order mark and turns UTF-16 or the `given` encoding into UTF-8.
    /// Other bytes pass unchecked.
    pub(crate) fn into_utf8(mut self, given: Option<Encoding>) -> Result<Self> {
        let encoding = match self.peek(4)? {
            [0xef, 0xbb, 0xbf, ..] => {
                self.peeked.get_mut().drain(..3);
                UTF_8
            }
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
                return Err(Error::new("it is UTF-32; save it as UTF-8").in_file(&self.name));
            }
            [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0] => UTF_16LE,
            [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127] => UTF_16BE,
            _ => given.map_or(UTF_8, |given| given.0),
        };
        if encoding == UTF_8 {
            return Ok(self);
        }
        self.wrap(|raw| {
            Ok(DecodeReaderBytesBuilder::new()
                .encoding(Some(encoding))
                .strip_bom(true)
                .build(raw))
        })
    }
}

/// Windows-1252, or UTF-8 with a few such bytes pasted in.
fn guess_text(bytes: &[u8], notes: &mut Vec<String>) -> String {
    let western = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let (mut letters, mut strays) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += chunk.invalid().len();
    }
    let (subject, text) = if letters > strays {
        let parts = (bytes.utf8_chunks()).flat_map(|c| [c.valid().into(), western(c.invalid())]);
        ("Part of the file", parts.collect())
    } else {
        ("The file", western(bytes).into_owned())
    };
    notes.push(format!(
        "{subject} is not UTF-8, and was read as Windows-1252. If names look wrong, give --encoding."
    ));
    text
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.peeked.read(buffer)? {
            0 => self.rest.read(buffer),
            count => Ok(count),
        }
    }
}

pub(crate) fn read_error(name: &str, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::new("the compressed data is cut off"),
        _ => Error::new(format_args!("cannot read it: {error}")),
    }
    .in_file(name)
}
