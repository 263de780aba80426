//! MP4 files and ffprobe's listings. `media/make.sh` makes the samples.

use reelcache_ingest::{FrameOptions, FrameTrace, Input, Result};

fn path(name: &str) -> String {
    format!("{}/tests/media/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn read(name: &str) -> FrameTrace {
    FrameTrace::read(Input::open(path(name)).unwrap(), &FrameOptions::default()).unwrap()
}

fn parse(bytes: &[u8]) -> Result<FrameTrace> {
    FrameTrace::read(Input::from_bytes("v", bytes)?, &FrameOptions::default())
}

#[test]
fn mp4_files_agree_with_ffprobe_packet_for_packet() {
    for name in ["plain", "fragmented", "chained"] {
        let trace = read(&format!("{name}.mp4"));
        let offsets = trace.offsets.as_ref().unwrap();
        let packets = (0..offsets.len()).map(|i| {
            let flags = if trace.keyframes[i] { "K_" } else { "__" };
            format!("{},{},{flags}\n", trace.sizes_bytes[i], offsets[i])
        });
        let expected = std::fs::read_to_string(path(&format!("{name}.packets"))).unwrap();
        assert_eq!(packets.collect::<String>(), expected, "{name}");
        assert_eq!((trace.fps, trace.notes.len()), (24.0, 0));
    }
}

#[test]
fn ffprobe_listings_give_the_frames_of_the_file() {
    let file = read("plain.mp4");
    for name in ["packets.csv", "packets.json", "frames.csv", "both.csv"] {
        assert_eq!(read(name), file, "{name}");
    }
    assert_eq!(read("plain.packets").offsets, file.offsets);

    let displayed = read("frames.txt");
    assert_eq!((displayed.fps, displayed.keyframes), (24.0, file.keyframes));
    assert!(displayed.notes[0].contains("B frames"));
}

#[test]
fn b_frames_move_after_the_frame_they_need() {
    let trace = parse(b"frame,900,I\nframe,1,B\nframe,2,B\nframe,50,P\nframe,3,B\n").unwrap();
    assert_eq!(trace.sizes_bytes, [900, 50, 1, 2, 3]);
}

#[test]
fn a_timestamp_before_the_size_is_not_taken_for_it() {
    let trace = parse(b"0,900,K_\n512,40,__\n1024,50,__\n").unwrap();
    assert_eq!(
        (trace.sizes_bytes, trace.offsets),
        (vec![900, 40, 50], None)
    );
}

#[test]
fn a_cut_off_mp4_gives_a_byte_offset() {
    let whole = std::fs::read(path("plain.mp4")).unwrap();
    for length in (8..whole.len()).step_by(7) {
        let error = parse(&whole[..length]).unwrap_err();
        assert!(error.to_string().contains(", byte "), "{error}");
    }
}

#[test]
fn an_index_that_claims_billions_of_frames_is_refused() {
    let mut file = std::fs::read(path("plain.mp4")).unwrap();
    let last = |file: &[u8], kind: &[u8]| file.windows(4).rposition(|w| w == kind).unwrap();
    let at = last(&file, b"stsz");
    file[at + 8..at + 16].copy_from_slice(&[0, 0, 0, 1, 255, 255, 255, 255]);
    assert!(
        parse(&file)
            .unwrap_err()
            .to_string()
            .contains("more frames")
    );
}

/// `fragmented.mp4` as its initialisation segment and its two fragments.
fn segments() -> [Vec<u8>; 3] {
    let file = std::fs::read(path("fragmented.mp4")).unwrap();
    let start = |at: usize| {
        [b"moof", b"mfra"]
            .iter()
            .any(|kind| file[at + 4..].starts_with(*kind))
    };
    let starts: Vec<_> = (0..file.len() - 8).filter(|&at| start(at)).collect();
    [0..starts[0], starts[0]..starts[1], starts[1]..starts[2]].map(|part| file[part].to_vec())
}

#[test]
fn fragments_are_played_in_the_order_of_their_times() {
    let (whole, [init, first, second]) = (read("fragmented.mp4"), segments());
    let swapped = parse(&[&*init, &second, &first].concat()).unwrap();
    assert_eq!(
        (&swapped.sizes_bytes, swapped.fps),
        (&whole.sizes_bytes, 24.0)
    );
    assert_eq!(
        swapped.offsets.unwrap()[0],
        whole.offsets.unwrap()[0] + second.len() as u64
    );
    assert!(swapped.notes[0].contains("out of order"));

    let error = parse(&[&*init, &first, &second, &first].concat()).unwrap_err();
    assert!(
        error.to_string().contains("both hold the video at 0 s"),
        "{error}"
    );

    // The video is the second track. Its time is in 64 bits, at 12,288 ticks a second.
    let mut late = second;
    let time = late.windows(4).rposition(|it| it == b"tfdt").unwrap() + 8;
    late[time + 5] += 3;
    let gapped = parse(&[init, first, late].concat()).unwrap();
    assert_eq!((gapped.sizes_bytes, gapped.fps), (whole.sizes_bytes, 24.0));
    assert!(
        gapped.notes[0].contains("Gaps: 1, of 16 s"),
        "{:?}",
        gapped.notes
    );
}

#[test]
fn a_cover_is_not_taken_for_the_video_and_slides_may_be_slow() {
    // Its cover is the enabled track.
    let trace = read("slides.mov");
    assert_eq!((trace.sizes_bytes.len(), trace.fps), (3, 0.25));
    assert_eq!(trace.notes, ["Read track 2, one of 2 video tracks."]);
    let listing = parse(b"packet,0.000000,900,K_\npacket,4.000000,40,__\n").unwrap();
    assert_eq!(listing.fps, 0.25);
}

#[test]
fn compact_sizes_are_read_and_a_reference_to_another_file_is_refused() {
    let mut file = std::fs::read(path("plain.mp4")).unwrap();
    let last = |file: &[u8], kind: &[u8]| file.windows(4).rposition(|w| w == kind).unwrap();
    let (expected, at) = (read("plain.mp4"), last(&file, b"stsz"));
    let sizes = (expected.sizes_bytes.iter()).flat_map(|&size| (size as u16).to_be_bytes());
    file[at..at + 4].copy_from_slice(b"stz2");
    file[at + 11] = 16;
    file.splice(at + 16..at + 16 + 2 * expected.sizes_bytes.len(), sizes);
    assert_eq!(parse(&file).unwrap(), expected);

    let flags = last(&file, b"url ") + 7;
    file[flags] = 0;
    assert!(
        parse(&file)
            .unwrap_err()
            .to_string()
            .contains("in another file")
    );
}

#[test]
fn listings_without_video_sizes_say_what_to_run() {
    for text in [
        r#"{"streams": []}"#,
        r#"{"packets": [{"flags": "K_"}]}"#,
        r#"{"packets": [{"stream_index": 0, "size": "1"}, {"stream_index": 1, "size": "1"}]}"#,
    ] {
        let error = parse(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains("run: ffprobe"), "{error}");
    }
}
