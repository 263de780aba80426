//! Ladders from manifests.

use reelcache_ingest::{Input, Ladder, Result};

fn read(text: &str) -> Result<Ladder> {
    Ladder::read(Input::from_bytes("m", text)?)
}

fn rates(ladder: &Ladder) -> Vec<(f64, &str)> {
    ladder
        .renditions
        .iter()
        .map(|r| (r.bps, &*r.name))
        .collect()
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
        assert_eq!(
            rates(&read(&text).unwrap()),
            [(500e3, "sd.m3u8"), (2e6, "hd.m3u8")]
        );
    }
    let peaks = read(&MASTER.replace(", AVERAGE-BANDWIDTH=500000", "")).unwrap();
    assert_eq!(rates(&peaks), [(700e3, "sd.m3u8"), (2.6e6, "hd.m3u8")]);
    assert!(peaks.notes[0].contains("peak"));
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
    assert_eq!(rates(&ladder), [(500e3, "sd"), (2e6, "hd")]);
    assert_eq!(ladder.segment_s, Some(4.0));
    assert!(ladder.notes[0].contains("period 2"));
}

#[test]
fn sabre_json_is_in_kilobits() {
    let ladder = read(r#"{"segment_duration_ms": 3000, "bitrates_kbps": [230, 331]}"#).unwrap();
    assert_eq!(
        (rates(&ladder), ladder.segment_s),
        (vec![(230e3, "0"), (331e3, "1")], Some(3.0))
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
