//! Timestamps as servers write them, in seconds since 1970.

use crate::lines::{decimal, digits};

/// Any of the forms below, or a number of seconds, milliseconds, microseconds or nanoseconds.
pub(crate) fn parse(text: &[u8]) -> Option<f64> {
    common_log(text).or_else(|| iso(text)).or_else(|| {
        let number = decimal(text).filter(|number| (0.0..1e20).contains(number))?;
        // Any date from 1974 to 5138 has a size of its own in each unit.
        let unit = [1.0, 1e3, 1e6, 1e9]
            .into_iter()
            .find(|unit| number < 1e11 * unit)?;
        Some(number / unit)
    })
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

/// `2026-10-10T13:55:36.5-07:00`, or with a space. With no zone it is UTC.
pub(crate) fn iso(text: &[u8]) -> Option<f64> {
    let (date, time) = text.split_at_checked(10)?;
    match time {
        [b'T' | b' ', time @ ..] => date_and_time(date, time),
        _ => None,
    }
}

/// `2026-10-10` and `13:55:36`.
pub(crate) fn date_and_time(date: &[u8], time: &[u8]) -> Option<f64> {
    let [year @ .., b'-', m1, m2, b'-', d1, d2] = <&[u8; 10]>::try_from(date).ok()? else {
        return None;
    };
    let start = day_start(digits(year)?, digits(&[*m1, *m2])?, digits(&[*d1, *d2])?)?;
    Some(start + time_of_day(time)?)
}

/// `20261010` and `135536`.
pub(crate) fn compact(date: &[u8; 8], &[h1, h2, m1, m2, s1, s2]: &[u8; 6]) -> Option<f64> {
    let start = day_start(
        digits(&date[..4])?,
        digits(&date[4..6])?,
        digits(&date[6..])?,
    )?;
    Some(start + time_of_day(&[h1, h2, b':', m1, m2, b':', s1, s2])?)
}

fn day_start(year: u64, month: u64, day: u64) -> Option<f64> {
    if year == 0 || !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    // With years that start in March, the leap day comes last.
    let (year, month) = if month > 2 {
        (year, month - 3)
    } else {
        (year - 1, month + 9)
    };
    let days = year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day;
    Some((days as f64 - 719_469.0) * 86_400.0)
}

/// Seconds from midnight UTC, which a zone can make negative.
fn time_of_day(text: &[u8]) -> Option<f64> {
    let [h1, h2, b':', m1, m2, b':', rest @ ..] = text else {
        return None;
    };
    let length = rest
        .iter()
        .take_while(|b| matches!(b, b'0'..=b'9' | b'.'))
        .count();
    let (seconds, zone) = rest.split_at(length);
    let seconds = digits(seconds)
        .map(|whole| whole as f64)
        .or_else(|| decimal(seconds));
    let minutes = |hours: [u8; 2], minutes: [u8; 2]| {
        Some(
            (digits(&hours).filter(|&h| h < 24)? * 60 + digits(&minutes).filter(|&m| m < 60)?)
                as f64,
        )
    };
    let ahead = match *zone.trim_ascii_start() {
        [] | [b'Z'] | [b'U', b'T', b'C'] => 0.0,
        [sign @ (b'+' | b'-'), h1, h2, b':', m1, m2] | [sign @ (b'+' | b'-'), h1, h2, m1, m2] => {
            minutes([h1, h2], [m1, m2])? * if sign == b'-' { -1.0 } else { 1.0 }
        }
        _ => return None,
    };
    Some((minutes([*h1, *h2], [*m1, *m2])? - ahead) * 60.0 + seconds.filter(|&s| s < 61.0)?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_form_gives_the_time_that_date_gives() {
        // date -u -d 2028-02-29T23:30:05 +%s
        for text in [
            "29/Feb/2028:23:30:05 +0000",
            "01/Mar/2028:05:00:05.000 +0530",
            "2028-02-29T16:30:05-07:00",
            "2028-02-29 23:30:05",
            "2028-02-29T23:30:05.000000000Z",
            "1835479805",
            "1835479805000",
            "1835479805000000",
        ] {
            assert_eq!(
                super::parse(text.as_bytes()),
                Some(1_835_479_805.0),
                "{text}"
            );
        }
        for text in [
            "",
            "-5",
            "29/Fev/2028:23:30:05 +0000",
            "2028-13-01 00:00:00",
            "2028-01-01 24:00:00",
        ] {
            assert_eq!(super::parse(text.as_bytes()), None, "{text}");
        }
    }
}
