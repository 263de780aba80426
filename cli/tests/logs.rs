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

#[test]
fn plan_and_simulate_agree_on_the_segment_length_of_a_bursty_player() {
    let site = Site::new(&[]);
    let line = |n: u64| {
        format!(
            "{} /v/a/hd/{n}.ts 200 600000\n",
            START_S + n / 3 * 18 + n % 3
        )
    };
    fs::write(
        site.0.path().join("a.log"),
        String::from_iter((0..60).map(line)),
    )
    .unwrap();
    let flags = r"a.log --cache 1GB --json --log-format $msec\t$uri\t$status\t$bytes_sent";
    site.run(&format!("plan {flags}"))
        .fails(2, "no line fits --log-format");

    let text = String::from_iter((0..60).map(line)).replace(' ', "\t");
    fs::write(site.0.path().join("a.log"), text).unwrap();
    let [plan, simulation] =
        ["plan", "simulate"].map(|command| site.run(&format!("{command} {flags}")).json());
    assert_near(&plan["titles"][0]["duration_s"], 360.0);
    assert_eq!(simulation["ladder_bps"], json!([8e5]));
    assert_eq!(
        [&plan["log"]["doubts"], &simulation["log"]["doubts"]],
        [&json!([]); 2]
    );
}

#[test]
fn a_doubt_comes_before_every_figure() {
    let site = Site::new(&[1000, 5000].map(|bytes| ("a/hd", numbers(0, 10, 1), bytes)));
    for command in ["plan", "simulate"] {
        let flags = format!("{command} a.log --cache 1MB");
        let json = site.run(&format!("{flags} --json")).json();
        assert_eq!(json["log"]["doubts"][0]["cause"], "several_sizes");
        let text = site.run(&format!("{flags} --report r.html")).text();
        assert!(text.starts_with("Doubt: Segments of"), "{text}");
        let page = fs::read_to_string(site.0.path().join("r.html")).unwrap();
        let (doubt, table) = (
            page.find("several sizes under one name"),
            page.find("<table"),
        );
        assert!(doubt.is_some() && doubt < table, "{command}");
    }
}

#[test]
fn simulate_shows_what_the_logs_own_cache_achieved() {
    let site = Site::new(&[]);
    let line =
        |(n, status)| format!("{START_S} 1 192.0.2.1 TCP_{status}/200 {n}000 GET /a/{n}.ts -\n");
    fs::write(
        site.0.path().join("a.log"),
        [(1, "HIT"), (3, "MISS")].map(line).concat(),
    )
    .unwrap();
    let today = &site.run("simulate a.log --cache 1MB --json").json()["log"]["today"];
    assert_near(&today["byte_hit_ratio"], 0.25);
    assert_near(&today["request_hit_ratio"], 0.5);
    let text = site.run("simulate a.log --cache 1MB").text();
    assert!(
        text.lines()
            .any(|row| row.contains("today") && row.contains("0.2500")),
        "{text}"
    );
}
