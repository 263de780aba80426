//! Access logs: formats, URLs and replies.

mod damage;
mod doubts;
mod formats;
mod layouts;
mod lines;
mod packagers;
mod service;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reelcache_ingest::{Audience, Demand, Input, Log, LogOptions, LogSummary, Result, UrlPattern};

type Row = (f64, String, u32, u32, u64);

fn inputs<'a>(files: &'a [&str]) -> impl Iterator<Item = Result<Input>> + 'a {
    files.iter().map(|&text| Input::from_bytes("a.log", text))
}

fn read_with(files: &[&str], options: &LogOptions) -> Result<(Vec<Row>, LogSummary)> {
    let mut log = Log::read(inputs(files), options)?;
    let requests: Vec<_> = log.by_ref().collect::<Result<_>>()?;
    let name = |id| log.titles().name(id).into_owned();
    let rows = requests
        .iter()
        .map(|r| (r.time_s, name(r.title), r.rendition, r.segment, r.bytes));
    Ok((rows.collect(), log.summary().clone()))
}

fn read(text: &str) -> (Vec<Row>, LogSummary) {
    read_with(&[text], &LogOptions::default())
        .unwrap_or_else(|error| panic!("{text:.300}: {error}"))
}

fn line(client: u32, second: u32, url: &str, status: u32, bytes: u64) -> String {
    let time = format!(
        "05/Mar/2026:{:02}:{:02}:{:02} +0000",
        second / 3600,
        second / 60 % 60,
        second % 60
    );
    format!(
        "192.0.2.{client} - - [{time}] \"GET {url} HTTP/1.1\" {status} {bytes} \"-\" \"Player/1\"\n"
    )
}

fn reasons(summary: &LogSummary) -> Vec<(&str, u64)> {
    let mut groups: Vec<_> = summary
        .left_out
        .iter()
        .map(|group| (group.reason, group.lines))
        .collect();
    groups.sort_unstable();
    groups
}

#[test]
fn every_format_gives_the_same_request() {
    let start = line(1, 0, "/vod/a/360p/seg0.ts", 200, 10);
    for text in [
        r#"192.0.2.1 - - [05/Mar/2026:01:00:07 +0100] "GET /vod/b/720p/seg3.ts?t=\"x\" HTTP/2.0" 200 500"#,
        r#"host nginx[812]: 2001:db8::1 - ann [2026-03-05T00:00:07Z] "GET /vod/b/720p/seg3.ts HTTP/1.1" 200 500 "-" "-""#,
        r#"192.0.2.1 - - [05/Mar/2026:00:00:07 +0000] "GET http://cdn.example:6081/vod/%62/720p/seg3.ts HTTP/1.1" 200 500 "-" "-""#,
        "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip cs-method cs-uri-stem sc-status sc-content-len\r\n\
         2026-03-05\t00:00:07\tAMS1\t934\t192.0.2.1\tGET\t/vod/b/720p/seg3.ts\t200\t500\r\n",
        r#"{"time_local":"05\/Mar\/2026:00:00:07 +0000","request":"GET \/vod\/b\/720p\/seg3.ts HTTP\/1.1","status":"200","bytes_sent":"780","body_bytes_sent":"500"}"#,
        r#"{"ts":1772668807.0,"request":{"method":"GET","uri":"/vod/b/720p/seg3.ts","headers":{"url":"x"}},"size":500,"status":200}"#,
        r#"{"EdgeStartTimestamp":1772668807000000000,"ClientRequestURI":"/vod/b/720p/seg3.ts","EdgeResponseStatus":200,"EdgeResponseBytes":500}"#,
    ] {
        assert!(
            Log::recognises(&mut Input::from_bytes("a", text).unwrap()).unwrap(),
            "{text}"
        );
        let (rows, summary) = read_with(&[text, &start], &LogOptions::default()).unwrap();
        assert_eq!(rows[1], (7.0, "b".into(), 1, 3, 500), "{text}");
        assert_eq!((summary.lines, summary.used_lines), (2, 2));
    }
    for table in [
        "time,title,rendition,segment,bytes\n1,1,1,1,1\n",
        "id,duration,views\n\"a [1]\",2,3",
    ] {
        assert!(!Log::recognises(&mut Input::from_bytes("a", table).unwrap()).unwrap());
    }
}

#[test]
fn unusual_json_keys_can_be_named() {
    let text = r#"{"at":5,"file":"/a/1.ts","code":200,"sent":9}"#;
    let mut options = LogOptions::default();
    assert!(
        read_with(&[text], &options)
            .unwrap_err()
            .to_string()
            .contains("--columns")
    );
    options.keys = "time=at,url=file,status=code,bytes=sent".parse().unwrap();
    assert_eq!(
        read_with(&[text], &options).unwrap().0,
        [(0.0, "a".into(), 0, 1, 9)]
    );
}

#[test]
fn usual_urls_are_taken_apart() {
    for (url, low, high) in [
        ("/vod/T/R/seg12.ts", "360p", "1080p60"),
        ("/vod/T/R/12.m4s", "video6", "video1"),
        ("/vod/T/R/fileSequence12.ts", "low", "hi"),
        ("/vod/T/R/segment_00012.mp4", "0", "1"),
        ("/vod/T/stream_R/data12.ts", "1", "0"),
        ("/vod/T/R/T_R_0012.ts", "640x360", "1280x720"),
        ("/vod/T/index_R_00012.ts", "0", "1"),
        ("/vod/T_R_012.ts", "360p", "720p"),
        ("/vod/T/chunk-streamR-00012.m4s", "1", "0"),
        ("/vod/T/seg-12-fR-v1-a1.ts", "1", "2"),
        ("/vod/T_R.mp4/seg-12-v1-a1.ts", "360p", "720p"),
        ("/vod/T/media_wR9_bR_12.ts", "300000", "800000"),
        ("/vod/T/T-audio=128000-video=R-12.ts", "300000", "800000"),
        ("/vod/T/video_12_Rbps.mp4", "300000", "800000"),
        ("/vod/T/segment12_R_av.ts", "0", "1"),
        (
            "/exp=R~hmac=5f/vod/T/Rk/12.ts;jsessionid=R?token=R",
            "300",
            "800",
        ),
    ] {
        let request = |title, rendition, bytes| {
            line(
                1,
                0,
                &url.replace('T', title).replace('R', rendition),
                200,
                bytes,
            )
        };
        let text = [
            request("dune", high, 90),
            request("dune", low, 10),
            request("up", high, 80),
        ];
        let (rows, _) = read(&text.concat());
        let found: Vec<_> = rows.iter().map(|row| (&*row.1, row.2, row.3)).collect();
        assert_eq!(
            found,
            [("dune", 1, 12), ("dune", 0, 12), ("up", 1, 12)],
            "{url}"
        );
    }
}

#[test]
fn titles_are_not_mistaken_for_renditions() {
    let urls = [
        "/vod/123/seg1.ts",
        "/vod/high-noon/seg1.ts",
        "/vod/x/a.ts/1.ts",
        "/vod/x/a.ts/1.m4s",
    ];
    let (rows, _) = read(&urls.map(|url| line(1, 0, url, 200, 9)).concat());
    let titles: Vec<_> = rows.iter().map(|row| &row.1).collect();
    assert_eq!(titles, ["123", "high-noon", "x/a.ts/#.ts", "x/a.ts/#.m4s"]);

    let many = (100..140).map(|id| line(1, 0, &format!("/clips/{id}/seg1.ts"), 200, id));
    assert_eq!(
        read(&many.collect::<String>()).0[39],
        (0.0, "139".into(), 0, 1, 139)
    );
}

#[test]
fn each_line_is_used_or_has_a_reason() {
    let mut text = line(1, 0, "/t/720p/1.ts", 200, 900);
    for url in [
        "/t/master.m3u8",
        "/t/manifest.mpd",
        "/t/audio/en/mp4a/seg-1.m4s",
        "/t/1.aac",
        "/t/A48/1.m4s",
        "/t/seg-1-a1.ts",
        "/t/1.vtt",
        "/t/720p/init.mp4",
        "/t/init-stream0.m4s",
        "/t/t-video=300000.dash",
        "/t/iframes_720p/1.ts",
        "/poster.jpg?secret",
        "/t/film.mp4",
        "/clips/1001.mp4",
    ] {
        text += &line(1, 0, url, 200, 5);
    }
    for (status, bytes) in [(304, 0), (302, 9), (404, 9), (503, 9), (499, 0), (200, 0)] {
        text += &line(1, 0, "/t/720p/2.ts", status, bytes);
    }
    text += &line(1, 0, "/t/720p/2.ts", 200, 9).replace("GET", "HEAD");
    text += "\n192.0.2.1 - - [05/Mar/20";
    let (rows, summary) = read(&text);
    assert_eq!((rows.len(), summary.used_lines, summary.lines), (1, 1, 23));
    assert_eq!(
        reasons(&summary),
        [
            ("aborted", 2),
            ("audio", 4),
            ("error", 2),
            ("init", 3),
            ("key_frames_only", 1),
            ("malformed", 1),
            ("not_get", 1),
            ("not_modified", 1),
            ("not_video", 1),
            ("playlist", 2),
            ("redirect", 1),
            ("subtitles", 1),
            ("whole_file", 2),
        ]
    );
    let described = format!("{summary:?}");
    assert!(described.contains("a.log, line 24") && !described.contains("secret"));
}

#[test]
fn partial_transfers_count_as_requests_for_the_whole_segment() {
    let (rows, summary) = read(
        &[
            line(1, 0, "/t/1.ts", 200, 100),
            line(2, 1, "/t/1.ts", 200, 5000),
            line(3, 2, "/t/1.ts", 206, 10),
            line(4, 3, "/t/2.ts", 206, 2048),
            line(4, 3, "/t/2.ts", 206, 2048),
            line(4, 4, "/t/2.ts", 206, 77),
            line(5, 5, "/t/3.ts", 206, 777),
            line(5, 6, "/t/3.ts", 206, 777),
        ]
        .concat(),
    );
    let sizes: Vec<_> = rows.iter().map(|row| row.4).collect();
    assert_eq!(sizes, [5000, 5000, 5000, 4173, 777, 777]);
    assert_eq!(reasons(&summary), [("further_range", 2)]);
    assert!(summary.notes[0].ends_with(": 1.") && summary.notes[1].ends_with(": 4."));
}

#[test]
fn segments_named_by_time_are_numbered() {
    let request = |time: u64| line(1, 0, &format!("/t/t-video=300000-{time}.dash"), 200, 9);
    for start in [0, 1 << 50] {
        let (rows, _) = read(
            &[0, 2400, 4790, 7200, 14400]
                .map(|time| request(start + time))
                .concat(),
        );
        assert_eq!(
            rows.iter().map(|row| row.3).collect::<Vec<_>>(),
            [0, 1, 2, 3, 6]
        );
    }
}

#[test]
fn patterns_and_rendition_lists_override_the_guesses() {
    let urls = [
        "/k1/a/b.mobile.7",
        "/k2/a/b.tv.7",
        "/k3/a/b.radio.7",
        "/k4/a/b.m3u8",
        "/other/1.ts",
    ];
    let text = urls.map(|url| line(1, 0, url, 200, 9)).concat();
    let mut options = LogOptions::default();
    options.patterns = vec![
        "https://cdn.example/*/{title}.{rendition}.{segment}"
            .parse()
            .unwrap(),
    ];
    options.renditions = vec!["tv".into(), "mobile".into()];
    let (rows, summary) = read_with(&[&text], &options).unwrap();
    assert_eq!(
        rows,
        [(0.0, "a/b".into(), 1, 7, 9), (0.0, "a/b".into(), 0, 7, 9)]
    );
    assert_eq!(
        reasons(&summary),
        [("playlist", 1), ("unlisted", 1), ("unmatched", 1)]
    );
}

#[test]
fn bad_patterns_and_useless_logs_are_errors() {
    for pattern in [
        "/{title}/1.ts",
        "/{title}{segment}",
        "/{name}/{segment}",
        "/{title}/{segment",
        "/{title}/{segment:0}",
    ] {
        assert!(pattern.parse::<UrlPattern>().is_err(), "{pattern}");
    }
    let hard: UrlPattern = "/x{title}a*a*a*a*a*a*a*a{segment}".parse().unwrap();
    assert_eq!(hard.matches(&format!("/{}1", "a".repeat(5000))), None);
    for (text, cause) in [
        ("", "empty"),
        ("hello\n", "a.log, line 1: no line is in a known log format"),
        (
            "#Fields: date time cs-uri-stem\n",
            "line 1: the log's #Fields lack sc-status",
        ),
        (&line(1, 0, "/a.bin", 200, 9), "\"/a.bin\""),
    ] {
        let error = read_with(&[text], &LogOptions::default())
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn an_audience_has_the_popularity_shares_and_retention_of_its_log() {
    // Viewers start a minute apart. Segments last 6 s, and half the viewers leave half way.
    let viewings = [
        ("a", 2, 100),
        ("a", 1, 50),
        ("a", 2, 50),
        ("a", 2, 100),
        ("b", 1, 100),
        ("b", 2, 50),
    ];
    let mut text = String::new();
    for (viewer, (title, level, segments)) in (0..).zip(viewings) {
        for n in 0..segments {
            let url = format!("/vod/{title}/v{level}/{}.m4s", n + 1);
            text += &line(viewer, viewer * 60 + n * 6, &url, 200, level * 750_000);
        }
    }
    let audience = Audience::read(inputs(&[&text]), &LogOptions::default(), None).unwrap();
    let near = |found: f64, expected: f64| {
        assert!((found - expected).abs() < 1e-9, "{found} for {expected}")
    };
    let span_s = 4.0 * 60.0 + 99.0 * 6.0;
    assert_eq!(
        (audience.catalogue.demand, audience.catalogue.titles.len()),
        (Demand::RequestsPerS, 2)
    );
    for (title, viewings) in audience.catalogue.titles.iter().zip([4.0, 2.0]) {
        near(title.duration_s, 600.0);
        near(title.demand, viewings / span_s);
    }
    let ladder: Vec<_> = audience
        .renditions
        .iter()
        .map(|r| (r.bps, r.share))
        .collect();
    assert_eq!(ladder, [(1e6, 1.0 / 3.0), (2e6, 2.0 / 3.0)]);
    let mut start_s = 0.0;
    for section in audience.retention.sections(600.0) {
        near(section.reach, if start_s < 299.0 { 1.0 } else { 0.5 });
        start_s += section.duration_s;
    }
    near(start_s, 600.0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 64,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_pattern_matches_what_it_formats(
        title in "[a-zé_0-9]{1,6}(/[a-z_0-9]{1,6})?",
        rendition in "[a-z0-9]{1,5}",
        segment in 0_u64..1 << 60,
    ) {
        for pattern in [
            "/vod/{title}/{rendition}/seg{segment}.ts",
            "{title}_{rendition}_{segment:05}.m4s",
            "/{rendition}/{title}/{rendition}-{segment}",
        ] {
            let pattern: UrlPattern = pattern.parse().unwrap();
            let url = pattern.format(&title, &rendition, segment).unwrap();
            let parts = pattern.matches(&url).unwrap();
            prop_assert_eq!((parts.title, parts.rendition, parts.segment), (&*title, &*rendition, segment));
        }
    }

    #[test]
    fn shuffled_files_give_the_requests_in_order_of_time(
        requests in prop::collection::vec((0_u32..50, 0_u32..9, 0_u32..3, 0_u32..20), 2..60),
    ) {
        let size = |rendition: u32, segment: u32| u64::from(1000 * (rendition + 1) + segment);
        let lines: Vec<_> = (requests.iter())
            .map(|&(time, t, r, s)| line(1, time, &format!("/vod/{t}/{r}/seg{s}.ts"), 200, size(r, s)))
            .collect();
        let (one, other) = lines.split_at(lines.len() / 2);
        let (rows, _) = read_with(&[&one.concat(), &other.concat()], &LogOptions::default()).unwrap();

        let mut sorted = requests;
        sorted.sort_by_key(|request| request.0);
        let expected: Vec<Row> = (sorted.iter())
            .map(|&(time, t, r, s)| (f64::from(time - sorted[0].0), t.to_string(), r, s, size(r, s)))
            .collect();
        prop_assert_eq!(rows, expected);
    }
}
