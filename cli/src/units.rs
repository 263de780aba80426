//! Quantities as people read and type them.

/// `200 GB`, `7.876 MB`.
pub fn bytes(bytes: u64) -> String {
    let (value, prefix) = scaled(bytes as f64);
    format!("{} {prefix}B", trimmed(value, 3))
}

/// `2.9438 Gbit/s`.
pub fn bps(bps: f64) -> String {
    let (value, prefix) = scaled(bps);
    format!("{} {prefix}bit/s", trimmed(value, 4))
}

/// `2.94 Gbit/s`.
pub fn rounded_bps(bps: f64) -> String {
    three_digits(bps, "bit/s")
}

/// `177 GB`.
pub fn rounded_bytes(count: u64) -> String {
    match count {
        ..1000 => bytes(count),
        _ => three_digits(count as f64, "B"),
    }
}

/// Enough for a sentence.
fn three_digits(value: f64, unit: &str) -> String {
    let (value, prefix) = scaled(value);
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$} {prefix}{unit}")
}

/// `36.6 %` for 0.366. Only the whole is `100.0 %`, so that no remainder is hidden.
pub fn percent(share: f64) -> String {
    match (share * 1000.0).round() {
        1000.0 if share < 1.0 => ">99.9 %".into(),
        // Adding zero turns a rounded -0 into 0.
        tenths => format!("{:.1} %", tenths / 10.0 + 0.0),
    }
}

/// `12.5 % less`, of a quantity that goes from `before` to `after`. None if it hardly changes.
pub fn change(before: f64, after: f64) -> Option<String> {
    match 1.0 - after / before {
        saved @ 0.0005.. => Some(format!("{} less", percent(saved))),
        f64::NEG_INFINITY => Some("more".into()),
        saved @ ..=-0.0005 => Some(format!("{} more", percent(-saved))),
        _ => None,
    }
}

/// `45 s`, `12.5 min`, `3 h`, `14 days`.
pub fn duration(seconds: f64) -> String {
    let units = [(86_400.0, "days"), (3600.0, "h"), (60.0, "min")];
    let unit = units.into_iter().find(|unit| seconds >= 2.0 * unit.0);
    let (unit_s, name) = unit.unwrap_or((1.0, "s"));
    format!("{} {name}", trimmed(seconds / unit_s, 1))
}

/// `7,876,002`.
pub fn count(count: u64) -> String {
    let mut text = count.to_string();
    for position in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    text
}

/// `value` with at most `decimals` decimals.
pub fn trimmed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    if decimals == 0 {
        text
    } else {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    }
}

/// `value` in the largest decimal unit that leaves at least 1, and that unit's prefix.
pub fn scaled(value: f64) -> (f64, &'static str) {
    let units = [(1e15, "P"), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (unit, prefix) = units
        .into_iter()
        .find(|unit| value >= unit.0)
        .unwrap_or((1.0, ""));
    (value / unit, prefix)
}

/// A frame rate, as a number or as the ratio that ffprobe prints.
pub fn parse_fps(text: &str) -> Result<f64, &'static str> {
    let (frames, seconds) = text.split_once('/').unwrap_or((text, "1"));
    let positive = |part: &str| part.trim().parse().ok().filter(|&value: &f64| value > 0.0);
    (positive(frames).zip(positive(seconds)))
        .map(|(frames, seconds)| frames / seconds)
        .filter(|fps| fps.is_normal())
        .ok_or("write a frame rate above zero, such as 25, 29.97 or 30000/1001")
}

#[cfg(test)]
mod tests {
    #[test]
    fn quantities_read_well() {
        assert_eq!(
            [0, 999, 1_000, 7_876_002].map(super::count),
            ["0", "999", "1,000", "7,876,002"]
        );
        assert_eq!(
            [0, 200_000_000_000, 1_500].map(super::bytes),
            ["0 B", "200 GB", "1.5 kB"]
        );
        assert_eq!(super::bps(2_943_812_000.0), "2.9438 Gbit/s");
        assert_eq!(
            [-1e-9, 0.3656, 0.99999, 1.0].map(super::percent),
            ["0.0 %", "36.6 %", ">99.9 %", "100.0 %"]
        );
        assert_eq!(
            [(8.0, 7.0), (8.0, 9.0), (0.0, 0.0)]
                .map(|(before, after)| super::change(before, after)),
            [Some("12.5 % less".into()), Some("12.5 % more".into()), None]
        );
    }
}
