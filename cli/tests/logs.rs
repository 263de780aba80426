//! From access logs to plans, exports and reports.

mod support;

use std::collections::BTreeSet;
use std::fs;

use serde_json::json;
use support::{Outcome, assert_near, run_in};
use tempfile::TempDir;

const PATTERN: &str = "--url-pattern /v/{title}/{rendition}/{segment}.ts";
/// 2026-03-05, at midnight.
const START_S: u64 = 1_772_668_800;

/// A folder with the log `a.log`.
struct Site(TempDir);

impl Site {
    /// Each viewing is a title and rendition, the numbers of its segments, and their size.
    fn new(viewings: &[(&str, Vec<u64>, u64)]) -> Self {
        let mut log = String::new();
        for (viewer, (stream, numbers, bytes)) in (0..).zip(viewings) {
            for (played, number) in (0..).zip(numbers) {
                let time = START_S + viewer + 6 * played;
                log += &format!(
                    "192.0.2.{viewer} - - [{time}] \"GET /v/{stream}/{number}.ts HTTP/1.1\" 200 {bytes}\n"
                );
            }
        }
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("a.log"), log).unwrap();
        Self(folder)
    }

    fn run(&self, arguments: &str) -> Outcome {
        run_in(self.0.path(), arguments, b"")
    }

    fn plan(&self, flags: &str) -> serde_json::Value {
        self.run(&format!("plan a.log --out p --json {flags}"))
            .json()
    }

    fn export(&self, flags: &str) -> Outcome {
        self.run(&format!("export p {PATTERN} --warm - {flags}"))
    }
}

fn numbers(first: u64, count: u64, step: u64) -> Vec<u64> {
    (0..count).map(|n| first + n * step).collect()
}

#[test]
fn a_plan_exports_the_segments_of_its_log() {
    // Too short to show a pace, and numbered from 0, from 1, and as live channels are.
    let viewings = [
        ("a/hd", 0),
        ("b/hd", 1),
        ("c/hd", 43_200),
        ("d/hd", 1 << 40),
    ]
    .map(|(stream, first)| (stream, numbers(first, 15, 1), 1000));
    let site = Site::new(&viewings);
    let plan = site.plan("--cache 1GB");
    assert_eq!(plan["cached_bytes"], 60_000);
    assert!(plan["notes"].to_string().contains("from segment 43200"));
    let logged: BTreeSet<_> = (viewings.iter())
        .flat_map(|(stream, numbers, _)| numbers.iter().map(move |n| format!("/v/{stream}/{n}.ts")))
        .collect();
    for flags in ["", "--segment 4s"] {
        let exported = site.export(&format!("--renditions hd {flags}")).text();
        assert_eq!(
            BTreeSet::from_iter(exported.lines().map(String::from)),
            logged
        );
    }
    site.export("--segment 6s")
        .fails(2, "segments of 4 s, not 6 s");
    site.export("--first-segment 0")
        .fails(2, "\"b\" was planned from segment 1, not 0");
}

#[test]
fn segments_named_by_the_clock_have_their_length_and_cannot_be_exported() {
    for scale in [1, 1000] {
        let site = Site::new(&[("news/hd", numbers(START_S * scale, 100, 6 * scale), 1000)]);
        assert_near(&site.plan("--cache 1GB")["titles"][0]["duration_s"], 600.0);
        site.export("--renditions hd")
            .fails(2, "named by their times");
    }
}

#[test]
fn titles_are_planned_at_their_own_rates_and_shares() {
    let ten = || numbers(0, 10, 1);
    let site = Site::new(&[
        ("big/hd", ten(), 5000),
        ("big/hd", ten(), 5000),
        ("small/hd", ten(), 1000),
        ("small/sd", ten(), 500),
    ]);
    let plan = site.plan("--cache 30kB --segment 8s");
    assert_near(&plan["titles"][0]["ladder_bps"][1], 5000.0);
    assert_eq!(plan["titles"][1]["ladder_bps"], json!([500.0, 1000.0]));
    let exported = site.export("--renditions sd,hd").text();
    let fitting: String = (0..6).map(|n| format!("/v/big/hd/{n}.ts\n")).collect();
    assert_eq!(exported, fitting);
}

#[test]
fn a_rendition_far_from_the_given_ladder_is_pointed_out() {
    let site = Site::new(&[("a/v0", vec![0], 400_000), ("a/v1", vec![0], 64_000)]);
    let notes = |ladder| site.plan(&format!("--cache 1GB --ladder {ladder}"))["notes"].to_string();
    assert!(notes("800k").contains("128 kbit/s in the log, with 50.0 % of the requests"));
    assert!(!notes("800k,128k").contains("was counted as the ladder"));
}

#[test]
fn a_log_counts_once_under_any_name() {
    let site = Site::new(&[("a/hd", vec![0], 9)]);
    fs::hard_link(site.0.path().join("a.log"), site.0.path().join("b.log")).unwrap();
    for name in ["./a.log", "b.log"] {
        let outcome = site.run(&format!("simulate a.log {name} --cache 1MB"));
        outcome.fails(2, "it is given twice, also as a.log");
    }
}

#[test]
fn rendition_names_are_trimmed_and_checked() {
    let site = Site::new(&[("a/hd", vec![0], 9), ("a/sd", vec![0], 5)]);
    let output = std::process::Command::new(env!("CARGO_BIN_EXE_reelcache"))
        .args([
            "plan",
            "a.log",
            "--cache",
            "1MB",
            "--renditions",
            "sd, hd, 4k",
        ])
        .current_dir(site.0.path())
        .output();
    let text = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(
        text.contains("Used 2 of 2") && text.contains("No URL has \"4k\""),
        "{text}"
    );
    let plan = |names| site.run(&format!("plan a.log --cache 1MB --renditions {names}"));
    plan("sd,sd").fails(2, "--renditions[1]");
    plan("4k").fails(2, "check --renditions");
}

#[test]
fn simulate_takes_a_segment_length_and_a_ladder_in_any_order() {
    let site = Site::new(&[("a/hd", vec![0], 2000), ("a/sd", vec![0], 1000)]);
    let simulate = |flags| site.run(&format!("simulate {flags} --cache 1MB --json"));
    assert_eq!(
        simulate("a.log --segment 2s").json()["ladder_bps"],
        json!([4e3, 8e3])
    );
    simulate("a.log --segment 0").fails(2, "--segment");
    let expected = simulate("a.log --ladder 4k,8k").json();
    assert_eq!(simulate("a.log --ladder 8k,4k").json(), expected);

    // A trace that numbers its renditions from the top, as this ladder lists them.
    fs::write(site.0.path().join("t.csv"), "0,a,0,0,2000\n1,a,1,0,1000\n").unwrap();
    assert_eq!(
        simulate("t.csv --ladder 8k,4k").json()["results"],
        expected["results"]
    );
}
