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
        ("300k,750k", "neither"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
