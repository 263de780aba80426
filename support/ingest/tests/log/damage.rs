//! Seeded damage to logs of every format and layout. `PROPTEST_CASES` makes the run longer.

use super::service::{COMBINED, Service, log};
use super::*;

const PIECES: [&str; 20] = [
    "",
    "/",
    "\"",
    " ",
    "\t",
    "[",
    "]",
    "{",
    "*",
    "?",
    "&",
    "=",
    "-",
    "é",
    "\\x",
    "%",
    "$",
    "0",
    "9999999999999999999",
    " bytes=9999999999999999999-",
];

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: std::env::var("PROPTEST_CASES").map_or(100, |cases| cases.parse().unwrap()),
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_line_is_accounted_for_or_the_log_is_refused(
        layout in prop::sample::select(Vec::from_iter(packagers::LAYOUTS.split_whitespace())),
        format in prop::sample::select(Vec::from_iter(formats::KNOWN.trim().lines().chain([COMBINED; 8]))),
        (status, is_told) in (prop::sample::select(&[200, 200, 206][..]), prop::bool::weighted(0.2)),
        edits in prop::collection::vec((0_usize..400, 0_usize..3, 1_usize..9, prop::sample::select(&PIECES[..])), 1..4),
    ) {
        let fetches = Service::on_demand(1).play(layout, "");
        let text = log(&fetches[..40], &format!("{format} $http_range").replace("} $http_range", "}"), status);
        let mut lines = Vec::from_iter(text.lines().map(String::from));
        for (at, length, every, piece) in edits {
            for line in lines.iter_mut().step_by(every) {
                let start = line.floor_char_boundary(at % line.len());
                line.replace_range(start..line.floor_char_boundary(start + length), piece);
            }
        }
        let mut options = LogOptions::default();
        options.format = format.replace("$clock", "$msec").parse().ok().filter(|_| is_told);
        if let Ok((rows, summary)) = read_with(&[&lines.join("\n")], &options) {
            prop_assert_eq!(summary.lines, 40);
            prop_assert!(rows.len() as u64 >= summary.used_lines && rows.is_sorted_by(|a, b| a.0 <= b.0));
        }
    }
}
