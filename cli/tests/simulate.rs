//! `reelcache simulate`, run as a user runs it.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};

const HEADER: &str = "time,title,rendition,segment,bytes\n";
const EVERY_POLICY: &str =
    "lru,s3fifo,belady,playhead,transcode,transcode-paper,layered,layered-paper,layered-fixed";

fn simulate(args: &str, input: &str) -> Output {
    let mut child = Command::new(env!("CARGO_BIN_EXE_reelcache"))
        .arg("simulate")
        .args(args.split_whitespace())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The command may refuse its flags without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child.wait_with_output().unwrap()
}

fn text(args: &str, input: &str) -> String {
    let output = simulate(args, input);
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

fn report(args: &str, rows: &str) -> Value {
    serde_json::from_str(&text(&format!("{args} --json"), &format!("{HEADER}{rows}"))).unwrap()
}

fn column(report: &Value, key: &str) -> Value {
    report["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|result| result[key].clone())
        .collect()
}

fn rows_of(titles: impl IntoIterator<Item = u32>) -> String {
    titles
        .into_iter()
        .map(|title| format!("0,{title},0,0,10\n"))
        .collect()
}

#[test]
fn lru_and_belady_give_the_textbook_counts() {
    let rows = rows_of([7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1]);
    let report = report("- --cache 30,0 --policy lru,belady", &rows);
    assert_eq!(report["format_version"], 1);
    assert_eq!(column(&report, "misses"), json!([12, 9, 20, 20]));
    assert_eq!(column(&report, "origin_bytes"), json!([120, 90, 200, 200]));
    assert_eq!(
        column(&report, "byte_hit_ratio"),
        json!([0.4, 0.55, 0.0, 0.0])
    );
}

#[test]
fn s3fifo_keeps_a_popular_object_through_a_scan() {
    let rows = rows_of([0, 0, 0].into_iter().chain(1..100).chain([0]));
    assert_eq!(
        column(
            &report("- --cache 200 --policy lru,s3fifo", &rows),
            "exact_hits"
        ),
        json!([2, 3])
    );
}

#[test]
fn related_and_partial_hits_hide_no_origin_bytes() {
    // The top rendition is larger than the ladder says.
    let rows = "0,a,1,0,2000\n1,a,0,0,1000\n2,a,2,0,9000\n";
    let report = report(
        "- --cache 1MB --ladder 4k,8k,12k --transcode-speed 16k --policy transcode,layered",
        rows,
    );
    assert_eq!(column(&report, "origin_bytes"), json!([11_000, 9000]));
    assert_eq!(column(&report, "related_hit_bytes"), json!([1000, 0]));
    assert_eq!(column(&report, "transcode_s"), json!([0.5, 0.0]));
    assert_eq!(column(&report, "partial_hits"), json!([0, 1]));
    assert_eq!(
        report["results"][1]["layers"][1],
        json!({"requests": 2, "hits": 1})
    );
}

#[test]
fn every_request_and_byte_is_accounted_for() {
    let limits = "--transcode-cores 2 --origin-bandwidth 200M";
    let report = report(
        &format!("--requests 12000 --cache 300MB {limits} --policy {EVERY_POLICY}"),
        "",
    );
    for result in report["results"].as_array().unwrap() {
        let total = |keys: &[&str]| {
            keys.iter()
                .map(|key| result[key].as_u64().unwrap())
                .sum::<u64>()
        };
        assert_eq!(
            total(&[
                "exact_hits",
                "related_hits",
                "partial_hits",
                "misses",
                "blocked_requests"
            ]),
            12_000
        );
        assert_eq!(
            total(&[
                "exact_hit_bytes",
                "related_hit_bytes",
                "origin_bytes",
                "blocked_bytes"
            ]),
            report["requested_bytes"]
        );
        if result["policy"].as_str().unwrap().starts_with("transcode") {
            assert!(total(&["blocked_requests"]) > 0 && total(&["related_hits"]) > 0);
            assert!(
                result["transcode_s"].as_f64().unwrap()
                    < 2.0 * (report["duration_s"].as_f64().unwrap() + 10.0)
            );
        }
    }
}

#[test]
fn a_written_trace_replays_as_its_workload_does() {
    let workload = "--workload live --requests 20000 --seed 3";
    let trace = text(&format!("{workload} --write-trace -"), "");
    let from_file = report("- --cache 1GB", trace.strip_prefix(HEADER).unwrap());
    let direct = report(&format!("{workload} --cache 1GB"), "");
    assert_eq!(
        column(&from_file, "policy"),
        json!([
            "lru",
            "s3fifo",
            "belady",
            "playhead",
            "transcode",
            "layered"
        ])
    );
    let ratios = |report| column(report, "byte_hit_ratio");
    // Titles are numbered anew when read, which changes hashes but not what the baselines do.
    assert_eq!(
        ratios(&from_file).as_array().unwrap()[..3],
        ratios(&direct).as_array().unwrap()[..3]
    );
    assert_eq!(from_file["ladder_bps"], direct["ladder_bps"]);
}

#[test]
fn the_ladder_is_worked_out_and_the_assumptions_are_stated() {
    let rows: String = (0..9)
        .map(|n| format!("{0},a,1080,{n},1500000\n{0},b,360,{n},300000\n", 6 * n))
        .collect();
    let printed = text("- --cache 1GB", &format!("{HEADER}{rows}"));
    for expected in [
        "400k,2M",
        "segments of 6 s",
        "as many cores as it likes",
        "read as the layers up to it",
        "Layer 1",
    ] {
        assert!(
            printed.contains(expected),
            "{expected} is not in:\n{printed}"
        );
    }
}

#[test]
fn odd_traces_run_under_every_policy() {
    for rows in [
        "5,a,0,0,0\n",
        "9,a,3,0,5\n-1e300,a,0,0,5\n1e300,a,3,0,1\n0,a,7,0,1099511627775\n",
    ] {
        let report = report(&format!("- --cache 1,1TB --policy {EVERY_POLICY}"), rows);
        let ratios = column(&report, "byte_hit_ratio");
        assert!(
            ratios
                .as_array()
                .unwrap()
                .iter()
                .all(|ratio| (0.0..=1.0).contains(&ratio.as_f64().unwrap()))
        );
    }
}

#[test]
fn bad_input_names_its_cause() {
    let renditions = |count| {
        (0..count)
            .map(|n| format!("0,a,{n},0,1\n"))
            .collect::<String>()
    };
    let cases = [
        ("-", String::new(), "--cache"),
        (
            "- --cache 1GB",
            String::new(),
            "standard input: it has no requests",
        ),
        ("- --cache 1GB", "0,a,0,0,1\n0,a,0,x,1\n".into(), "line 3"),
        (
            "- --cache 1GB",
            "0,a,0,0,2000000000000\n".into(),
            "line 2: the size is 1 TiB or more",
        ),
        (
            "- --cache 1GB",
            renditions(257),
            "line 258: the trace has more than 256",
        ),
        (
            "- --cache 1GB --policy transcode",
            renditions(17),
            "--policy transcode: the number of versions",
        ),
        (
            "- --cache 1GB --ladder 1M,2M",
            renditions(3),
            "--ladder has 2 rates",
        ),
        (
            "- --cache 1GB --ladder 2M,2M",
            renditions(2),
            "--ladder[1]: must be from 1 bit/s",
        ),
        ("--transcode-cores NaN", String::new(), "--transcode-cores"),
        ("--policy arc", String::new(), "possible values"),
        (
            "- --cache 1GB --seed 2",
            String::new(),
            "cannot be used with",
        ),
    ];
    for (args, rows, expected) in cases {
        let output = simulate(args, &format!("{HEADER}{rows}"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains(expected), "{args}: {message}");
        assert_eq!(
            (output.status.code(), output.stdout.len()),
            (Some(2), 0),
            "{args}"
        );
    }
}
