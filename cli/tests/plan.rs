//! `reelcache plan` on a catalogue small enough to work out by hand.

mod support;

use std::process::{Command, Stdio};

use serde_json::{Value, json};
use support::{assert_near, run, run_in};

/// At 8 and 16 kbit/s, each title has renditions of 100 and 200 kB.
const CATALOGUE: &str = "id,duration,views\nhit,0:01:40,300\nmiss,100,100\n";
const PLAN: &str = "plan - --ladder 16k,8k --shares 75,25 --requests-per-s 4 --grain 1kB";

fn compared<'a>(plan: &'a Value, scheme: &str) -> &'a Value {
    &plan["comparison"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["scheme"] == scheme)
        .unwrap()["origin_bps"]
}

#[test]
fn with_no_arguments_it_compares_every_scheme() {
    let text = run("", "").text();
    for word in [
        "no cache",
        "whole titles",
        "http",
        "scalable",
        "batch",
        "patch --transcode",
        "synthetic",
    ] {
        assert!(text.contains(word), "{text}");
    }
}

#[test]
fn the_figures_match_a_calculation() {
    let plan = run(&format!("{PLAN} --cache 300kB --json"), CATALOGUE).json();
    assert_near(&plan["uncached_origin_bps"], 4.0 * 100.0 * 14e3);
    assert_near(compared(&plan, "whole_titles"), 100.0 * 14e3);
    assert_near(&plan["origin_bps"], 100.0 * 14e3);
    assert_near(compared(&plan, "scalable"), 0.75 * 100.0 * 8e3);
    assert_eq!(
        (&plan["cached_bytes"], &plan["ladder_bps"]),
        (&json!(300_000), &json!([8e3, 16e3]))
    );
    let batch = run(
        &format!("{PLAN} --cache 300kB --json --scheme batch"),
        CATALOGUE,
    )
    .json();
    assert_eq!(&batch["origin_bps"], compared(&plan, "batch"));
}

#[test]
fn shares_may_have_percent_signs_and_rows_hold_no_prose() {
    let plan = run("plan --ladder 1M,2M --shares 20%,80% --cache 0 --json", "").json();
    assert_eq!(plan["shares"], json!([0.2, 0.8]));
    let keys = plan["comparison"][0].as_object().unwrap().keys();
    assert!(keys.eq(["cached_bytes", "origin_bps", "scheme", "transcode"]));
}

#[test]
fn sharing_schemes_say_what_they_need_beside_the_cache() {
    // One title, with a viewer each second and 10 s of its upper rendition stored.
    let flags = "plan - --ladder 8k,16k --requests-per-s 1 --cache 20kB --grain 1kB --scheme batch --transcode";
    let catalogue = "id,duration,views\nfilm,100,1\n";
    let plan = run(&format!("{flags} --json"), catalogue).json();
    // A suffix of 180 kB starts every 11 s, and is held for its last joiner, who is 9 s behind.
    assert_eq!(plan["relay_buffer_bytes"], 147_273);
    assert_near(&plan["transcodes"], 50.0);
    assert_eq!(plan["comparison"][5]["relay_buffer_bytes"], 147_273);
    for output in ["", "--report -"] {
        let text = run(&format!("{flags} {output}"), catalogue).text();
        assert!(
            text.contains("Relay buffer") && text.contains("147.3 kB"),
            "{text}"
        );
    }
}

#[test]
fn retention_moves_the_cache_to_the_openings_and_the_plan_is_saved() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("curve.csv"),
        "position,watching\n0%,100%\n50%,100%\n50%,10%\n",
    )
    .unwrap();
    let arguments = format!("{PLAN} --cache 150kB --retention curve.csv --out plan.json");
    run_in(folder.path(), &arguments, CATALOGUE.as_bytes()).text();
    let saved: Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("plan.json")).unwrap()).unwrap();
    assert_eq!(saved["format_version"], 1);
    assert_near(&saved["uncached_origin_bps"], 4.0 * 55.0 * 14e3);
    let opening =
        |rendition, bps| json!({"rendition": rendition, "bps": bps, "from_s": 0.0, "to_s": 50.0});
    assert_eq!(
        saved["titles"][0]["stored"],
        json!([opening(0, 8e3), opening(1, 16e3)])
    );
}

#[test]
fn no_scheme_is_worse_than_a_simpler_one() {
    for source in [
        "examples/access.log",
        "examples/catalogue.csv --requests-per-s 0.001 --grain 100MB",
        "examples/catalogue.csv --requests-per-s 0.001 --retention examples/retention.csv",
        "examples/catalogue.csv --ladder 100k,9M --shares 90,10 --retention examples/retention.csv",
    ] {
        for cache_bytes in [0, 20_000_000, 100_000_000, 5_000_000_000_u64] {
            let flags = format!("{source} --cache {cache_bytes} --scheme patch --transcode");
            let plan = run(&format!("plan {flags} --json"), "").json();
            let row = |index: usize| &plan["comparison"][index];
            let bps = |index| row(index)["origin_bps"].as_f64().unwrap();
            let [http, batch, batch_transcode, patch, patch_transcode] = [2, 4, 5, 6, 7];
            for (abler, simpler) in [
                (batch, http),
                (patch, batch),
                (batch_transcode, batch),
                (patch_transcode, patch),
                (patch_transcode, batch_transcode),
            ] {
                assert!(
                    bps(abler) <= bps(simpler) * (1.0 + 1e-9),
                    "{flags}: {}",
                    row(abler)
                );
            }
            assert_eq!(plan["origin_bps"], bps(patch_transcode));
            let titles = plan["titles"].as_array().unwrap().iter();
            let stored = titles.map(|title| title["stored"].as_array().unwrap());
            assert!(plan["transcode"] == false || stored.clone().all(|list| list.len() <= 1));
            let bits = |s: &Value| s["bps"].as_f64().unwrap() * s["to_s"].as_f64().unwrap();
            assert!(stored.flatten().map(bits).sum::<f64>() / 8.0 <= cache_bytes as f64 + 1.0);
        }
    }
}

#[test]
fn no_demand_no_cache_and_room_for_everything() {
    let origin =
        |cache, catalogue| run(&format!("plan - --json --cache {cache}"), catalogue).json();
    assert_eq!(
        origin("1GB", "id,duration,views\na,60,0\n")["cached_bytes"],
        0
    );
    let none = origin("0", CATALOGUE);
    assert_near(
        &none["origin_bps"],
        none["uncached_origin_bps"].as_f64().unwrap(),
    );
    let rows = origin("1TB", CATALOGUE)["comparison"].clone();
    assert!(
        rows.as_array().unwrap()[1..]
            .iter()
            .all(|row| row["origin_bps"] == 0.0)
    );
}

#[test]
fn bad_flags_are_named_and_write_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, cause) in [
        (
            "--ladder 1M,2M --shares 50,40",
            "--shares: must add up to 100 or to 1, not 90",
        ),
        ("--ladder 1M,2M --shares 100", "1 shares for 2 renditions"),
        ("--ladder 1M,2M --shares 50,NaN", "--shares[1]"),
        ("--ladder 1M,2M --shares -10,110", "--shares[0]"),
        ("--ladder 1M,1M", "--ladder[1]"),
        ("--requests-per-s inf", "--requests-per-s"),
        ("--transcode", "--transcode needs"),
        ("--grain 0", "grain"),
    ] {
        run_in(
            folder.path(),
            &format!("plan - --cache 1GB --out plan.json {flags}"),
            CATALOGUE.as_bytes(),
        )
        .fails(2, cause);
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
    run("plan -", CATALOGUE).fails(2, "--cache");
}

#[test]
fn notes_are_not_lost_when_the_plan_takes_standard_output() {
    let outcome = run("plan - --cache 1GB --out -", CATALOGUE);
    assert_eq!(outcome.json()["scheme"], "http");
    assert!(outcome.stderr.contains("Note: Assumed renditions"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(env!("CARGO_BIN_EXE_reelcache"));
    let output = command
        .args(["plan", "--json"])
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
