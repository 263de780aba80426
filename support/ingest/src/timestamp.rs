//! Timestamps as servers and exports write them, in seconds since 1970. With no zone they are UTC.

use chrono::{DateTime, NaiveDate};

use crate::lines::{decimal, digits};

/// Any of the forms below, a date as HTTP and mail write it, or a number.
pub(crate) fn parse(text: &[u8]) -> Option<f64> {
    (common_log(text).or_else(|| iso(text)))
        .or_else(|| since_1970(decimal(text)?))
        .or_else(|| rfc_2822(text))
}

/// A number of seconds, milliseconds, microseconds or nanoseconds.
pub(crate) fn since_1970(number: f64) -> Option<f64> {
    // Any date from 1974 to 5138 has a size of its own in each unit.
    let mut units = [1.0, 1e3, 1e6, 1e9].into_iter();
    let unit = units.find(|unit| (0.0..1e11 * unit).contains(&number))?;
    Some(number / unit)
}

/// `10/Oct/2026:13:55:36 -0700`, perhaps with a fraction.
fn common_log(text: &[u8]) -> Option<f64> {
    const MONTHS: &[u8] = b"JanFebMarAprMayJunJulAugSepOctNovDec";
    let (date, time) = text.split_first_chunk::<12>()?;
    if [date[2], date[6], date[11]] != *b"//:" {
        return None;
    }
    let month = MONTHS.chunks(3).position(|name| name == &date[3..6])? as u64 + 1;
    Some(day_start(digits(&date[7..11])?, month, digits(&date[..2])?)? + time_of_day(time)?)
}

/// `Sat, 10 Oct 2026 13:55:36 GMT`.
#[cold]
fn rfc_2822(text: &[u8]) -> Option<f64> {
    let time = DateTime::parse_from_rfc2822(str::from_utf8(text).ok()?).ok()?;
    Some(time.timestamp() as f64)
}

/// ISO 8601 and RFC 3339: `2026-10-10T13:55:36.5-07:00`, `20261010T135536Z`, or with a space.
pub(crate) fn iso(text: &[u8]) -> Option<f64> {
    let at = (text.iter().take(11)).position(|byte| matches!(byte, b'T' | b't' | b' '))?;
    date_and_time(&text[..at], &text[at + 1..])
}

/// A [`date`] and a [`time_of_day`].
pub(crate) fn date_and_time(day: &[u8], time: &[u8]) -> Option<f64> {
    Some(date(day)? + time_of_day(time)?)
}

/// `20261010` and `135536`.
pub(crate) fn compact(day: &[u8; 8], time: &[u8; 6]) -> Option<f64> {
    digits(day).and(digits(time))?;
    date_and_time(day, time)
}

/// `2026-10-10`, `2026/10/10` or `20261010`; or ISO 8601's day of the year, `2026-283`, or of the
/// week, `2026-W41-6`. Forms that end with the year differ from country to country.
fn date(text: &[u8]) -> Option<f64> {
    let (year, rest) = text.split_at_checked(4)?;
    let year = digits(year)?;
    match *rest {
        [b'-', b'W', w1, w2, b'-', day @ b'1'..=b'7'] | [b'W', w1, w2, day @ b'1'..=b'7'] => {
            let (week, day) = (digits(&[w1, w2])?, (day - b'1').try_into().ok()?);
            NaiveDate::from_isoywd_opt(year as i32, week as u32, day).map(midnight)
        }
        [b'-', d1, d2, d3] | [d1, d2, d3] => {
            NaiveDate::from_yo_opt(year as i32, digits(&[d1, d2, d3])? as u32).map(midnight)
        }
        [b'-', m1, m2, b'-', d1, d2] | [b'/', m1, m2, b'/', d1, d2] | [m1, m2, d1, d2] => {
            day_start(year, digits(&[m1, m2])?, digits(&[d1, d2])?)
        }
        _ => None,
    }
}

fn day_start(year: u64, month: u64, day: u64) -> Option<f64> {
    // Programs write the year 0 for a time that was never set.
    let year = Some(year as i32).filter(|&year| year > 0)?;
    NaiveDate::from_ymd_opt(year, month as u32, day as u32).map(midnight)
}

fn midnight(date: NaiveDate) -> f64 {
    date.and_time(chrono::NaiveTime::MIN).and_utc().timestamp() as f64
}

/// `13:55:36.5`, `13:55` or `135536`, and a [`zone_s`]. It gives the seconds from midnight UTC,
/// which the zone can make negative.
fn time_of_day(text: &[u8]) -> Option<f64> {
    let is_clock = |byte: &&u8| matches!(byte, b'0'..=b'9' | b':' | b'.' | b',');
    let (clock, zone) = text.split_at(text.iter().take_while(is_clock).count());
    let (hours, minutes, seconds, fraction) = match *clock {
        [h1, h2, b':', m1, m2] | [h1, h2, m1, m2] => ([h1, h2], [m1, m2], *b"00", &[][..]),
        [h1, h2, b':', m1, m2, b':', s1, s2, ref fraction @ ..]
        | [h1, h2, m1, m2, s1, s2, ref fraction @ ..] => ([h1, h2], [m1, m2], [s1, s2], fraction),
        _ => return None,
    };
    let fraction_s = match fraction {
        [] => 0.0,
        [b'.' | b',', places @ ..] if places.iter().all(u8::is_ascii_digit) => {
            let places = &places[..places.len().min(15)];
            digits(places)? as f64 / 10_u64.pow(places.len() as u32) as f64
        }
        _ => return None,
    };
    // The 61st second is a leap second, and 24:00:00 is the end of the day.
    let (minutes, seconds) = (below(60, minutes)?, below(61, seconds)? + fraction_s);
    let hours = below(25, hours).filter(|&hours| hours < 24.0 || minutes + seconds == 0.0)?;
    Some((hours * 60.0 + minutes) * 60.0 - zone_s(zone)? + seconds)
}

/// How far a zone is ahead of UTC: nothing, `Z`, `UTC`, `+02`, `+0530` or `GMT-07:00`.
fn zone_s(text: &[u8]) -> Option<f64> {
    let text = text.trim_ascii_start();
    let named = text.strip_prefix(b"UTC").or(text.strip_prefix(b"GMT"));
    let (sign, offset) = match named.unwrap_or(text) {
        [] | b"Z" | b"z" => return Some(0.0),
        [b'+', offset @ ..] => (1.0, offset),
        // The second is Unicode's minus sign, which the standard prefers.
        [b'-', offset @ ..] | [0xe2, 0x88, 0x92, offset @ ..] => (-1.0, offset),
        _ => return None,
    };
    // Go writes the zone's name after its offset.
    let (hours, minutes) = match *offset.split(|&byte| byte == b' ').next()? {
        [h1, h2] => ([h1, h2], *b"00"),
        [h1, h2, b':', m1, m2] | [h1, h2, m1, m2] => ([h1, h2], [m1, m2]),
        _ => return None,
    };
    Some(sign * (below(24, hours)? * 60.0 + below(60, minutes)?) * 60.0)
}

fn below(limit: u64, two_digits: [u8; 2]) -> Option<f64> {
    let value = digits(&two_digits).filter(|&value| value < limit)?;
    Some(value as f64)
}

#[cfg(test)]
mod tests {
    fn parse(text: &str) -> Option<f64> {
        super::parse(text.as_bytes())
    }

    #[test]
    fn every_form_gives_the_time_that_date_gives() {
        // date -u -d 2028-02-29T23:30:05 +%s
        for text in [
            "29/Feb/2028:23:30:05 +0000",
            "01/Mar/2028:05:00:05.000 +0530",
            "2028-02-29T16:30:05-07:00",
            "2028-02-29T16:30:05\u{2212}07",
            "2028-02-29 23:30:05",
            "2028-02-29 23:30:05+00",
            "2028-02-29 23:30:05 UTC",
            "2028-03-01 00:30:05 +0100 CET",
            "2028-03-01 01:30:05 GMT+02:00",
            "2028/02/29 23:30:05",
            "2028-02-29t23:30:05,0z",
            "2028-02-29T23:30:05.00000000000000000000Z",
            "20280229T233005Z",
            "2028-060T23:30:05Z",
            "2028-W09-2T23:30:05Z",
            "Tue, 29 Feb 2028 23:30:05 GMT",
            "1835479805",
            "1835479805000",
            "1835479805000000",
        ] {
            assert_eq!(parse(text), Some(1_835_479_805.0), "{text}");
        }
        assert_eq!(parse("2028-02-29T23:30Z"), Some(1_835_479_800.0));
        assert_eq!(parse("2028-02-29T23:30:05,25"), Some(1_835_479_805.25));
        for midnight in ["2028-02-29T24:00:00", "2028-02-29T23:59:60"] {
            assert_eq!(parse(midnight), parse("2028-03-01T00:00"), "{midnight}");
        }
    }

    #[test]
    fn a_time_that_never_was_is_refused() {
        for text in [
            "",
            "-5",
            "29/Fev/2028:23:30:05 +0000",
            "31/Apr/2028:23:30:05 +0000",
            "2028-13-01 00:00:00",
            "2026-02-31 00:00:00",
            "2100-02-29 00:00:00",
            "2027-366T00:00:00",
            "2028-01-01 24:00:01",
            "2028-01-01 12:60:00",
            "2028-01-01 12:00:00.",
            "2028-01-01 12:00:00+24",
            "2028-01-01 12:00:00 CET",
            "01/02/2028 12:00:00",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
