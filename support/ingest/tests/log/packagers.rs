//! Seeded logs in the layouts of real packagers and sites are read rightly, with no flag and no doubt.

use reelcache_ingest::SegmentPace;

use super::service::{COMBINED, SEGMENT_S, Service, found, log, truth};
use super::*;

/// The video's URLs, and perhaps the audio's. Each row is tried on demand and live.
pub const LAYOUTS: &str = "
    /vod/<title>/<height>p/seg<n>.ts
    /<title>/stream_<index><n>.ts
    /<title>/<height>p<n>.ts
    /<title>/chunk-stream<index>-<padded>.m4s   /<title>/chunk-stream3-<padded>.m4s
    /hls/<title>_<quality>/<n>.ts
    /live/<title>_<quality>-<n>.ts?hls_ctx=<token>
    /hls/<guid>/<index>-<padded>.ts
    /videos/<guid>/hls1/main/<n>.ts?VideoCodec=h264&VideoBitrate=<kbps>000&PlaySessionId=<token>
    /ch/<title>/part-<n>-<part>-s<height>-v.m4s   /ch/<title>/part-<n>-<part>-s0-a.m4s
    /<title>/<height>p/<file>_video1_seg<n>.mp4   /<title>/audio/<file>_audio2_seg<n>.mp4
    /vod/smil:<title>.smil/<title>_<height>p.mp4-n_<n>_0_0.ts?nimblesessionid=<session>
    /app/<title>/seg_<index>_<n>_video_<id>_llhls.m4s   /app/<title>/seg_3_<n>_audio_<id>_llhls.m4s
    /<title>/tracks-v<index>a1/2026/03/05/<hour>/<minute>/<second>-06000.ts
    /hls/<title>/<height>p/video_<ticks>.m4s   /hls/<title>/audio_<ticks>.m4s
    /<title>.ism/QualityLevels(<kbps>000)/Fragments(video=<ticks>)   /<title>.ism/QualityLevels(128000)/Fragments(audio=<ticks>)
    /<title>.ism/dash/<title>-video_eng=<measured>-<ticks>.dash   /<title>.ism/dash/<title>-audio_eng=64008-<ticks>.dash
    /<title>.ism/<title>-audio=128000-video=<kbps>000-<n>.ts
    /vod/<title>/chunk_ctvideo_cfm4s_ridp0va0br<measured>_cs<ticks>_w<session>_mpd.m4s
    /vod/smil:<title>.smil/media_w<session>_b<measured>_<n>.ts
    /vod/mp4:<title>_<height>p.mp4/media_w<session>_<n>.ts
    /hls/<title>_,360,720,1080,.mp4.urlset/seg-<n>-f<index>-v1-a1.ts
    /out/v1/<guid>/index_<index>_<n>.ts?m=<id>
    /out/v1/<guid>/index_video_<index>_0_<n>.mp4   /out/v1/<guid>/index_audio_3_0_<n>.mp4
    /<guid>/video/<height>/seg_<n>.mp4?p=<token>&s=<nonce>   /<guid>/audio/128/seg_<n>.mp4
    /<id>/sep/video/<file>/chop/segment-<n>.m4s   /<id>/sep/audio/<file>/chop/segment-<n>.m4s
    /<token>/<session>/vod/<title>/<height>p/<n>.ts
    /vod/<title>/<token>/<kbps>k/<n>.ts
    /s/<nonce>/<title>/<height>p/<n>.ts
    /<token>/live/<title>/media_w<session>_b<kbps>000_<n>.ts
    /vod/<title>/<index>/seg_<session>_<n>.ts
    /vod/<title>/<device>/<n>.m4s   /vod/<title>/<device>/<n>.m4s
    /vod/<title>/<index>/<ticks>.m4s   /vod/<title>/<index>/<ticks>.m4s
    /<device>/<title>/<n>.ts
    /<title>/<height>p/<n>-<hash>.ts
    /<title>/<height>p/<hash>_<n>.ts
    /<title>/<kbps>/<tens>/<n>.ts
    /<title>/<height>p/<n>/video.ts
    /<title>/<n>_<index>.m4s   /<title>/<n>_<index>.m4s
    /<title>/l_<index>_<ticks>_<n>.ts
    /<title>/<height>p/seg<n>.<part>.m4s
    /live/<title>/<quality>/<clock>.ts
    /live/<title>_<kbps>_20260305T<hour><minute><second>.ts
    /live/<title>/<height>p/rec-2026-03-05-<hour>-<minute>-<second>.ts
    /shows/<id>/<height>p/<title>_<padded>.ts
    /stream/<title>/<n>.ts?token=<token>&quality=<device>
    /videoplayback?id=<guid>&itag=13<index>&sq=<n>&sig=<token>
    /LiveApp/streams/<title>_<height>p<kbps>kbps0000<padded>.ts
    /hls/<index>/stream-<id>-<n>.ts
    /hls/<title>/<index>_3/<ticks>_<end>.ts?tkn=<session>
    /dash/<title>_<quality>-<ticks>.m4v   /dash/<title>-<ticks>.m4a
    /live/<title>_<height>/2026-03-05/<hour>/<minute>-<second>_<n>.ts
    /hds/<title>_<kbps>Seg1-Frag<n>
    /sec(<token>)/frag(<n>)/video/<id>_mp4_h264_aac_<quality>.ts
    /<title>/<title>_<height>p_<padded>.ts
    /<title>/video/avc1/<index>/seg-<n>.m4s   /<title>/audio/en/mp4a.40.2/seg-<n>.m4s
    /<title>/<title>_<index>_<n>.m4s   /<title>/<title>_<index>_<n>.m4s
    /<guid>/<file>/<n>.ts
    /<title>/segment_ctvideo_ridp0va0br<kbps>000_cs<ticks>_w<session>_mpd.m4s
    /<title>/hls/segment.ts?n=<n>&id=<token>&profile=<index>
    /api/<id>/<height>/segments/<n>
    /<title>/<height>p_<kbps>k/<title>_<height>p_<n>.ts";

/// What is wrong with the reading, by itself or by the patterns that it prints.
fn fault(service: &Service, video: &str, audio: &str) -> Option<String> {
    let fetches = service.play(video, audio);
    let text = log(&fetches, COMBINED, 200);
    let (rows, summary) = match read_with(&[&text], &LogOptions::default()) {
        Ok(read) => read,
        Err(error) => return Some(format!("{video}: {error}")),
    };
    let segment_s = SEGMENT_S as f64 / if video.contains("<part>") { 3.0 } else { 1.0 };
    let mut options = LogOptions::default();
    let printed = summary
        .notes
        .iter()
        .filter_map(|note| note.split("by the pattern ").nth(1)?.split(' ').next());
    options.patterns = printed.map(|pattern| pattern.parse().unwrap()).collect();
    let again = found(&read_with(&[&text], &options).unwrap().0);
    let got = (found(&rows), again, summary.segment_s, summary.doubts.len());
    let wanted = (truth(&fetches), truth(&fetches), Some(segment_s), 0);
    let patterns = Vec::from_iter(options.patterns.iter().map(UrlPattern::to_string));
    (got != wanted).then(|| {
        format!(
            "{video}, seed {}: {got:?}, not {wanted:?}, by {patterns:?}",
            service.seed
        )
    })
}

#[test]
fn layouts_are_read_by_how_viewers_behave() {
    let mut faults = Vec::new();
    for (row, first_seed) in LAYOUTS.trim().lines().zip((0..).step_by(2)) {
        let (video, audio) = row.trim().split_once("   ").unwrap_or((row.trim(), ""));
        for (seed, is_live) in (first_seed..).zip([false, true]) {
            faults.extend(fault(&Service { seed, is_live }, video, audio));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn broken_transfers_and_other_packagers_in_the_log_change_nothing() {
    let service = Service::on_demand(7);
    let mut fetches = service.play("/vod/<title>/<height>p/seg<n>.ts", "");
    let mut other = service.play("/dash/<title>/chunk-stream<index>-<padded>.m4s", "");
    for fetch in &mut other {
        fetch.client += 20;
        fetch.object = fetch
            .object
            .map(|(title, rendition, count)| (title + 3, rendition, count));
    }
    fetches.extend(other);
    let wanted = truth(&fetches);
    // The first three viewers take all of the lowest rendition, so its sizes are known.
    for fetch in fetches
        .iter_mut()
        .filter(|fetch| fetch.client == 9 && fetch.object.unwrap().2 < 3)
    {
        fetch.bytes /= 3;
    }
    let (rows, summary) = read(&log(&fetches, COMBINED, 200));
    let got = found(&rows);
    assert_eq!(
        (got.0, got.2, got.3, got.4),
        (wanted.0, wanted.2, wanted.3, wanted.4)
    );
    assert_eq!(summary.doubts, []);
}

#[test]
fn viewers_behind_one_address_do_not_join_titles() {
    for (seed, is_live) in [(1, false), (2, true)] {
        let mut fetches = Service { seed, is_live }.play("/vod/<id>/<index>/<n>.ts", "");
        for fetch in &mut fetches {
            // Sizes that are all alike give no help either.
            (fetch.client, fetch.bytes) = (1, 500_000 << fetch.object.unwrap().1);
        }
        let (rows, summary) = read(&log(&fetches, COMBINED, 200));
        assert_eq!((found(&rows), summary.doubts), (truth(&fetches), vec![]));
    }
}

#[test]
fn each_listed_byte_range_is_a_segment() {
    for (seed, (video, audio)) in (0..).zip([
        ("/hls/<guid>/<file>-<height>-fragmented.mp4", ""),
        ("/movies/<title>_<kbps>.mp4", "/movies/<title>_<kbps>.mp4"),
        ("/v/<id>/DASH_<height>.mp4", "/v/<id>/DASH_audio.mp4"),
        ("/<title>/<quality>/main.ts", ""),
    ]) {
        let fetches = Service::on_demand(seed).play(video, audio);
        let (rows, summary) = read(&log(&fetches, &format!("{COMBINED} \"$http_range\""), 206));
        assert_eq!(
            (found(&rows), summary.segment_s),
            (truth(&fetches), Some(6.0)),
            "{video}"
        );
        assert_eq!(
            (rows.iter().map(|row| row.3).max(), summary.doubts),
            (Some(25), vec![]),
            "{video}"
        );
    }
}

#[test]
fn a_progressive_file_is_cut_into_slices() {
    const MIB: u64 = 1 << 20;
    let request = |client, start: u64, bytes| {
        let text = line(client, client, "/films/dune.mp4", 206, bytes);
        text.replace('\n', &format!(" bytes={start}-\n"))
    };
    let text = request(1, 0, 5 * MIB / 2)
        + &request(2, MIB + 9, MIB / 2)
        + &line(3, 3, "/films/dune.mp4", 200, 9);
    let (rows, summary) = read(&text);
    let slices = Vec::from_iter(rows.iter().map(|row| (row.3, row.4)));
    assert_eq!(
        slices,
        [(0, MIB), (1, MIB), (2, MIB / 2), (1, MIB), (0, MIB)]
    );
    assert_eq!((summary.lines, summary.used_lines), (3, 3));
}

#[test]
fn bursts_and_crowds_do_not_hide_the_segment_length() {
    // Viewers start every 2 s, have no names, and fetch 6 s segments three at a time.
    let viewing = |viewer: u64| (0..60).map(move |n| (2 * viewer + n / 3 * 18 + n % 3, n));
    let mut requests = Vec::from_iter((0..50).flat_map(viewing));
    requests.sort_unstable();
    let mut pace = SegmentPace::default();
    for (second, segment) in requests {
        pace.add(second as f64, 0, 1, segment);
    }
    assert_eq!(pace.segment_s(), Some(6.0));
}
