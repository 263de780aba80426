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

/// What stands above the first chart.
fn opening(html: &str) -> &str {
    html.split_once("</header>").unwrap().0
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
            "from 3.20 Gbit/s to 400 Mbit/s, a saving of 87.5 %.",
            "leaves 400 Mbit/s to the origin, 50.0 % less than storing the most popular titles whole.</h1>",
            "class=\"series accent\"/></svg>http",
            ">1.00 Mbit/s<",
            ">10 min<",
            "Origin traffic (Gbit/s)",
            "Cache size (MB)",
            ESCAPED,
            "<rect x=\"0.00\" width=\"100.00\"",
            "<rect x=\"0.00\" width=\"50.00\"",
            "points=\"0.00,20.00 ",
        ],
    );
    assert_has(
        opening(&html),
        &["Assumed that every viewer plays to the end"],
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
fn a_simulation_report_leads_with_what_any_proxy_can_run_and_compares_with_lru() {
    // Five titles are asked for again in a lower rendition, while the cache has room. Title 0 is
    // popular, and outlasts a scan under S3-FIFO but not under LRU.
    let mut trace = String::new();
    for title in [0, 0, 0].into_iter().chain(1..100).chain([0]) {
        trace += &format!("1791590400,{title},1,0,1000\n");
        if (1..=5).contains(&title) {
            trace += &format!("1791590401,{title},0,0,500\n");
        }
    }
    let html = page("simulate - --cache 20kB --policy transcode,s3fifo", &trace);
    assert_has(
        opening(&html),
        &[
            "from <bdi>standard input</bdi>",
            "s3fifo serves 2.8 % of the bytes without the origin, where LRU serves 1.9 %.</h1>",
            "With a transcoder, transcode would serve ",
            "Every cache starts empty",
            "1 s from 10 Oct 2026, 00:00 UTC",
        ],
    );
    assert_has(&html, &["class=\"series accent\"/></svg>s3fifo"]);
    assert_eq!(html.matches("Every cache starts empty").count(), 1);
}

#[test]
fn a_map_is_the_same_whatever_names_the_segments() {
    let map = |name: fn(u64, u64) -> u64| {
        let rows = (0..20).flat_map(|segment| [(0, segment), (1, segment)]);
        let rows =
            rows.map(|(lane, n)| format!("{n},a,{lane},{},{}\n", name(lane, n), 1000 << lane));
        let html = page(
            "simulate - --cache 15kB --policy lru --segment 2",
            &rows.collect::<String>(),
        );
        html[html.find("<figure class=\"map\">").unwrap()..html.rfind("</figure>").unwrap()]
            .to_owned()
    };
    let numbered = map(|_, n| n);
    assert_has(
        &numbered,
        &[
            "<rect x=\"75.00\" width=\"25.00\"",
            ">8.00 kbit/s<",
            ">40 s<",
        ],
    );
    assert_eq!(map(|_, n| (1 << 60) + n * 180_000 + n % 3 * 900), numbered);
    assert_eq!(map(|lane, n| n * [1009, 2003][lane as usize]), numbered);
}

#[test]
fn a_logs_doubts_come_first_and_its_own_hits_stand_beside_the_policies() {
    // Every title has one segment, which is a sign of a misreading.
    let line = |n: u32| {
        let status = ["HIT", "MISS", "MISS", "MISS"][n as usize % 4];
        format!(
            "{{\"time\":{},\"uri\":\"/t{n}/720p/seg1.ts\",\"status\":200,\"body_bytes_sent\":500000,\
             \"upstream_cache_status\":\"{status}\"}}\n",
            1_791_590_400 + n
        )
    };
    let log: String = (0..400).map(line).collect();
    let flags = "- --cache 1MB --url-pattern /{title}/{rendition}/seg{segment}.ts --segment 4";
    for command in ["plan", "simulate"] {
        let html = page(&format!("{command} {flags}"), &log);
        assert_has(
            html.split_once("<h1>").unwrap().0,
            &["may have been misread"],
        );
        assert_eq!(
            html.contains("today&#39;s cache served 25.0 %"),
            command == "simulate"
        );
    }
    let table = run(&format!("simulate {flags}"), &log).text();
    assert!(table.starts_with("Doubt: "), "{table}");
    let today = table
        .lines()
        .find(|line| line.contains("today (log)"))
        .unwrap();
    assert_has(today, &["0.2500", "150 MB"]);
}

#[test]
fn a_remainder_is_never_rounded_away() {
    let html = page(
        "simulate - --cache 1kB --policy lru",
        &"0,a,0,0,10\n".repeat(3000),
    );
    assert_has(opening(&html), &["lru serves &gt;99.9 %"]);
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
            "points=\"0.00,25.00 33.33,75.00 66.67,62.50 100.00,75.00 ",
            "y=\"0.00%\" dy=\"-5\" text-anchor=\"end\">the buffer&#39;s limit, 4 kB",
            "takes 5 kB. With nothing stored, the link would need 24.0 kbit/s.",
            "<tr class=\"chosen\"><th scope=\"row\">Optimal selective caching (osc)",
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
