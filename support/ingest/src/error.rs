//! The one error type of every reader.

use std::fmt;

/// The result of a reader.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Where in a file the trouble is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    /// A line, counted from 1.
    Line(u64),
    /// A byte offset, counted from 0, after any decompression.
    Byte(u64),
}

/// Input that cannot be read. It prints as `file, line 7: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    file: Option<String>,
    place: Option<Place>,
    cause: String,
}

impl Error {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            file: None,
            place: None,
            cause: printable(&cause.to_string()),
        }))
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.place.get_or_insert(Place::Line(line));
        self
    }

    pub(crate) fn at_byte(mut self, offset: u64) -> Self {
        self.0.place.get_or_insert(Place::Byte(offset));
        self
    }

    pub(crate) fn in_file(mut self, name: &str) -> Self {
        self.0.file.get_or_insert_with(|| printable(name));
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, place, cause } = &*self.0;
        let place = place.map(|place| match place {
            Place::Line(line) => format!("line {line}"),
            Place::Byte(offset) => format!("byte {offset}"),
        });
        match (file, &place) {
            (Some(file), Some(place)) => write!(f, "{file}, {place}: {cause}"),
            (Some(only), None) | (None, Some(only)) => write!(f, "{only}: {cause}"),
            (None, None) => f.write_str(cause),
        }
    }
}

impl std::error::Error for Error {}

/// Returns early with an [`Error`] built from a format string.
macro_rules! bail {
    ($($format:tt)*) => {
        return Err($crate::Error::new(format_args!($($format)*)))
    };
}
pub(crate) use bail;

/// A user's text for a message: in quotes, short, and harmless to a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const MAX_CHARS: usize = 100;
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("\"{}...\"", printable(&text[..end])),
        None => format!("\"{}\"", printable(text)),
    }
}

fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}
