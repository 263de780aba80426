//! Matches pieces against a text, backtracking from its end.
//!
//! The placeholders near the end of a URL are short, so each takes as little as it can, and the
//! title is whatever is left.

use crate::fields::Field;
use crate::grammar::{Form, MAX_DIGITS, Piece};

/// Bounds the search on a URL that almost matches in very many ways. A step is one length tried
/// for one placeholder.
const MAX_STEPS: u32 = 20_000;

pub(crate) struct Search<'a> {
    /// The text of each [`Field`], which is empty until it is found.
    pub found: [&'a [u8]; 4],
    steps_left: u32,
}

impl<'a> Search<'a> {
    #[inline]
    pub fn new() -> Self {
        Self {
            found: [&[]; 4],
            steps_left: MAX_STEPS,
        }
    }

    /// Whether `pieces` match all of `text`. If they do not, `found` is as it was.
    pub fn matches(&mut self, pieces: &[Piece], text: &'a [u8]) -> bool {
        match pieces {
            [] => text.is_empty(),
            [before @ .., Piece::Text(tail)] => {
                strip_tail(text, tail).is_some_and(|front| self.matches(before, front))
            }
            [before @ .., Piece::Anything] => {
                self.grow(before, text, None, 0, usize::MAX, |byte| byte != b'/')
            }
            [before @ .., Piece::Field(field, form)] => self.field(before, text, *field, *form),
        }
    }

    #[inline]
    fn field(&mut self, before: &[Piece], text: &'a [u8], field: Field, form: Form) -> bool {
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
    /// placeholder that comes after `before`.
    #[inline]
    fn grow(
        &mut self,
        before: &[Piece],
        text: &'a [u8],
        slot: Option<usize>,
        shortest: usize,
        longest: usize,
        accepts: impl Fn(u8) -> bool,
    ) -> bool {
        if shortest > longest.min(text.len()) {
            return false;
        }
        let mut start = text.len() - shortest;
        if !text[start..].iter().all(|&byte| accepts(byte)) {
            return false;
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
                    return true;
                }
                self.set(slot, known);
            }
            if start == earliest || !accepts(text[start - 1]) {
                break;
            }
            start -= 1;
        }
        false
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
