//! `reelcache export`. What nginx makes of the map is tested in tests/proxies.

mod support;

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};
use support::{Outcome, run, run_in};

const SEGMENTS: &str =
    "--url-pattern /v/{title}/{rendition}/{segment}.ts --renditions lo,hi --segment 4s";

/// A stretch is a rendition, a start and an end.
fn title(id: &str, duration_s: f64, stretches: &[(usize, f64, f64)]) -> Value {
    let stored: Vec<_> = stretches
        .iter()
        .map(|(rendition, from, to)| json!({"rendition": rendition, "bps": 0, "from_s": from, "to_s": to}))
        .collect();
    json!({"id": id, "duration_s": duration_s, "requests_per_s": 1, "origin_bps": 0,
           "cached_bytes": 0, "stored": stored})
}

/// The renditions take 1,000 and 2,000 bytes a second.
fn plan(cache_bytes: u64, titles: &[Value]) -> String {
    json!({"format_version": 1, "scheme": "http", "transcode": false, "cache_bytes": cache_bytes,
           "ladder_bps": [8000, 16000], "shares": [0.5, 0.5], "origin_bps": 0,
           "uncached_origin_bps": 0, "cached_bytes": 0, "optimality_gap": 0, "titles": titles})
    .to_string()
}

fn export(plan: &str, options: &str) -> Outcome {
    run(&format!("export - {options}"), plan)
}

fn urls(plan: &str, options: &str) -> Vec<String> {
    let text = export(plan, &format!("{options} --warm -")).text();
    text.lines().map(String::from).collect()
}

#[test]
fn segments_are_numbered_named_and_padded() {
    let plan = plan(
        99_000,
        &[title("a", 10.0, &[(0, 0.0, 10.0), (1, 4.0, 8.0)])],
    );
    let options = "--url-pattern http://edge:81/my%20v/{title}_{rendition}_{segment:03}.m4s \
                   --renditions lo,hi --segment 4s --first-segment 1";
    let names = ["lo_001", "lo_002", "lo_003", "hi_002"];
    assert_eq!(
        urls(&plan, options),
        names.map(|name| format!("http://edge:81/my%20v/a_{name}.m4s"))
    );
}

#[test]
fn partly_covered_segments_go_in_best_first_while_they_fit() {
    let titles = [
        title("a", 40.0, &[(0, 0.0, 5.0)]),
        title("b", 40.0, &[(0, 0.0, 3.0)]),
    ];
    assert_eq!(urls(&plan(7_999, &titles), SEGMENTS), ["/v/a/lo/0.ts"]);
    assert_eq!(
        urls(&plan(8_000, &titles), SEGMENTS),
        ["/v/a/lo/0.ts", "/v/b/lo/0.ts"]
    );
}

#[test]
fn the_selection_agrees_with_a_count_of_seconds() {
    let (mut titles, mut whole, mut touched) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
    // Every choice of stored seconds, in titles of up to ten.
    for id in 2..2048_u32 {
        let seconds: Vec<bool> = (0..id.ilog2()).map(|bit| id >> bit & 1 == 1).collect();
        let stored = seconds
            .iter()
            .enumerate()
            .filter(|(_, is_stored)| **is_stored);
        let stretches: Vec<_> = stored
            .map(|(at, _)| (1, at as f64, at as f64 + 1.0))
            .collect();
        titles.push(title(&id.to_string(), seconds.len() as f64, &stretches));
        for (segment, seconds) in seconds.chunks(4).enumerate() {
            let url = format!("/v/{id}/hi/{segment}.ts");
            whole.extend((!seconds.contains(&false)).then(|| url.clone()));
            touched.extend(seconds.contains(&true).then_some(url));
        }
    }
    for (cache_bytes, expected) in [(0, whole), (1 << 40, touched)] {
        assert_eq!(
            BTreeSet::from_iter(urls(&plan(cache_bytes, &titles), SEGMENTS)),
            expected
        );
    }
}

#[test]
fn slices_have_the_ranges_that_nginx_asks_for() {
    let plan = plan(99_000, &[title("a", 5.0, &[(1, 0.0, 5.0)])]);
    let options = "--url-pattern /{title}-{rendition}.mp4 --renditions lo,hi --slice 4KiB";
    let ranges = ["0-4095", "4096-8191", "8192-12287"];
    assert_eq!(
        urls(&plan, options),
        ranges.map(|range| format!("/a-hi.mp4 bytes={range}"))
    );
    let map = export(&plan, options).text();
    assert!(map.contains("slice 4096;") && map.contains(r#""/a-hi.mp4 bytes=4096-8191" "#));
}

#[test]
fn titles_stay_text() {
    let plan = plan(99_000, &[title(r#"é "$x"; \%41"#, 4.0, &[(0, 0.0, 4.0)])]);
    assert_eq!(
        urls(&plan, SEGMENTS),
        ["/v/%C3%A9%20%22%24x%22%3B%20%5C%2541/lo/0.ts"]
    );
    let entry = r#""/v/é \"$x\"; \\%41/lo/0.ts" "/v/é \"${reelcache_usd}x\"; \\%41/lo/0.ts\n";"#;
    assert!(export(&plan, SEGMENTS).text().contains(entry));
}

#[test]
fn the_previous_plan_gives_what_has_left() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::write(
        path("old"),
        plan(99_000, &[title("a", 12.0, &[(0, 0.0, 12.0)])]),
    )
    .unwrap();
    fs::write(
        path("new"),
        plan(99_000, &[title("a", 12.0, &[(0, 0.0, 4.0), (1, 0.0, 4.0)])]),
    )
    .unwrap();
    let export = |options: &str| {
        run_in(
            folder.path(),
            &format!("export new {SEGMENTS} {options}"),
            b"",
        )
    };

    export("--map map --warm warm --previous missing --left left").fails(2, "missing");
    export("--map new").fails(2, "new: --map would overwrite this input");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);

    let summary = export("--map map --previous old --left left").text();
    assert!(
        summary.contains("Segments in the plan: 2, about 12 kB"),
        "{summary}"
    );
    assert_eq!(
        fs::read_to_string(path("left")).unwrap(),
        "/v/a/lo/1.ts\n/v/a/lo/2.ts\n"
    );
}

#[test]
fn bad_input_is_named() {
    let of = |id: &str, stretch| plan(1, &[title(id, 1e9, &[stretch])]);
    let good = of("a", (0, 0.0, 4.0));
    for (plan, cause) in [
        (good.replace("http", "patch"), "--scheme http"),
        (of("a", (2, 0.0, 4.0)), "titles[0].stored[0].rendition"),
        (of("a", (0, 9.0, 4.0)), "titles[0].stored[0]: 9 s to 4 s"),
        (of("a", (0, 0.0, 1e9)), "more than 10,000,000 objects"),
        (of("a\nb", (0, 0.0, 4.0)), "control character"),
        (of("../a", (0, 0.0, 4.0)), "titles[0].id"),
        (of(&"$".repeat(500), (0, 0.0, 4.0)), "too long for nginx"),
    ] {
        export(&plan, SEGMENTS).fails(2, cause);
    }
    for (options, cause) in [
        ("/{title}/{segment} --segment 4s", "needs {rendition}"),
        (
            "/{title}/{rendition}/{segment} --segment 4s",
            "8 kbit/s, 16 kbit/s; --renditions must",
        ),
        (
            "/{title}/{rendition}/{segment} --segment 4s --renditions a,a",
            "--renditions[1]",
        ),
        ("/{title}/{segment} --segment 0", "--segment: must be"),
        ("/{title}/{segment} --slice 1M", "names a whole file"),
        ("/*/{title}/{segment} --segment 4s", "a * stands for"),
        ("/{title}/{segment}?a=1 --segment 4s", "no query"),
        ("/{title}/{segment}", "needs --segment, or --slice"),
    ] {
        export(&good, &format!("--url-pattern {options}")).fails(2, cause);
    }
}
