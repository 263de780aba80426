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

/// `36.6 %` for 0.366.
pub fn percent(share: f64) -> String {
    // Adding zero turns a rounded -0 into 0.
    format!("{:.1} %", (share * 1000.0).round() / 10.0 + 0.0)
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
        assert_eq!([-1e-9, 0.3656].map(super::percent), ["0.0 %", "36.6 %"]);
    }
}
