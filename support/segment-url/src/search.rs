//! Matches pieces against a text, backtracking from its end.
//!
//! The placeholders near the end of a URL are short, so each takes as little as it can, and the
//! title is whatever is left.

use crate::date::DateFormat;
use crate::fields::Field;
use crate::grammar::{Form, MAX_DIGITS, Piece};

/// Bounds the search on a URL that almost matches in very many ways. A step is one length tried
/// for one placeholder.
const MAX_STEPS: u32 = 20_000;

const FNV_OFFSET: u64 = 0xcbf2_9ce4_8422_2325;
const FNV_PRIME: u64 = 0x100_0000_01b3;

pub(crate) struct Search<'a> {
    /// The text of each [`Field`], which is empty until it is found.
    pub found: [&'a [u8]; 4],
    /// The segment, if it is named by a date.
    pub date_s: Option<u64>,
    /// Hosts store it, so the way that it is made must never change.
    pub title_id: u64,
    /// If it is wanted, the URL so far, with marks for what is not of the title.
    pub form: Option<Vec<u8>>,
    steps_left: u32,
}

impl<'a> Search<'a> {
    #[inline]
    pub fn new() -> Self {
        Self {
            found: [&[]; 4],
            date_s: None,
            title_id: FNV_OFFSET,
            form: None,
            steps_left: MAX_STEPS,
        }
    }

    /// Whether `pieces` match all of `text`. If they do not, only steps have been spent.
    pub fn matches(&mut self, pieces: &[Piece], text: &'a [u8]) -> bool {
        let Some((last, before)) = pieces.split_last() else {
            return text.is_empty();
        };
        let in_name = |byte| byte != b'/';
        let value = match last {
            Piece::Text(tail) => strip_tail(text, tail)
                .filter(|front| self.matches(before, front))
                .map(|front| &text[front.len()..]),
            Piece::Anything => self.grow(before, text, None, 0, usize::MAX, in_name),
            Piece::MoreTitle => self.grow(before, text, None, 1, usize::MAX, in_name),
            Piece::Date(format) => self.date(before, text, format),
            Piece::Field(field, form) => self.field(before, text, *field, *form),
        };
        // The pieces before this one have matched by now, so the bytes are hashed in their order.
        if let (Some(value), Piece::Text(_) | Piece::MoreTitle | Piece::Field(Field::Title, _)) =
            (value, last)
        {
            for &byte in value {
                self.title_id = (self.title_id ^ u64::from(byte)).wrapping_mul(FNV_PRIME);
            }
        }
        if let (Some(value), Some(form)) = (value, &mut self.form) {
            form.extend_from_slice(match last {
                Piece::Anything => b"",
                Piece::Field(Field::Rendition, _) => b"*",
                Piece::Field(Field::Segment | Field::Part, _) | Piece::Date(_) => b"#",
                _ => value,
            });
        }
        value.is_some()
    }

    fn date(&mut self, before: &[Piece], text: &'a [u8], format: &DateFormat) -> Option<&'a [u8]> {
        let (slot, width) = (Some(Field::Segment as usize), format.width());
        let seconds = format.read(&text[text.len().checked_sub(width)?..])?;
        let value = self.grow(before, text, slot, width, width, |_| true)?;
        self.date_s = Some(seconds);
        Some(value)
    }

    #[inline]
    fn field(
        &mut self,
        before: &[Piece],
        text: &'a [u8],
        field: Field,
        form: Form,
    ) -> Option<&'a [u8]> {
        let slot = Some(field as usize);
        let is_digit = |byte: u8| byte.is_ascii_digit();
        match (field, form, before) {
            (Field::Title, _, [Piece::Text(front)]) => {
                let rest = text.len().saturating_sub(front.len());
                self.grow(before, text, slot, rest.max(1), rest, |_| true)
            }
            (Field::Title, ..) => self.grow(before, text, slot, 1, usize::MAX, |_| true),
            (_, Form::Exactly(width), _) => {
                self.grow(before, text, slot, width, width, |byte| byte != b'/')
            }
            (Field::Rendition, ..) => {
                self.grow(before, text, slot, 1, usize::MAX, |byte| byte != b'/')
            }
            (_, Form::AllDigits, _) => {
                let last = text.iter().rev().take(MAX_DIGITS + 1);
                let run = last.take_while(|&&byte| is_digit(byte)).count();
                self.grow(
                    before,
                    text,
                    slot,
                    run.max(1),
                    run.min(MAX_DIGITS),
                    is_digit,
                )
            }
            _ => self.grow(before, text, slot, 1, MAX_DIGITS, is_digit),
        }
    }

    /// Tries each ending of `text`, from `shortest` to `longest` bytes, as the value of a
    /// placeholder that comes after `before`. It returns the first with which `before` matches too.
    #[inline]
    fn grow(
        &mut self,
        before: &[Piece],
        text: &'a [u8],
        slot: Option<usize>,
        shortest: usize,
        longest: usize,
        accepts: impl Fn(u8) -> bool,
    ) -> Option<&'a [u8]> {
        if shortest > longest.min(text.len()) {
            return None;
        }
        let mut start = text.len() - shortest;
        if !text[start..].iter().all(|&byte| accepts(byte)) {
            return None;
        }
        let earliest = text.len().saturating_sub(longest);
        let known = slot.map_or(&[][..], |slot| self.found[slot]);
        let byte_before = match before {
            [.., Piece::Text(text)] => text.last(),
            _ => None,
        };
        while self.steps_left > 0 {
            self.steps_left -= 1;
            let (front, value) = text.split_at(start);
            // A placeholder that comes twice stands for the same text.
            if (byte_before.is_none() || front.last() == byte_before)
                && (known.is_empty() || known == value)
            {
                self.set(slot, value);
                if self.matches(before, front) {
                    return Some(value);
                }
                self.set(slot, known);
            }
            if start == earliest || !accepts(text[start - 1]) {
                break;
            }
            start -= 1;
        }
        None
    }

    #[inline]
    fn set(&mut self, slot: Option<usize>, value: &'a [u8]) {
        if let Some(slot) = slot {
            self.found[slot] = value;
        }
    }
}

/// Like `strip_suffix`, whose call to `memcmp` costs more than comparing these few bytes.
#[inline]
fn strip_tail<'a>(text: &'a [u8], tail: &[u8]) -> Option<&'a [u8]> {
    let (front, end) = text.split_at(text.len().checked_sub(tail.len())?);
    end.iter().zip(tail).all(|(a, b)| a == b).then_some(front)
}
