//! Sizes, rates and durations in flags.

use reelcache_ingest::quantity::{parse_bps, parse_bytes, parse_seconds};

#[test]
fn sizes_use_decimal_and_binary_prefixes() {
    for (text, bytes) in [
        ("0", 0),
        ("200GB", 200_000_000_000),
        ("200gb", 200_000_000_000),
        ("256KiB", 262_144),
        ("1.5 T", 1_500_000_000_000),
        ("0.5MiB", 524_288),
        ("1e9", 1_000_000_000),
        ("18446744073709551615", u64::MAX),
    ] {
        assert_eq!(parse_bytes(text), Ok(bytes), "{text}");
    }
    for text in [
        "",
        "-1",
        "NaN",
        "inf",
        "5Gb",
        "5 parsecs",
        "99999PB",
        "1e30",
        "1,5GB",
        "2iB",
    ] {
        assert!(parse_bytes(text).is_err(), "{text}");
    }
}

#[test]
fn rates_are_bits_unless_they_say_bytes() {
    for (text, bps) in [
        ("280kbps", 280e3),
        ("300k", 300e3),
        ("1.2M", 1.2e6),
        ("4.1M", 4.1e6),
        ("2 Gbit/s", 2e9),
        ("1MB/s", 8e6),
        ("1Kibps", 1024.0),
        ("1e3k", 1e6),
        ("64000", 64e3),
    ] {
        assert_eq!(parse_bps(text), Ok(bps), "{text}");
    }
    for text in ["", "-3k", "fast", "1e999", "3MB"] {
        assert!(parse_bps(text).is_err(), "{text}");
    }
}

#[test]
fn durations_come_in_many_spellings() {
    for (text, seconds) in [
        ("90", 90.0),
        ("1s", 1.0),
        ("500ms", 0.5),
        ("1h 30min", 5400.0),
        ("1:30", 90.0),
        ("1:02:03.5", 3723.5),
        ("PT1H2M3S", 3723.0),
        ("P1DT1M", 86_460.0),
        ("P0Y0M0DT0H3M30.000S", 210.0),
    ] {
        assert_eq!(parse_seconds(text), Ok(seconds), "{text}");
    }
    for text in [
        "",
        "-1s",
        "1:75",
        "1:2:3:4",
        "P1M",
        "PT",
        "12:21:26 AM",
        "1e999",
    ] {
        assert!(parse_seconds(text).is_err(), "{text}");
    }
}
