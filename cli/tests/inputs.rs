//! The commands on an operator's own files: logs, manifests, spreadsheets and media.

mod support;

use std::fs;
use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};
use support::{assert_near, root, run, run_in};

const RENDITIONS: [&str; 5] = ["240p", "360p", "480p", "720p", "1080p"];

/// Writes a synthetic trace, and the same requests as two logs, the older one compressed.
fn write_traffic(folder: &Path) -> Vec<[f64; 5]> {
    let trace = run(
        "simulate --workload players --requests 6000 --write-trace -",
        "",
    )
    .text();
    fs::write(folder.join("trace.csv"), &trace).unwrap();
    let rows: Vec<[f64; 5]> = (trace.lines().skip(1))
        .map(|row| {
            Vec::from_iter(row.split(',').map(|cell| cell.parse().unwrap()))
                .try_into()
                .unwrap()
        })
        .collect();
    let line = |&[time, title, rendition, segment, bytes]: &[f64; 5]| {
        let (hour, minute, second) = (time as u32 / 3600, time as u32 / 60 % 60, time % 60.0);
        let start = format!(
            "::1 - - [05/Mar/2026:{hour:02}:{minute:02}:{second:09.6} +0000] \"GET /vod/{title}"
        );
        format!(
            "{start}/{}/seg{segment}.ts?token={time} HTTP/1.1\" 200 {bytes} \"-\" \"-\"\n\
             {start}/index.m3u8 HTTP/1.1\" 200 90 \"-\" \"-\"\n",
            RENDITIONS[rendition as usize]
        )
    };
    let [older, newer] =
        [&rows[..3000], &rows[3000..]].map(|rows| rows.iter().map(line).collect::<String>());
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(older.as_bytes()).unwrap();
    fs::write(folder.join("a.log.1.gz"), gzip.finish().unwrap()).unwrap();
    fs::write(folder.join("a.log"), newer).unwrap();
    rows
}

#[test]
fn logs_simulate_as_the_trace_that_made_them() {
    let folder = tempfile::tempdir().unwrap();
    write_traffic(folder.path());
    let simulate = |files: &str| {
        let flags = "--cache 300MB --policy lru,s3fifo,belady,layered --json";
        run_in(folder.path(), &format!("simulate {files} {flags}"), b"").json()
    };
    let trace = simulate("trace.csv");
    assert!(trace["results"][0]["byte_hit_ratio"].as_f64().unwrap() > 0.0);
    for flags in ["", "--url-pattern /vod/{title}/{rendition}/seg{segment}.ts"] {
        let logs = simulate(&format!("a.log.1.gz a.log {flags}"));
        assert_eq!(logs["results"], trace["results"]);
        assert_eq!(
            logs["log"],
            json!({"doubts": [], "lines": 12000, "used_lines": 6000, "left_out": {"playlist": 6000}})
        );
    }
}

#[test]
fn a_plan_from_logs_starts_from_their_traffic() {
    let folder = tempfile::tempdir().unwrap();
    let rows = write_traffic(folder.path());
    let plan = |flags: &str| {
        run_in(
            folder.path(),
            &format!("plan a.log a.log.1.gz --cache 1GB {flags}"),
            b"",
        )
    };
    let logged_bps =
        8.0 * rows.iter().map(|row| row[4]).sum::<f64>() / (rows[5999][0] - rows[0][0]);
    let top_share = rows.iter().filter(|row| row[2] == 4.0).count() as f64 / 6000.0;
    for flags in ["--json", "--json --segment 6s"] {
        let planned = plan(flags).json();
        assert_near(&planned["uncached_origin_bps"], logged_bps);
        assert_near(&planned["shares"][4], top_share);
    }
    let given = plan("--json --ladder 5M,4M,3M,2M,1M").json();
    assert_near(&given["shares"][4], top_share);
    assert_near(&given["ladder_bps"][4], 5e6);
    assert!(plan("").text().contains("Used 6,000 of 12,000 log lines."));
    plan("a.log").fails(2, "a.log: it is given twice");
    plan("--url-pattern /x/{title}/{segment}").fails(2, "URLs that match no pattern");
}

#[test]
fn a_manifest_stands_for_its_rates() {
    let folder = tempfile::tempdir().unwrap();
    let master = "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=2000000\nb.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=500000\na.m3u8\n";
    fs::write(folder.path().join("master.m3u8"), master).unwrap();
    fs::write(
        folder.path().join("media.m3u8"),
        "#EXTM3U\n#EXTINF:4,\n0.ts\n",
    )
    .unwrap();
    let trace = b"time,title,rendition,segment,bytes\n0,a,1,0,9\n";
    for command in ["plan", "simulate - --cache 1MB"] {
        let with = |ladder: &str| {
            run_in(
                folder.path(),
                &format!("{command} --json --ladder {ladder}"),
                trace,
            )
        };
        assert_eq!(
            with("master.m3u8").json()["ladder_bps"],
            json!([500e3, 2e6])
        );
        with("media.m3u8").fails(2, "holds no ladder");
        with("missing.mpd").fails(2, "missing.mpd: cannot open");
        with("1M,fast").fails(2, "--ladder[1]");
    }
}

#[test]
fn an_unusual_spreadsheet_plans_as_a_clean_one() {
    let plan = |flags: &str, text: &str| run(&format!("plan - --cache 1GB --json {flags}"), text);
    let clean = plan("", "id,duration,views\na,1500,9000\nb,600,20\n").json();
    let saved = "Bericht\nNr;Dauer;Abrufe\na;1.500;9000\nx;?;1\nb;600;20\n";
    let columns = "--columns id=Nr,duration=Dauer,views=Abrufe";
    plan("", saved).fails(2, "--columns");
    plan(columns, saved).fails(2, "--decimal");
    plan(&format!("{columns} --decimal comma"), saved).fails(2, "line 4");
    let read = plan(&format!("{columns} --decimal comma --skip-bad-rows"), saved).json();
    assert_eq!(read["titles"], clean["titles"]);
    assert_eq!(read["notes"][1], "Skipped 1 bad row in all.");
}

#[test]
fn frame_sizes_can_be_bits() {
    let stage = |flags: &str| {
        run(
            &format!("stage - --bandwidth 1M --buffer 1MB --json {flags}"),
            "size\n800\n80\n",
        )
        .json()
    };
    assert_eq!(stage("")["total_bytes"], 880);
    assert_eq!(stage("--size-unit bits")["total_bytes"], 110);
}

#[test]
fn an_mp4_gets_byte_ranges_that_cover_its_frames() {
    let media = "support/ingest/tests/media/fragmented";
    let staged = run(
        &format!("stage {media}.mp4 --bandwidth 5k --buffer 1kB --startup 0 --json"),
        "",
    )
    .json();
    let bytes_in = |ranges: &Value| -> Vec<u64> {
        let number = |value: &Value| value.as_u64().unwrap();
        let ranges = ranges.as_array().unwrap().iter();
        ranges
            .flat_map(|range| number(&range["start"])..number(&range["end"]))
            .collect()
    };
    let stored = bytes_in(&staged["byte_ranges"]["store"]);
    assert!(!stored.is_empty() && staged["cached_bytes"] == stored.len());

    let mut planned = [stored, bytes_in(&staged["byte_ranges"]["fetch"])].concat();
    planned.sort_unstable();
    let packets = fs::read_to_string(root().join(format!("{media}.packets"))).unwrap();
    let listed = packets.lines().flat_map(|packet| {
        let number = |column| {
            packet
                .split(',')
                .nth(column)
                .unwrap()
                .parse::<u64>()
                .unwrap()
        };
        number(1)..number(1) + number(0)
    });
    assert_eq!(planned, listed.collect::<Vec<_>>());
}
