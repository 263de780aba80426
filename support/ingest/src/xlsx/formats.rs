//! Number formats. A cell that shows `0:04:30` holds 0.003125, a fraction of a day, and only its
//! format tells.

use std::borrow::Cow;

use chrono::{DateTime, Datelike};
use foldhash::HashMap;

use super::xml::{self, Step};
use crate::error::Result;

/// The days from each of Excel's two origins to 1970.
const DAYS_FROM_1900: f64 = 25_569.0;
const DAYS_FROM_1904: f64 = 24_107.0;
const DAY_MS: i64 = 86_400_000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shown {
    Number,
    Percent,
    HoursAndMinutes,
    Duration,
    Date,
    DateAndTime,
}

pub(super) struct Formats {
    /// By the index of a cell's style.
    styles: Vec<Shown>,
    days_to_1970: f64,
}

impl Formats {
    pub fn read(styles_xml: &str, counts_from_1904: bool) -> Result<Self> {
        let (mut custom, mut styles) = (HashMap::default(), Vec::new());
        let (mut is_in_formats, mut is_in_styles) = (false, false);
        xml::walk(styles_xml, |step| {
            let id = |tag: &xml::Tag| tag.get("numFmtId")?.parse::<u32>().ok();
            match step {
                Step::Open("numFmts", _) => is_in_formats = true,
                Step::Close("numFmts") => is_in_formats = false,
                Step::Open("cellXfs", _) => is_in_styles = true,
                Step::Close("cellXfs") => is_in_styles = false,
                Step::Open("numFmt", tag) if is_in_formats => {
                    custom.extend(id(&tag).zip(tag.get("formatCode").map(|code| of_code(&code))));
                }
                Step::Open("xf", tag) if is_in_styles => {
                    let id = id(&tag).unwrap_or(0);
                    styles.push(custom.get(&id).copied().unwrap_or(built_in(id)));
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(Self {
            styles,
            days_to_1970: if counts_from_1904 {
                DAYS_FROM_1904
            } else {
                DAYS_FROM_1900
            },
        })
    }

    /// A number in its cell's style, unrounded, in a form that has one reading.
    pub fn show<'a>(&self, value: &'a str, style: usize) -> Cow<'a, str> {
        let Some(number) = value.trim().parse().ok().filter(|it: &f64| it.abs() < 1e15) else {
            return value.into();
        };
        let ms = |days: f64| (days * DAY_MS as f64).round() as i64;
        let shown =
            match self.styles.get(style).copied().unwrap_or(Shown::Number) {
                Shown::Percent => Some(plain((number * 1e14).round() / 1e12) + "%"),
                // As Excel shows it, since whoever typed 4:30 may have meant minutes and seconds.
                Shown::HoursAndMinutes if number >= 0.0 && ms(number) % 60_000 == 0 => Some(
                    format!("{}:{:02}", ms(number) / 3_600_000, ms(number) / 60_000 % 60),
                ),
                Shown::HoursAndMinutes | Shown::Duration => Some(clock(ms(number))),
                Shown::Date => date(ms(number - self.days_to_1970), false),
                Shown::DateAndTime => date(ms(number - self.days_to_1970), true),
                Shown::Number => None,
            };
        shown.unwrap_or_else(|| plain(number)).into()
    }
}

/// 1.234 could be taken for a thousand, which 1.2340 cannot.
fn plain(number: f64) -> String {
    let text = number.to_string();
    match text.split_once('.') {
        Some((_, decimals)) if decimals.len() == 3 => text + "0",
        _ => text,
    }
}

fn clock(ms: i64) -> String {
    let (sign, ms) = (if ms < 0 { "-" } else { "" }, ms.unsigned_abs());
    let (hours, minutes, seconds) = (ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
    match ms % 1000 {
        0 => format!("{sign}{hours:02}:{minutes:02}:{seconds:02}"),
        rest => format!("{sign}{hours:02}:{minutes:02}:{seconds:02}.{rest:03}"),
    }
}

fn date(since_1970_ms: i64, shows_time: bool) -> Option<String> {
    let day = DateTime::from_timestamp_millis(since_1970_ms)?;
    let date = format!("{:04}-{:02}-{:02}", day.year(), day.month(), day.day());
    Some(match since_1970_ms.rem_euclid(DAY_MS) {
        0 if !shows_time => date,
        ms => format!("{date} {}", clock(ms)),
    })
}

/// The formats that files name by number alone (ECMA-376 part 1, 18.8.30).
fn built_in(id: u32) -> Shown {
    match id {
        9 | 10 => Shown::Percent,
        14..=17 | 27..=31 | 36 | 50..=54 | 57 | 58 => Shown::Date,
        18 | 20 | 32 => Shown::HoursAndMinutes,
        19 | 21 | 33 | 45..=47 => Shown::Duration,
        22 => Shown::DateAndTime,
        _ => Shown::Number,
    }
}

/// Reads a code such as `[h]:mm:ss` or `0.0" days"` by its letters outside quotes and escapes.
fn of_code(code: &str) -> Shown {
    let mut letters = String::new();
    let mut rest = code.chars().map(|c| c.to_ascii_lowercase());
    while let Some(character) = rest.next() {
        let mut until = |end| rest.by_ref().take_while(|&c| c != end).collect::<String>();
        match character {
            ';' => break,
            '"' => drop(until('"')),
            // Elapsed time, or else a colour, a condition or a locale.
            '[' => {
                letters.extend(Some(until(']')).filter(|it| it.chars().all(|c| "hms".contains(c))))
            }
            '\\' | '_' | '*' => _ = rest.next(),
            _ => letters.push(character),
        }
    }
    let has = |letter| letters.contains(letter);
    match (has('y') || has('d'), has('h'), has('s')) {
        (true, false, false) => Shown::Date,
        (true, ..) => Shown::DateAndTime,
        (_, true, false) if has('m') => Shown::HoursAndMinutes,
        (_, false, false) if has('%') => Shown::Percent,
        (_, false, false) if !has('m') => Shown::Number,
        _ => Shown::Duration,
    }
}

#[cfg(test)]
mod tests {
    use super::{Shown, of_code};

    #[test]
    fn a_format_is_known_by_its_own_letters() {
        for (code, expected) in [
            ("General", Shown::Number),
            ("#,##0.0\" days\";[Red]-0", Shown::Number),
            ("[Magenta]0\\s", Shown::Number),
            ("0.0%", Shown::Percent),
            ("[h]:mm", Shown::HoursAndMinutes),
            ("[$-F400]h:mm:ss\\ AM/PM", Shown::Duration),
            ("[mm]", Shown::Duration),
            ("DD.MM.YYYY", Shown::Date),
            ("yyyy\\-mm\\-dd\\ hh:mm", Shown::DateAndTime),
        ] {
            assert_eq!(of_code(code), expected, "{code}");
        }
    }
}
