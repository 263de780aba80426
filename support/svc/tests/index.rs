//! The H.264 index, on streams built here unit by unit.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reelcache_svc::{Error, Index};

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

/// A sequence parameter set with 50 ticks a second, and a picture parameter set. `structure` runs
/// from `frame_mbs_only_flag`, and `timing` from `fixed_frame_rate_flag` to `pic_struct_present_flag`.
fn parameter_sets_with(structure: &str, timing: &str) -> Vec<u8> {
    let usability = format!("1 0000 1 {:032b} {:032b} {timing} 0", 1, 50);
    let sequence = unit(
        &[0x67, 77, 0, 30],
        &format!("1 1 011 010 0 1 1 {structure} 1 0 {usability}"),
    );
    [sequence, unit(&[0x68], "1 1 0 0")].concat()
}

/// Whole frames, at a fixed 25 a second.
fn parameter_sets() -> Vec<u8> {
    parameter_sets_with("1", "1 000")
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

fn parse(parts: &[&[u8]]) -> Result<Index, Error> {
    Index::parse(&parts.concat())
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
        let place = format!("byte {offset}: ");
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
        assert!(error.starts_with("byte 0: "), "{error}");
    }
}

#[test]
fn two_fields_last_one_frame() {
    let sets = parameter_sets_with("0 0", "1 000");
    let [top, bottom, whole] =
        ["1 0", "1 1", "0"].map(|flags| unit(&[0x65], &format!("1 1 1 0000 {flags}")));
    let mixed = parse(&[&sets, &top, &bottom, &whole, &bottom, &top]).unwrap();
    assert_eq!((mixed.frames.len(), mixed.fps), (3, Some(25.0)));
    assert_eq!(
        mixed.frames[2].base_bytes,
        (top.len() + bottom.len()) as u64
    );

    let layer = slice(0, 0, 1, 0, 9);
    let scalable = parse(&[&sets, &top, &layer, &bottom, &layer]).unwrap();
    assert_eq!((scalable.frames.len(), scalable.frame_count()), (2, 1.0));
    assert_eq!(scalable.stream_index(25.0).unwrap().duration_s(), 0.04);
}

#[test]
fn repeated_fields_lower_the_frame_rate() {
    let sets = parameter_sets_with("1", "1 001");
    // Each timing message follows another one in its unit.
    let timed = |structure| [unit(&[6, 5, 1, 0xaa, 1, 1], structure), frame(1)].concat();
    let pulled_down = parse(&[&sets, &timed("0101 0001"), &timed("0100 0010")]).unwrap();
    assert_eq!(pulled_down.fps, Some(20.0));
}

#[test]
fn a_clock_that_is_not_fixed_only_bounds_the_frame_rate() {
    let index = parse(&[&parameter_sets_with("1", "0 000"), &frame(1)]).unwrap();
    assert_eq!((index.fps, index.max_fps), (None, Some(25.0)));
}

#[test]
fn three_colour_planes_are_one_frame() {
    let sequence = unit(
        &[0x67, 244, 0, 30],
        "1 00100 1 1 1 0 0 1 011 010 0 1 1 1 1 0 0",
    );
    let planes = ["00", "01", "10"].map(|plane| unit(&[0x65], &format!("1 1 1 {plane} 0000")));
    let sets = [sequence, unit(&[0x68], "1 1 0 0")].concat();
    assert_eq!(
        parse(&[&sets, &planes.concat(), &planes.concat()])
            .unwrap()
            .frames
            .len(),
        2
    );
}

#[test]
fn unspecified_and_reserved_units_are_ignored_but_h265_is_named() {
    for unit_type in [0].into_iter().chain(21..=31) {
        let other = unit(&[0x60 | unit_type], "1010");
        let index = parse(&[
            &other,
            &parameter_sets(),
            &frame(2),
            &other,
            &frame(2),
            &other,
        ])
        .unwrap();
        assert_eq!(index.frames.len(), 2, "{unit_type}");
        assert_eq!(index.frames[1].base_bytes, frame(1).len() as u64);
    }
    let error = parse(&[&unit(&[0x40, 0x01], "00001100")]).unwrap_err();
    assert!(error.cause.contains("H.265"), "{error}");
}
