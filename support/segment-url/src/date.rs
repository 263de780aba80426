//! Segments that are named by a date and time, as in `{segment:%Y%m%d-%H%M%S}`.

use chrono::{DateTime, Datelike, NaiveDate, Timelike};

/// The letters of `strftime` for the year, month, day, hour, minute and second.
const LETTERS: &[u8; 6] = b"YmdHMS";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    Byte(u8),
    /// A digit of the component with this index in [`LETTERS`].
    Digit(u8),
}

/// What stands at each byte of a date.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct DateFormat(Box<[Place]>);

impl DateFormat {
    /// `format` must have each of the six letters once.
    pub fn new(format: &str) -> Option<Self> {
        let (mut places, mut uses) = (Vec::new(), [0; 6]);
        let mut bytes = format.bytes();
        while let Some(byte) = bytes.next() {
            if byte == b'%' {
                let index = memchr::memchr(bytes.next()?, LETTERS)?;
                uses[index] += 1;
                let digits = if index == 0 { 4 } else { 2 };
                places.extend(std::iter::repeat_n(Place::Digit(index as u8), digits));
            } else {
                places.push(Place::Byte(byte));
            }
        }
        (uses == [1; 6]).then(|| Self(places.into()))
    }

    pub fn width(&self) -> usize {
        self.0.len()
    }

    /// The seconds since 1970, if `text` is a date in this format. It has [`Self::width`] bytes.
    pub fn read(&self, text: &[u8]) -> Option<u64> {
        let mut values = [0; 6];
        for (&place, &byte) in self.0.iter().zip(text) {
            match place {
                Place::Byte(wanted) if wanted == byte => {}
                Place::Byte(_) => return None,
                Place::Digit(index) => {
                    let value = &mut values[usize::from(index)];
                    *value = *value * 10 + char::from(byte).to_digit(10)?;
                }
            }
        }
        let [year, month, day, hour, minute, second] = values;
        let time =
            NaiveDate::from_ymd_opt(year as i32, month, day)?.and_hms_opt(hour, minute, second)?;
        time.and_utc().timestamp().try_into().ok()
    }

    pub fn write(&self, seconds: u64) -> Option<Vec<u8>> {
        let time = DateTime::from_timestamp(seconds.try_into().ok()?, 0)?;
        let (year, month, day) = (time.year() as u32, time.month(), time.day());
        let mut values = [year, month, day, time.hour(), time.minute(), time.second()];
        let mut text = vec![0; self.width()];
        for (&place, byte) in self.0.iter().zip(&mut text).rev() {
            *byte = match place {
                Place::Byte(byte) => byte,
                Place::Digit(index) => {
                    let value = &mut values[usize::from(index)];
                    b'0' + (std::mem::replace(value, *value / 10) % 10) as u8
                }
            };
        }
        (year < 10_000).then_some(text)
    }
}
