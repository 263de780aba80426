//! Reads a path, or one item of a query, as texts and placeholders.

use crate::date::DateFormat;
use crate::error::Error;
use crate::fields::{Field, Fields};

/// Also bounds the depth of the search's recursion.
const MAX_PIECES: usize = 32;
/// So many always fit in 64 bits.
pub(crate) const MAX_DIGITS: usize = 19;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Text(Box<[u8]>),
    Anything,
    /// `{title:more}`.
    MoreTitle,
    /// A segment that is named by its date.
    Date(DateFormat),
    Field(Field, Form),
}

/// What follows the colon in a placeholder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Plain,
    /// `{rendition:1}`: exactly so many bytes.
    Exactly(usize),
    /// `{segment:05}`: written with at least so many digits, and matched with any number of them.
    Padded(usize),
    /// `{segment:+}`: no digit stands before it.
    AllDigits,
}

pub(crate) fn parse(mut rest: &[u8]) -> Result<Vec<Piece>, Error> {
    let mut pieces: Vec<Piece> = Vec::new();
    while !rest.is_empty() {
        let (mut piece, length) = match memchr::memchr3(b'{', b'}', b'*', rest) {
            Some(0) if rest[0] == b'*' => (Piece::Anything, 1),
            Some(0) => placeholder(rest).ok_or_else(|| bad_braces(rest))?,
            found => {
                let length = found.unwrap_or(rest.len());
                (Piece::Text(rest[..length].into()), length)
            }
        };
        if let (Some(Piece::Anything), Piece::Field(Field::Segment | Field::Part, form)) =
            (pieces.last(), &mut piece)
        {
            *form = Form::AllDigits;
        }
        if pieces.last().is_some_and(|last| !may_follow(last, &piece)) {
            return Err(Error::Adjacent);
        }
        if pieces.len() == MAX_PIECES {
            return Err(Error::TooLong);
        }
        pieces.push(piece);
        rest = &rest[length..];
    }
    Ok(pieces)
}

/// The fields of the well-formed placeholders in `text`, whatever else it holds.
pub(crate) fn fields_named(text: &[u8]) -> Fields {
    memchr::memchr_iter(b'{', text).fold(Fields::NONE, |set, at| match placeholder(&text[at..]) {
        Some((Piece::Field(field, _), _)) => set | field.as_set(),
        Some((Piece::Date(_), _)) => set | Fields::SEGMENT,
        _ => set,
    })
}

/// The placeholder that `text` starts with, and its length.
fn placeholder(text: &[u8]) -> Option<(Piece, usize)> {
    let inside = text.strip_prefix(b"{")?;
    let end = memchr::memchr2(b'{', b'}', inside).filter(|&end| inside[end] == b'}')?;
    let inside = str::from_utf8(&inside[..end]).ok()?;
    let (name, form) = inside
        .split_once(':')
        .map_or((inside, None), |(name, form)| (name, Some(form)));
    let field = Field::ALL.into_iter().find(|field| field.name() == name)?;
    let form = match (field, form) {
        (_, None) => Form::Plain,
        (Field::Title, Some("more")) => return Some((Piece::MoreTitle, end + 2)),
        (Field::Title, Some(_)) => return None,
        (Field::Segment, Some(form)) if form.contains('%') => {
            return Some((Piece::Date(DateFormat::new(form)?), end + 2));
        }
        (Field::Rendition, Some(form)) => {
            Form::Exactly(width(form).filter(|width| (1..=MAX_DIGITS).contains(width))?)
        }
        (_, Some("+")) => Form::AllDigits,
        (_, Some(form)) => Form::Padded(width(form)?),
    };
    Some((Piece::Field(field, form), end + 2))
}

fn width(text: &str) -> Option<usize> {
    let digits = text.strip_prefix('+').unwrap_or(text);
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(usize::MAX))
}

/// Whether it is clear where `first` ends and `second` begins.
fn may_follow(first: &Piece, second: &Piece) -> bool {
    use Field::{Part, Segment};
    match (first, second) {
        (Piece::Text(_), _) | (_, Piece::Text(_)) => true,
        (Piece::Field(Segment | Part, _) | Piece::Date(_), _) => false,
        (_, Piece::Date(_)) => true,
        (Piece::Field(_, Form::Exactly(_)), Piece::Field(Segment | Part, _)) => true,
        (_, second) => matches!(second, Piece::Field(_, Form::AllDigits)),
    }
}

fn bad_braces(rest: &[u8]) -> Error {
    let end = memchr::memchr(b'}', rest).map_or(rest.len(), |at| at + 1);
    Error::Braces(String::from_utf8_lossy(&rest[..end.min(40)]).into())
}
