//! `reelcache stage` on three frames.

mod support;

use serde_json::json;
use support::run;

const CSV: &str = "type,bytes\nP,2\nI,8\nB,4\n";
const TU_BERLIN: &str = "1\t\tP\t\t0\t\t2\n2\t\tI\t\t40\t\t8\n3\t\tB\t\t80\t\t4\n";
const STAGE: &str = "stage - --fps 25 --startup 80ms";

#[test]
fn both_layouts_give_the_plan() {
    for frames in [CSV, TU_BERLIN] {
        let plan = run(
            &format!("{STAGE} --bandwidth 200 --buffer 18 --json"),
            frames,
        )
        .json();
        assert_eq!(plan["cached_per_frame"], json!([0, 8, 2]));
        assert_eq!(plan["sent_per_frame"], json!([2, 1, 1]));
        assert_eq!(
            (&plan["frames"], &plan["keyframe_cached_bytes"]),
            (&json!(3), &json!(8))
        );
    }
    assert!(
        run(
            &format!("{STAGE} --bandwidth 200 --buffer 18 --policy cc"),
            CSV
        )
        .text()
        .contains("* cc")
    );
}

#[test]
fn a_cache_size_asks_the_inverse_question() {
    assert_eq!(
        run(&format!("{STAGE} --cache 4 --buffer 18 --json"), CSV).json()["bandwidth_bps"],
        600.0
    );
    assert_eq!(
        run(&format!("{STAGE} --cache 10 --bandwidth 200 --json"), CSV).json()["buffer_bytes"],
        8
    );
    run(&format!("{STAGE} --cache 9 --bandwidth 200"), CSV).fails(1, "at least 10 bytes");
    run(&format!("{STAGE} --bandwidth 200 --buffer 7"), CSV).fails(1, "8 bytes");
    run(&format!("{STAGE} --bandwidth 200"), CSV).fails(2, "exactly two");
}

#[test]
fn the_json_repeats_what_was_asked() {
    let stage = |flags: &str| run(&format!("stage - --bandwidth 100k --json {flags}"), CSV);
    let plan = stage("--cache 5 --fps 30000/1001").json();
    assert_eq!(plan["fps"], 30_000.0 / 1001.0);
    assert_eq!(plan["bandwidth_bps"], 100e3);
    assert_eq!(plan["cache_bytes"], 5);
    for fps in ["1/0", "0", "inf", "fast"] {
        stage(&format!("--cache 5 --fps {fps}")).fails(2, "such as 25");
    }
}
