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
fn segments_may_be_named_by_64_bits() {
    // The first two differ by less than an `f64` can tell.
    let rows = [u64::MAX, u64::MAX - 1, 1 << 32, 0, u64::MAX].map(|n| format!("0,a,0,{n},10\n"));
    let args = format!("- --cache 1kB --policy {EVERY_POLICY}");
    let hits = column(&report(&args, &rows.concat()), "exact_hits");
    assert_eq!(hits.as_array().unwrap()[..5], [1; 5]);
    let page = text("- --cache 1kB --report -", &rows.concat());
    assert!(page.contains("What is cached"));
}

#[test]
fn nodes_share_the_requests_and_each_has_a_cache() {
    // Forty segments of one title, twenty times over. Half of them fit in a node.
    let rows: String = (0..800)
        .map(|n| format!("{n},a,0,{},10\n", n % 40))
        .collect();
    let on = |cluster: &str| report(&format!("- --cache 200 --policy lru {cluster}"), &rows);
    assert_eq!(on("--nodes 1"), on(""));
    let (by_url, by_title) = (on("--nodes 4"), on("--nodes 4 --balance title"));
    assert_eq!(by_url["cluster"]["balance"], "url");
    assert_eq!(column(&by_url, "misses"), json!([40]));
    assert_eq!(column(&by_title, "misses"), json!([800]));
    let nodes = by_title["cluster"]["nodes"].as_array().unwrap();
    assert_eq!(nodes.len(), 4);
    assert!(nodes.contains(&json!({"requests": 800, "bytes": 8000})));
    let misses = on("--nodes 4 --balance random")["results"][0]["misses"].as_u64();
    assert!((160..800).contains(&misses.unwrap()), "{misses:?}");
}

#[test]
fn a_table_of_viewings_becomes_requests() {
    let table = "Video title,Started at,Watch time (ms),Start position\n\
                 b,2026-10-10 00:00:07,1000,0:13\n\
                 b,2026-10-10 00:00:00,13000,0\n";
    let trace = text("- --segment 6 --ladder 1M --write-trace -", table);
    let requests: Vec<_> = (trace.lines().skip(1))
        .map(|row| row.split(',').collect::<Vec<_>>())
        .map(|cells| format!("{} {} {}", &cells[0][8..], cells[3], cells[4]))
        .collect();
    let expected = ["00.000 0", "06.000 1", "07.000 2", "12.000 2"];
    assert_eq!(requests, expected.map(|start| format!("{start} 750000")));
    let printed = text("- --cache 1GB --policy lru", table);
    for expected in ["5 requests for 5 MB", "0.2000", "made from 2 viewings"] {
        assert!(printed.contains(expected), "{printed}");
    }
}

#[test]
fn published_is_another_name_for_paper() {
    let run = |suffix| {
        let policies = format!("transcode-{suffix},layered-{suffix}");
        report(
            &format!("--requests 500 --cache 20MB --policy {policies}"),
            "",
        )
    };
    assert_eq!(run("published"), run("paper"));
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
        ("--nodes 0", String::new(), "--nodes"),
        ("--balance title", String::new(), "--nodes"),
        (
            "- --write-trace -",
            "0,a,0,0,1\n".into(),
            "--write-trace is for",
        ),
        (
            "- --cache 1GB",
            "0,a,0,1.7e18,1\n".into(),
            "line 2: the segment \"1.7e18\" is not a whole number",
        ),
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
