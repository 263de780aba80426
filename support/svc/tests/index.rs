//! The H.264 index, on streams built here unit by unit.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reelcache_ingest::{Result, SvcIndex};

/// A unit with its start code, from its header and a payload written in binary.
fn unit(header: &[u8], payload: &str) -> Vec<u8> {
    let mut bits = payload.replace(' ', "") + "1";
    bits += &"0".repeat(bits.len().next_multiple_of(8) - bits.len());
    let mut unit = [&[0, 0, 1], header].concat();
    for at in (0..bits.len()).step_by(8) {
        let byte = u8::from_str_radix(&bits[at..at + 8], 2).unwrap();
        if unit.ends_with(&[0, 0]) && byte <= 3 {
            unit.push(3);
        }
        unit.push(byte);
    }
    unit
}

/// A baseline sequence parameter set at 25 frames a second, and a picture parameter set.
fn parameter_sets() -> Vec<u8> {
    let timing = format!("1 0000 1 {:032b} {:032b} 1 0000", 1, 50);
    let sequence = unit(
        &[0x67, 66, 0, 30],
        &format!("1 1 011 010 0 1 1 1 1 0 {timing}"),
    );
    [sequence, unit(&[0x68], "1 1 0 0")].concat()
}

/// The `index`th slice of its layer.
fn slice(dependency: u8, temporal: u8, quality: u8, index: usize, bytes: usize) -> Vec<u8> {
    let payload = format!(
        "{} 1 1 {}",
        ["1", "010", "011"][index],
        "00000000".repeat(bytes)
    );
    let header = |kind| [kind, 0x80, dependency << 4 | quality, temporal << 5 | 7];
    match (dependency, quality) {
        (0, 0) => [unit(&header(0x6e), "0"), unit(&[0x65], &payload)].concat(),
        _ => unit(&header(0x74), &payload),
    }
}

fn frame(layers: u8) -> Vec<u8> {
    (0..layers).flat_map(|q| slice(0, 0, q, 0, 9)).collect()
}

fn parse(parts: &[&[u8]]) -> Result<SvcIndex> {
    SvcIndex::parse("s.264", &parts.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 200,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_index_finds_the_frames_that_were_written(written in prop::collection::vec(
        (0_u8..4, prop::collection::vec((1_usize..4, 0_usize..20), 1..5)),
        1..8,
    )) {
        let (mut stream, mut expected) = (Vec::new(), Vec::new());
        let full = (0, vec![(1, 5); 4]);
        for (number, (temporal, layers)) in written.iter().chain([&full]).enumerate() {
            let offset = stream.len() as u64;
            if number % 3 == 0 {
                stream.extend(parameter_sets());
            }
            let mut ends = Vec::new();
            for (layer, &(slices, bytes)) in (0..).zip(layers) {
                for index in 0..slices {
                    stream.extend(slice(layer / 2, *temporal, layer % 2, index, bytes));
                }
                ends.push(stream.len() as u64);
            }
            let cuts: Vec<_> = ends[1..].iter().map(|end| end - ends[0]).collect();
            expected.push((offset, ends[0] - offset, stream.len() as u64 - ends[0], cuts));
        }
        let index = parse(&[&stream]).unwrap();
        let found: Vec<_> = (index.frames.into_iter())
            .map(|f| (f.offset, f.base_bytes, f.enhancement_bytes, f.cuts))
            .collect();
        prop_assert_eq!(found, expected);
    }
}

#[test]
fn the_first_zero_of_a_long_start_code_goes_with_the_unit_before() {
    let head = [&[0][..], &parameter_sets(), &frame(1), &[0]].concat();
    let index = parse(&[&head, &frame(1)]).unwrap();
    assert_eq!(index.frames[1].offset, head.len() as u64);
}

#[test]
fn a_last_frame_that_lacks_one_layer_is_only_noted() {
    let index = parse(&[&parameter_sets(), &frame(3), &frame(3), &frame(2)]).unwrap();
    assert!(index.notes[0].contains("2 of the 3 layers"));
}

#[test]
fn a_cut_never_ends_on_a_delimiter() {
    let delimiter = unit(&[9], "111");
    let stream = [parameter_sets(), frame(2), delimiter, slice(1, 1, 0, 0, 9)].concat();
    let last = &parse(&[&stream]).unwrap().frames[1];
    assert!(parse(&[&stream[..(last.offset + last.base_bytes) as usize]]).is_ok());
}

#[test]
fn the_frame_rate_of_the_top_layer_wins_over_that_of_the_base() {
    assert_eq!(
        parse(&[&parameter_sets(), &frame(2)]).unwrap().fps,
        Some(25.0)
    );
    let layer = |id, fps: u32| format!("{id} {:017b} 0000010000 001 01 {:016b} 1 1", 0, fps * 256);
    let info = unit(
        &[6, 24, 14],
        &format!("000 010 {} {}", layer("1", 25), layer("010", 50)),
    );
    assert_eq!(
        parse(&[&info, &parameter_sets(), &frame(2)]).unwrap().fps,
        Some(50.0)
    );
}

#[test]
fn a_parameter_set_between_layers_is_never_cut() {
    let top = slice(0, 0, 2, 0, 9);
    let end_of_stream = [0, 0, 1, 11];
    let set = unit(&[0x68], "010 1 0 0");
    let index = parse(&[&parameter_sets(), &frame(2), &set, &top, &end_of_stream]).unwrap();
    assert_eq!(index.frames.len(), 1);
    assert_eq!(
        index.frames[0].cuts,
        [(top.len() + end_of_stream.len()) as u64]
    );
}

#[test]
fn damage_is_reported_with_its_offset() {
    let good = [parameter_sets(), frame(3), frame(3)].concat();
    let end = good.len();
    let tails: [(&[u8], usize, &str); 7] = [
        (&[0, 0, 1], end, "nothing follows"),
        (&[0, 0, 1, 0x74, 0x80], end, "header is cut off"),
        (&[0, 0, 1, 0xe5, 0xff], end, "forbidden bit"),
        (&[7, 0, 0, 2, 7], end + 1, "run of zeros"),
        (&unit(&[0x65], "1 1 010"), end, "parameter set 1"),
        (
            &parameter_sets(),
            end + parameter_sets().len(),
            "has no slice",
        ),
        (&frame(1), end + frame(1).len(), "1 of the 3 layers"),
    ];
    for (tail, offset, cause) in tails {
        let error = parse(&[&good, tail]).unwrap_err().to_string();
        let place = format!("s.264, byte {offset}: ");
        assert!(
            error.starts_with(&place) && error.contains(cause),
            "{error}"
        );
    }
    for start in [
        &b""[..],
        b"text",
        b"\0\0\0\x18ftypisom",
        &good[..9],
        &frame(1)[8..],
    ] {
        let error = parse(&[start]).unwrap_err().to_string();
        assert!(error.starts_with("s.264, byte 0: "), "{error}");
    }
}
