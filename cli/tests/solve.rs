//! `reelcache solve` on problems with known optima, and on bad ones.

mod support;

use serde_json::Value;
use support::{assert_near, root, run};

fn solves_cases(planner: &str, keys: &[&str]) {
    let file = std::fs::read(root().join(format!("tests/cases/{planner}.json"))).unwrap();
    let cases: Vec<Value> = serde_json::from_slice(&file).unwrap();
    assert!(cases.len() >= 30);
    for case in cases {
        println!("{}", case["name"]);
        let outcome = run("solve -", &case["problem"].to_string());
        if case["expect"]["error"] == "infeasible" {
            outcome.fails(1, "least possible");
            continue;
        }
        let plan = outcome.json();
        assert!(keys.iter().all(|&key| !plan[key].is_null()));
        assert!(plan["optimality_gap"].as_f64().is_none_or(|gap| gap == 0.0));
        for (key, expected) in case["expect"].as_object().unwrap() {
            if key.ends_with("_bytes") {
                assert_eq!(&plan[key], expected);
            } else {
                assert_near(&plan[key], expected.as_f64().unwrap());
            }
        }
    }
}

#[test]
fn frame_cases() {
    solves_cases(
        "frame",
        &[
            "frames",
            "total_bytes",
            "cached_bytes",
            "keyframe_cached_bytes",
            "cached_per_frame",
        ],
    );
}

#[test]
fn fgs_cases() {
    solves_cases(
        "fgs",
        &["mean_utility", "origin_bps", "cached_bytes", "titles"],
    );
}

#[test]
fn multiversion_cases() {
    solves_cases(
        "multiversion",
        &["origin_bps", "cached_bytes", "optimality_gap", "titles"],
    );
}

const FGS: &str = r#"{"cache_bytes": 2e2, "planner": "fgs", "titles": [{"requests_per_s": 1, "base_bps": 100,
    "sections": [{"duration_s": 8, "reach": 1}], "clients": [{"bps": 100, "share": 0.5}, {"bps": 300, "share": 0.5}]}]}"#;
const FRAME: &str = r#"{"planner": "frame", "frame_bytes": [2, 8, 4], "keyframes": [1],
    "bytes_per_frame_time": 1.0, "startup_frames": 2, "buffer_bytes": 18}"#;

#[test]
fn keys_come_in_any_order_and_counts_in_any_notation() {
    assert_near(&run("solve -", FGS).json()["origin_bps"], 400.0);
    assert_eq!(
        run("solve -", &format!("\u{feff}{FRAME}")).json()["cached_bytes"],
        10
    );
}

#[test]
fn errors_name_the_field_and_index() {
    for (problem, from, to, cause) in [
        (FGS, "300", "NaN", "titles[0].clients[1].bps"),
        (FGS, "300", "-Infinity", "titles[0].clients[1].bps"),
        (FGS, "300", "1e999", "titles[0].clients[1].bps"),
        (FGS, "300", "-300", "titles[0].clients[1].bps"),
        (
            FGS,
            "0.5}]",
            "0.6}]",
            "titles[0].clients: the shares must add up to 1",
        ),
        (FGS, "\"reach\"", "\"raech\"", "titles[0].sections[0].raech"),
        (
            FGS,
            "{\"duration_s\": 8, \"reach\": 1}",
            "",
            "titles[0].sections: must not be empty",
        ),
        (FGS, "2e2", "2e20", "cache_bytes: must be a whole number"),
        (FGS, "2e2", "1, \"colour\": 1", "unknown field `colour`"),
        (
            FGS,
            "2e2",
            "1, \"format_version\": 2",
            "format_version 2 is unknown",
        ),
        (FGS, "\"fgs\"", "\"lru\"", "planner: unknown variant"),
        (FRAME, "8, 4", "8, -4", "frame_bytes[2]"),
        (FRAME, "[1]", "[1, 3]", "keyframes[1]"),
        (FRAME, "18}", "18", "line 2"),
        (FRAME, FRAME, "[]", "one problem"),
    ] {
        run("solve -", &problem.replace(from, to)).fails(2, cause);
    }
    run("solve -", &FRAME.replace("18", "7")).fails(1, "frame_bytes[1]");
    run("solve no-such-file.json", "").fails(2, "no-such-file.json");
}
