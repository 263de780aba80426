//! `--report`.

mod support;

use std::fs;

use support::{run, run_in};

const HOSTILE: &str = "<script>alert('x&y')</script>";
const ESCAPED: &str = "&lt;script&gt;alert(&#39;x&amp;y&#39;)&lt;/script&gt;";

/// The page of a command, checked to stand alone, with its non-breaking spaces made plain.
#[track_caller]
fn page(arguments: &str, stdin: &str) -> String {
    let html = run(&format!("{arguments} --report -"), stdin).text();
    assert!(html.starts_with("<!doctype html>") && html.ends_with("</html>\n"));
    for banned in ["<script", "src=", "href=", "url(", "NaN", "inf%", "inf,"] {
        assert!(!html.contains(banned), "{banned} in {html}");
    }
    html.replace('\u{a0}', " ")
}

#[track_caller]
fn assert_has(html: &str, parts: &[&str]) {
    for part in parts {
        assert!(html.contains(part), "{part} is not in {html}");
    }
}

#[test]
fn a_plan_report_has_the_finding_a_curve_for_each_scheme_and_a_map() {
    // Each title is 100 MB, and the cache holds one and a half.
    let catalogue = format!("id,duration,rate\n{HOSTILE},800,3\nb,800,1\n");
    let html = page("plan - --cache 150MB --ladder 1M", &catalogue);
    assert_has(
        &html,
        &[
            "from 3.20 Gbit/s to 400 Mbit/s, a saving of 87.5 %.</h1>",
            "Origin traffic (Gbit/s)",
            "Cache size (MB)",
            ESCAPED,
            "<rect x=\"0.00\" width=\"100.00\"",
            "<rect x=\"0.00\" width=\"50.00\"",
            "points=\"0.00,20.00 ",
        ],
    );
    assert_eq!(html.matches("<polyline").count(), 7);
}

#[test]
fn a_simulation_report_shows_what_the_best_policy_holds() {
    let rows = [(0, 0), (1, 1), (2, 2), (3, 3), (4, 3)]
        .map(|(time, segment)| format!("{time},{HOSTILE},0,{segment},1000\n"));
    let trace = format!("time,title,rendition,segment,bytes\n{}", rows.concat());
    assert_has(
        &page("simulate - --cache 2kB,4kB --policy belady,lru", &trace),
        &[
            "With a cache of 2 kB, lru serves 20.0 % of the bytes",
            "Fetched from the origin (kB)",
            "The policies at 4 kB",
            ESCAPED,
            "<rect x=\"50.00\" width=\"50.00\"",
        ],
    );
}

#[test]
fn a_stage_report_shows_the_buffer_over_time() {
    // The link brings 1,000 bytes a frame, and as much before the first.
    let frames = "bytes,key\n3000,1\n500,0\n500,0\n1000,0\n";
    assert_has(
        &page("stage - --fps 1 --bandwidth 8k --buffer 4kB", frames),
        &[
            "With 40.0 % of this video in the cache (2 kB)",
            "Buffer level (kB)",
            "Playing time (s)",
            "points=\"0.00,0.00 33.33,66.67 66.67,50.00 100.00,66.67 ",
        ],
    );
}

#[test]
fn empty_cases_still_make_a_page() {
    page("plan - --cache 0", "id,duration,views\na,60,0\n");
    page(
        "plan - --cache 9PB --scheme scalable",
        "id,duration,views\na,60,1\n",
    );
    page("stage - --bandwidth 0 --buffer 1kB", "bytes\n0\n");
    page("simulate - --cache 0", "0,1,0,0,0\n");
}

#[test]
fn a_report_is_written_beside_the_table_and_never_over_the_input() {
    let folder = tempfile::tempdir().unwrap();
    let catalogue = "id,duration,views\na,60,1\n";
    fs::write(folder.path().join("c.csv"), catalogue).unwrap();
    let plan = |to: &str| {
        run_in(
            folder.path(),
            &format!("plan c.csv --cache 1MB --report {to}"),
            b"",
        )
    };
    assert!(plan("r.html").text().contains("Origin traffic"));
    assert!(
        fs::read_to_string(folder.path().join("r.html"))
            .unwrap()
            .contains("<h1>")
    );
    plan("./c.csv").fails(2, "would overwrite");
    plan("missing/r.html").fails(2, "cannot write");
    assert_eq!(
        fs::read_to_string(folder.path().join("c.csv")).unwrap(),
        catalogue
    );
}
