//! Ladders from manifests.

use reelcache_ingest::{Input, Ladder, Result};

fn read(text: &str) -> Result<Ladder> {
    Ladder::read(Input::from_bytes("m", text)?)
}

const MASTER: &str = r#"#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="stereo",NAME="en",URI="stereo.m3u8"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="text",NAME="en",URI="text.m3u8"
#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=90000,URI="keys.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=2900000,AVERAGE-BANDWIDTH=2300000,CODECS="avc1.64001f,ec-3",AUDIO="surround"
hd.m3u8?token=1
#EXT-X-STREAM-INF:BANDWIDTH=2600000,AVERAGE-BANDWIDTH=2000000,CODECS="avc1.64001f,mp4a.40.2",AUDIO="stereo"
hd.m3u8?token=1
#EXT-X-STREAM-INF:BANDWIDTH=700000, AVERAGE-BANDWIDTH=500000

sd.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=64000,CODECS="mp4a.40.5"
radio.m3u8
"#;

#[test]
fn a_master_playlist_gives_each_video_stream_once() {
    for text in [
        MASTER.into(),
        format!("\u{feff}{}", MASTER.replace('\n', " \r\n")),
    ] {
        assert_eq!(read(&text).unwrap().rates_bps, [500e3, 2e6]);
    }
    let peaks = read(&MASTER.replace(", AVERAGE-BANDWIDTH=500000", "")).unwrap();
    assert_eq!(peaks.rates_bps, [700e3, 2.6e6]);
    assert!(peaks.notes[0].contains("peak"));
}

#[test]
fn audio_is_left_out_even_without_codecs() {
    for (video, thin_url, is_video) in [
        (",RESOLUTION=640x360", "64k.m3u8", false),
        ("", "video/audio/64k.m3u8", false),
        ("", "audio=24000-video=40000.m3u8", true),
        ("", "64k.m3u8", true),
    ] {
        let stream = "#EXT-X-STREAM-INF:BANDWIDTH";
        let text = format!("#EXTM3U\n{stream}=800000{video}\na\n{stream}=64000\n{thin_url}\n");
        let ladder = read(&text).unwrap();
        assert_eq!(ladder.rates_bps.contains(&64e3), is_video, "{text}");
        assert!(ladder.notes[0].contains(thin_url));
    }
}

#[test]
fn an_audio_group_in_the_query_makes_no_new_rendition() {
    let stream =
        |bps, group| format!("#EXT-X-STREAM-INF:BANDWIDTH={bps},AUDIO=\"{group}\"\nv?a={group}\n");
    let text = stream(800_000, "aac") + &stream(900_000, "ec3");
    assert_eq!(read(&text).unwrap().rates_bps, [800e3]);
}

#[test]
fn a_dash_manifest_gives_the_video_of_its_main_period() {
    let ladder = read(
        r#"<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" mediaPresentationDuration="PT10M">
  <Period><AdaptationSet mimeType="video/mp4"><Representation id="ad" bandwidth="9"/></AdaptationSet></Period>
  <Period start="PT30S">
    <AdaptationSet contentType="audio"><Representation id="a" bandwidth="96000"/></AdaptationSet>
    <AdaptationSet mimeType="image/jpeg"><Representation id="t" width="9" bandwidth="9"/></AdaptationSet>
    <AdaptationSet contentType="video">
      <EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode" value="1"/>
      <Representation id="keys" bandwidth="50000"/>
    </AdaptationSet>
    <AdaptationSet>
      <SegmentTemplate timescale="600"><SegmentTimeline><S d="9"/><S d="2400" r="99"/></SegmentTimeline></SegmentTemplate>
      <Representation id="hd" mimeType="video/mp4" bandwidth="2000000"/>
      <Representation id="sd" mimeType="video/mp4" bandwidth="500000"/>
    </AdaptationSet>
  </Period>
</MPD>"#,
    )
    .unwrap();
    assert_eq!(ladder.rates_bps, [500e3, 2e6]);
    assert_eq!(ladder.segment_s, Some(4.0));
    assert!(ladder.notes[0].contains("period 2"));
}

#[test]
fn streams_are_merged_only_if_they_differ_in_audio_alone() {
    let stream = |bps, more, url| format!("#EXT-X-STREAM-INF:BANDWIDTH={bps},{more}\n{url}\n");
    let (low, high) = (r#"AUDIO="low""#, r#"AUDIO="high""#);
    let larger = r#"AUDIO="high",RESOLUTION=1280x720"#;
    for (first_url, second, second_url, count) in [
        ("v?quality=low", high, "v?quality=high", 2),
        ("v?a=low", larger, "v?a=high", 2),
        ("v?a=low&q=lowest", high, "v?a=high&q=highest", 2),
        ("v?audio=low&q=1", high, "v?audio=high&q=1", 1),
        (
            "Manifest(video,audiotrack=low)",
            high,
            "Manifest(video,audiotrack=high)",
            1,
        ),
    ] {
        let text = stream(500_000, low, first_url) + &stream(900_000, second, second_url);
        assert_eq!(read(&text).unwrap().rates_bps.len(), count, "{text}");
    }
}

#[test]
fn an_unknown_codec_is_video_only_with_a_picture() {
    for (codecs, has_size, is_video) in [
        ("iamf.000.000.Opus", false, false),
        ("new1.2", false, false),
        ("new1.2,mp4a.40.2", true, true),
        ("vvc1.1.L51", false, true),
    ] {
        let (resolution, width) = match has_size {
            true => (",RESOLUTION=9x9", r#"width="9""#),
            false => ("", ""),
        };
        let hls = format!(
            "#EXT-X-STREAM-INF:BANDWIDTH=2000000,CODECS=\"avc1.64001f\"\nv\n\
             #EXT-X-STREAM-INF:BANDWIDTH=768000,CODECS=\"{codecs}\"{resolution}\nx\n"
        );
        let dash = format!(
            r#"<MPD><Period><AdaptationSet mimeType="application/mp4">
                 <Representation bandwidth="2000000" codecs="avc1.64001f"/>
                 <Representation bandwidth="768000" codecs="{codecs}" {width}/>
               </AdaptationSet></Period></MPD>"#
        );
        for text in [hls, dash] {
            assert_eq!(
                read(&text).unwrap().rates_bps.contains(&768e3),
                is_video,
                "{text}"
            );
        }
    }
}

fn segment_s([period, set, stream]: [&str; 3]) -> Option<f64> {
    let text = format!(
        r#"<MPD><Period>{period}<AdaptationSet mimeType="video/mp4">{set}
           <Representation bandwidth="9">{stream}</Representation></AdaptationSet></Period></MPD>"#
    );
    read(&text).unwrap().segment_s
}

#[test]
fn each_dash_attribute_comes_from_the_lowest_level_that_has_it() {
    for kind in ["SegmentTemplate", "SegmentList"] {
        let scale = |ticks| format!(r#"<{kind} timescale="{ticks}"/>"#);
        let duration = |ticks| format!(r#"<{kind} duration="{ticks}"/>"#);
        let timeline =
            format!(r#"<{kind}><SegmentTimeline><S d="60"/></SegmentTimeline></{kind}>"#);
        for levels in [
            [&*scale(10), &duration(60), ""],
            [&duration(60), "", &scale(10)],
            [&scale(10), &duration(1), &duration(60)],
            [&scale(1), &timeline, &scale(10)],
            [&duration(1), &scale(10), &timeline],
        ] {
            assert_eq!(segment_s(levels), Some(6.0), "{levels:?}");
        }
    }
}

#[test]
fn a_timeline_gives_its_usual_segment() {
    for entries in [
        r#"<S d="4040"/><S d="3960"/><S d="4080"/><S d="3920"/><S d="4000"/><S d="400"/>"#,
        r#"<S d="3000" r="1"/><S d="6000"/><S d="10"/>"#,
        r#"<S d="500"/><S d="4000" r="-1"/>"#,
        r#"<S t="0" d="3000" r="-1"/><S t="9000" d="5000" r="2"/>"#,
        r#"<S d="4000" r="9"/><S d="700"/><S d="4000" r="9"/>"#,
        r#"<S d="8000" k="2" r="5"/>"#,
    ] {
        let template = format!(
            r#"<SegmentTemplate timescale="1000"><SegmentTimeline>{entries}</SegmentTimeline></SegmentTemplate>"#
        );
        assert_eq!(segment_s(["", &template, ""]), Some(4.0), "{entries}");
    }
}

#[test]
fn a_period_without_a_start_follows_the_one_before() {
    let period = |attributes, bps| {
        format!(
            r#"<Period {attributes}><AdaptationSet contentType="video"><Representation bandwidth="{bps}"/></AdaptationSet></Period>"#
        )
    };
    let (film, advert) = (period(r#"duration="PT10M""#, 5), period("", 9));
    let text = format!(r#"<MPD mediaPresentationDuration="PT11M">{film}{advert}</MPD>"#);
    assert_eq!(read(&text).unwrap().rates_bps, [5.0]);
}

#[test]
fn sabre_json_is_in_kilobits() {
    let ladder = read(r#"{"segment_duration_ms": 3000, "bitrates_kbps": [230, 331]}"#).unwrap();
    assert_eq!(
        (ladder.rates_bps, ladder.segment_s),
        (vec![230e3, 331e3], Some(3.0))
    );
}

#[test]
fn files_with_no_ladder_say_so() {
    for (text, cause) in [
        ("#EXTM3U\n#EXTINF:4,\n0.ts\n", "media playlist"),
        (
            &MASTER.replace("=700000", "=fast"),
            "line 9: this stream has no BANDWIDTH",
        ),
        (
            &MASTER.replace("sd.m3u8", ""),
            "line 9: this stream has no URL",
        ),
        ("<MPD><Period/></MPD>", "holds no ladder"),
        ("<html></html>", "not a DASH manifest"),
        ("<MPD><Period>", "not well-formed"),
        (&"<a b='/>'><!--</a>-->".repeat(100_000), "nest"),
        (&"<a/>".repeat(2_000_001), "XML tags"),
        (&format!("<MPD {}/>", "a='' ".repeat(300)), "attributes"),
        ("300k,750k", "neither"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
