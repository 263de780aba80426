//! `reelcache filter` on a synthetic SVC stream.

mod support;

use support::run_in;

/// 32 frames with a base slice and two quality layers. Returns it whole, and its base alone.
/// With a power of two, the last frame is the first to lose a layer.
fn stream() -> (Vec<u8>, Vec<u8>) {
    let unit = |head: &[u8], bytes: usize| [&[0, 0, 1], head, &vec![0x88; bytes]].concat();
    let sequence_set = [0x67, 0x42, 0x00, 0x0a, 0xf8, 0x41, 0xa2];
    let mut whole = [unit(&sequence_set, 0), unit(&[0x68, 0xce, 0x38, 0x80], 0)].concat();
    let mut base = whole.clone();
    for frame in 0..32 {
        let slice = [
            unit(&[0x6e, 0xc0, 0x80, 0x07], 1),
            unit(&[0x65], 40 + frame),
        ]
        .concat();
        base.extend(&slice);
        whole.extend(slice);
        (1..=2).for_each(|quality| whole.extend(unit(&[0x74, 0xc0, quality, 0x07], 100 + frame)));
    }
    (whole, base)
}

#[test]
fn split_parts_join_to_the_direct_cut() {
    let folder = tempfile::tempdir().unwrap();
    let (whole, base) = stream();
    let filter = |flags: &str| {
        run_in(
            folder.path(),
            &format!("filter - --fps 64/2 {flags}"),
            &whole,
        )
    };
    assert_eq!(filter("--out -").stdout, whole);
    assert_eq!(filter("--rate base --out -").stdout, base);
    for (rate, cached) in [
        (30_000, "5k"),
        (30_000, "base"),
        (50_000, "30k"),
        (30_000, "full"),
    ] {
        let direct = filter(&format!("--rate {rate} --out -")).stdout;
        assert!((rate / 8 - 139..=rate / 8).contains(&direct.len()));
        let figures = filter(&format!(
            "--rate {rate} --cached-rate {cached} --split parts --json"
        ))
        .json();
        assert_eq!(figures["client_bytes"], direct.len());
        assert_eq!(figures["client_bps"], direct.len() as f64 * 8.0);
        assert_eq!(figures["origin_bytes"] == 0, cached == "full");
        assert_eq!(
            run_in(folder.path(), "filter --join parts --out -", b"").stdout,
            direct
        );
    }
    std::fs::write(folder.path().join("parts/cached.bin"), &whole[..99]).unwrap();
    run_in(folder.path(), "filter --join parts --out -", b"")
        .fails(2, "cached.bin: ends at byte 99");
    filter("--rate 1k").fails(1, "base layer alone");
    run_in(folder.path(), "filter -", &whole[..6]).fails(2, "byte");
}

#[test]
fn it_reads_what_it_writes() {
    let folder = tempfile::tempdir().unwrap();
    let (whole, base) = stream();
    let filter = |stream: &[u8], flags: &str| {
        run_in(
            folder.path(),
            &format!("filter - --fps 32 --out - {flags}"),
            stream,
        )
        .stdout
    };
    // The stream lasts a second, and the steps are smaller than any layer.
    for bytes in (base.len()..whole.len()).rev().step_by(100) {
        let cut = filter(&whole, &format!("--rate {}", bytes * 8));
        assert!(!cut.is_empty() && filter(&cut, "") == cut, "{bytes}");
    }
}

#[test]
fn a_cached_rate_below_the_base_is_not_exceeded_where_the_first_frames_are_larger() {
    let folder = tempfile::tempdir().unwrap();
    let figures = run_in(
        folder.path(),
        "filter - --fps 32 --cached-rate 440 --json",
        &stream().0,
    )
    .json();
    // The first frame, with its parameter sets, is larger than these 55 bytes.
    assert_eq!(figures["cached_bytes"], 0);
}
