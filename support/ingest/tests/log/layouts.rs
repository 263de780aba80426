//! What the URLs of a whole log show of titles, renditions and other tracks.

use std::collections::BTreeSet;

use super::*;

/// One viewer for each stream plays 12 segments, numbered in place of `#`.
fn played(streams: &[(String, u64)]) -> String {
    let mut text = String::new();
    for (viewer, (url, bytes)) in (0..).zip(streams) {
        let url = url.replace("SESSION", &(1_716_892_166 + 977 * viewer).to_string());
        for n in 0..12 {
            let url = (url.replace("#TIME", &(n * 360_000).to_string()))
                .replace("#PADDED", &format!("{n:02}"))
                .replace('#', &n.to_string());
            text += &line(viewer, viewer * 100 + 4 * n, &url, 200, *bytes);
        }
    }
    text
}

fn alike(urls: &[&str]) -> String {
    played(&Vec::from_iter(urls.iter().map(|&url| (url.into(), 1000))))
}

fn titles(rows: &[Row]) -> Vec<&str> {
    let mut titles: Vec<_> = rows.iter().map(|row| &*row.1).collect();
    titles.dedup();
    titles
}

fn objects(rows: &[Row]) -> BTreeSet<(&str, u32, u32)> {
    rows.iter().map(|row| (&*row.1, row.2, row.3)).collect()
}

fn with_pattern(pattern: &str) -> LogOptions {
    let mut options = LogOptions::default();
    options.patterns = vec![pattern.parse().unwrap()];
    options
}

#[test]
fn packagers_keep_their_ladders_and_lose_their_audio() {
    #[rustfmt::skip]
    let layouts = [
        ("/vod/TITLE/stream_INDEX#.ts", "", ""),
        ("/vod/TITLE/stream_INDEX#PADDED.ts", "", "/vod/{title}/stream_{rendition:1}{segment}.ts"),
        ("/vod/TITLE/hls/TITLE_INDEX_#PADDED.ts", "", ""),
        ("/vod/TITLE/TITLE_Ott_Avc_Aac_16x9_640xHEIGHTp_30Hz_0.RATEMbps_qvbr_#.ts", "", ""),
        ("/c/TITLE/video/HEIGHT_RATE/dash/segment_#.m4s", "/c/TITLE/audio/1_stereo/dash/segment_#.m4s", ""),
        ("/hls/HEIGHTp/TITLE/seg#.ts", "/hls/audio/TITLE/seg#.ts", ""),
        ("/vod/TITLE/HEIGHTp/seg#.ts", "/vod/TITLE/audio_english/seg#.ts", ""),
        ("/vod/TITLE_HEIGHTp_#.m4s", "/vod/TITLE_audio_#.m4s", ""),
        ("/vod/TITLE-streamINDEX-#.m4s", "", ""),
        ("/vod/TITLE/video/avc1/INDEX/seg-#.m4s", "/vod/TITLE/audio/en/mp4a.40.2/seg-#.m4s", ""),
        ("/vod/TITLE/video/avc1/INDEX/seg-#.m4s", "/vod/TITLE/audio/en/mp4a.40.2/seg-#.m4s", "/vod/{title}/{rendition}/seg-{segment}.m4s"),
        ("/live/TITLE/media-ucabdb101_wSESSION_bRATE_#.ts", "", ""),
        ("/vod/TITLE/chunk_ctvideo_cfm4s_ridp0va0brRATE_cs#TIME_wSESSION_mpd.m4s", "/vod/TITLE/chunk_ctaudio_cfm4s_ridp0aa0br128000_cs#TIME_wSESSION_mpd.m4s", ""),
    ];
    for (video, audio, pattern) in layouts {
        let mut streams = Vec::new();
        for title in ["dune", "heat", "dune"] {
            streams.extend((!audio.is_empty()).then(|| (audio.replace("TITLE", title), 64)));
            for (index, (height, rate)) in [(360, 200_000), (720, 400_000), (1080, 800_000)]
                .into_iter()
                .enumerate()
            {
                let url = (video.replace("TITLE", title))
                    .replace("INDEX", &index.to_string())
                    .replace("HEIGHT", &height.to_string())
                    .replace("RATE", &rate.to_string());
                streams.push((url, rate));
            }
        }
        let options = match pattern {
            "" => LogOptions::default(),
            _ => with_pattern(pattern),
        };
        let (rows, summary) = read_with(&[&played(&streams)], &options).unwrap();
        let left_out = Vec::from_iter((!audio.is_empty()).then_some(("audio", 36)));
        assert_eq!(reasons(&summary), left_out, "{video}");
        assert_eq!(
            (rows[0].0, objects(&rows).len(), titles(&rows).len()),
            (0.0, 72, 3),
            "{video}"
        );
        for (n, row) in (0..).zip(&rows) {
            assert_eq!((row.2, row.3), (n / 12 % 3, n % 12), "{video}");
        }
    }
}

#[test]
fn different_videos_stay_apart() {
    for urls in [
        &["/vod/queen_720p_#.ts", "/vod/queen-live_360p_#.ts"][..],
        &["/hls/live_720p_#.ts", "/hls/stream_720p_#.ts"],
        &[
            "/vod/1000_720p_#.ts",
            "/vod/1001_720p_#.ts",
            "/vod/1002_360p_#.ts",
        ],
        &[
            "/shows/friends/1/seg#.ts",
            "/shows/friends/2/seg#.ts",
            "/shows/friends/3/seg#.ts",
        ],
        &["/live/stream1/#.ts", "/live/stream2/#.ts"],
        &["/v/id=1/#.ts", "/v/id=2/#.ts"],
        &["/v/clip_w12345_#.ts", "/v/clip_w67890_#.ts"],
        &["/v/a-b/#.ts", "/v/a_b/#.ts"],
    ] {
        assert_eq!(titles(&read(&alike(urls)).0).len(), urls.len(), "{urls:?}");
    }
    let episodes = alike(&["/friends/1/#.ts", "/friends/2/#.ts"]);
    let notes = read(&episodes).1.notes.concat();
    assert!(
        notes.contains("by the pattern /friends/{title}/{segment}.ts"),
        "{notes}"
    );
    let mut options = LogOptions::default();
    options.renditions = vec!["1".into(), "2".into()];
    assert_eq!(
        titles(&read_with(&[&episodes], &options).unwrap().0),
        ["friends"]
    );
}

#[test]
fn words_of_a_title_do_not_name_a_track() {
    let names = [
        "audi-a4-review",
        "audio-mixing-101",
        "how-to-add-captions",
        "best-header-goals",
        "git-init-tutorial",
        "video-editing",
    ];
    for layout in [
        "/vod/T/seg#.ts",
        "/vod/T/T_800k_#.ts",
        "/vod/T_720p_#.ts",
        "/audio/T/720p/#.ts",
    ] {
        let urls = names.map(|name| (layout.replace('T', name), 1000));
        assert_eq!(titles(&read(&played(&urls)).0), names, "{layout}");
    }
}

#[test]
fn doubts_are_told_with_the_flag_that_settles_them() {
    let dash = [(0, 400_000), (2, 64_000), (1, 900_000), (2, 64_000)];
    let dash = dash.map(|(n, bytes)| (format!("/a/chunk-stream{n}-#.m4s"), bytes));
    let doubts = read(&played(&dash)).1.doubts;
    assert!(
        doubts[0].message.contains("stream2-0.m4s") && doubts[0].message.contains("--renditions")
    );
    assert_eq!(read(&played(&dash[..3])).1.doubts, []);

    let signed = ["a", "b", "c"].map(|n| format!("/s/cfcd208495d565ef66e7d{n}/1800000000/a/#.ts"));
    let doubts = read(&alike(&signed.each_ref().map(|url| &**url))).1.doubts;
    assert!(doubts[0].message.contains("write it as * in --url-pattern"));

    let ids = line(1, 0, "/a/1.ts", 200, 9) + &line(1, 0, "/a/1716892166.ts", 200, 9);
    let error = Audience::read(inputs(&[&ids]), &LogOptions::default(), None).unwrap_err();
    let error = error.to_string();
    assert!(
        error.contains("(a.log, line 1)") && error.contains("--url-pattern"),
        "{error}"
    );
}

#[test]
fn segments_named_by_date_are_numbered_across_the_hour() {
    for day in ["20260305T", "20260305"] {
        let times = ["195952", "195956", "200000", "200004"];
        let text = times.map(|time| line(1, 0, &format!("/news/{day}{time}.ts"), 200, 9));
        assert_eq!(
            Vec::from_iter(read(&text.concat()).0.iter().map(|row| row.3)),
            [0, 1, 2, 3]
        );
    }
}

#[test]
fn signatures_are_in_no_note_or_title() {
    let text = alike(&[
        "/exp=1~hmac=SECRET/vod/a/720p/#.ts",
        "/exp=1~hmac=SECRET/vod/a/audio/#.ts",
        "/SECRET0123456789abcdef/poster#.jpg",
        "/aB-cD_SECRET-eF_gH-iJ/film.mp4",
    ]) + "192.0.2.1 - - \"GET /token%3DSECRET/a/1.ts";
    for options in [
        LogOptions::default(),
        with_pattern("/{title}/{rendition}/{segment}.ts"),
    ] {
        let read = read_with(&[&text], &options).unwrap();
        assert!(
            read.0.len() == 12 && !format!("{read:?}").contains("SECRET"),
            "{:?}",
            read.1
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 512,
        ..ProptestConfig::default()
    })]

    #[test]
    fn distinct_paths_are_distinct_objects(paths in prop::collection::btree_map(
        "/((a|live|seg|720p|hd|v1|1|2|1000)[/_-]){1,3}0?[0-9]?[0-9][.](ts|m4s)",
        1_u64..5,
        1..80,
    )) {
        let lines = paths.iter().map(|(path, size)| line(1, 0, path, 200, 1000 * size));
        let (rows, _) = read(&lines.collect::<String>());
        prop_assert_eq!(objects(&rows).len(), paths.len());
    }
}
