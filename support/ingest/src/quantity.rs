//! Sizes, rates and durations as people type them. Each function suits clap's `value_parser`.

use crate::error::{Result, bail, quoted};

/// A size in bytes: `4096`, `200GB` (10⁹ each), `256KiB` (2¹⁰ each), `1.5T`.
///
/// # Errors
///
/// If the text is no size, could mean bits, or exceeds 64 bits.
pub fn parse_bytes(text: &str) -> Result<u64> {
    const HINT: &str = "write it as 200GB, 256KiB or a number of bytes";
    let Some((digits, value, unit)) = split_unit(text) else {
        bail!("{} is not a size; {HINT}", quoted(text));
    };
    if matches!(unit, "b" | "Kb" | "Mb" | "Gb" | "Tb") {
        bail!("{} could be bits or bytes; {HINT}", quoted(text));
    }
    let unit = unit.to_ascii_lowercase();
    let Some(scale) = prefix_scale(strip_any(&unit, &["bytes", "byte", "b"])) else {
        bail!("{} has an unknown unit; {HINT}", quoted(text));
    };
    let bytes = match digits.parse::<u64>() {
        Ok(whole) => whole.checked_mul(scale),
        Err(_) => Some((value * scale as f64).round())
            .filter(|&bytes| bytes < u64::MAX as f64)
            .map(|bytes| bytes as u64),
    };
    match bytes {
        Some(bytes) => Ok(bytes),
        None => bail!("{} is too large", quoted(text)),
    }
}

/// A rate in bits a second: `280kbps`, `300k`, `1.2M`, `2 Gbit/s`. `MB/s` means bytes.
///
/// # Errors
///
/// If the text is no finite rate.
pub fn parse_bps(text: &str) -> Result<f64> {
    const HINT: &str = "write it as 280kbps, 300k, 1.2M or a number of bits a second";
    let Some((digits, value, unit)) = split_unit(text) else {
        bail!("{} is not a bit rate; {HINT}", quoted(text));
    };
    let (prefix, bits) = match strip_any(unit, &["B/s", "Bps"]) {
        prefix if prefix != unit => (prefix.to_ascii_lowercase(), 8.0),
        _ => {
            let unit = unit.to_ascii_lowercase();
            let endings = ["bits/s", "bit/s", "bps", "b/s", "bits", "bit"];
            (strip_any(&unit, &endings).to_owned(), 1.0)
        }
    };
    let Some(scale) = prefix_scale(&prefix) else {
        bail!("{} has an unknown unit; {HINT}", quoted(text));
    };
    // Moving the point in the text keeps 4.1M at exactly 4,100,000.
    let scaled = match format!("{digits}e{}", scale.ilog10()).parse() {
        Ok(exact) if !prefix.ends_with('i') => exact,
        _ => value * scale as f64,
    };
    match scaled * bits {
        bps if bps.is_finite() => Ok(bps),
        _ => bail!("{} is too large", quoted(text)),
    }
}

/// A duration in seconds: `90`, `1.5s`, `500ms`, `1h 30min`, `1:30:00`, `PT1H30M`.
/// A clock with two parts is minutes and seconds.
///
/// # Errors
///
/// If the text is no finite duration.
pub fn parse_seconds(text: &str) -> Result<f64> {
    let lower = text.trim().to_ascii_lowercase();
    let seconds = if let Some(period) = lower.strip_prefix('p') {
        iso_period(period)
    } else if lower.contains(':') {
        clock(&lower)
    } else {
        match split_unit(&lower) {
            Some((_, seconds, "")) => Some(seconds),
            _ => sum_of_units(&lower),
        }
    };
    match seconds {
        Some(seconds) if seconds.is_finite() => Ok(seconds),
        _ => bail!(
            "{} is not a duration; write it as 90, 1.5s, 500ms, 1:30:00 or PT1H30M",
            quoted(text)
        ),
    }
}

/// The seconds in a unit of time, by its lower-case name.
pub(crate) fn unit_seconds(unit: &str) -> Option<f64> {
    Some(match unit {
        "us" | "µs" | "microseconds" => 1e-6,
        "ms" | "msec" | "millis" | "millisecond" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86_400.0,
        _ => return None,
    })
}

/// Splits off a leading number that is not negative: its text, its value and the rest.
fn split_unit(text: &str) -> Option<(&str, f64, &str)> {
    let text = text.trim();
    let bytes = text.as_bytes();
    let in_number = |at: usize| match bytes[at] {
        b'0'..=b'9' | b'.' => true,
        b'e' | b'E' => matches!(bytes.get(at + 1), Some(b'0'..=b'9' | b'+' | b'-')),
        b'+' | b'-' => at > 0 && matches!(bytes[at - 1], b'e' | b'E'),
        _ => false,
    };
    let end = (0..bytes.len()).take_while(|&at| in_number(at)).count();
    Some((&text[..end], text[..end].parse().ok()?, text[end..].trim()))
}

fn strip_any<'a>(text: &'a str, endings: &[&str]) -> &'a str {
    let stripped = endings.iter().find_map(|ending| text.strip_suffix(ending));
    stripped.unwrap_or(text)
}

fn prefix_scale(prefix: &str) -> Option<u64> {
    let (letter, base) = match prefix.strip_suffix('i') {
        Some("") => return None,
        Some(letter) => (letter, 1024_u64),
        None => (prefix, 1000),
    };
    let power = ["", "k", "m", "g", "t", "p"]
        .iter()
        .position(|&known| known == letter)?;
    Some(base.pow(power as u32))
}

fn clock(text: &str) -> Option<f64> {
    let (front, seconds) = text.rsplit_once(':')?;
    let whole = |part: &str| part.parse::<u32>().ok().map(f64::from);
    let minutes = match front.split_once(':') {
        Some((hours, minutes)) => whole(hours)? * 60.0 + whole(minutes).filter(|&m| m < 60.0)?,
        None => whole(front)?,
    };
    match split_unit(&seconds.replace(',', "."))? {
        (_, seconds, "") if seconds < 60.0 => Some(minutes * 60.0 + seconds),
        _ => None,
    }
}

/// ISO 8601 after its `P`. Years and months have no fixed length, so they must be zero.
fn iso_period(text: &str) -> Option<f64> {
    let text = text.replace(',', ".");
    let (date, time) = text.split_once('t').unwrap_or((&text, ""));
    let days = date.trim_start_matches("0y").trim_start_matches("0m");
    match (days, time) {
        _ if days.contains('m') => None,
        ("", only) | (only, "") => sum_of_units(only),
        _ => Some(sum_of_units(days)? + sum_of_units(time)?),
    }
}

fn sum_of_units(mut text: &str) -> Option<f64> {
    let mut total = 0.0;
    loop {
        let (_, value, rest) = split_unit(text)?;
        let end = rest.find(|c: char| !c.is_alphabetic());
        let (unit, rest) = rest.split_at(end.unwrap_or(rest.len()));
        total += value * unit_seconds(unit)?;
        if rest.is_empty() {
            return Some(total);
        }
        text = rest;
    }
}
