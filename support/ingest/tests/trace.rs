//! Request traces.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use reelcache_ingest::{Input, Result, SheetOptions, TraceReader};

type Row = (f64, String, u32, u32, u64);

fn read_with(text: &str, options: &SheetOptions) -> Result<Vec<Row>> {
    let mut reader = TraceReader::new(Input::from_bytes("t.csv", text)?, options)?;
    let requests: Vec<_> = reader.by_ref().collect::<Result<_>>()?;
    let name = |id| reader.titles().name(id).into_owned();
    Ok((requests.iter())
        .map(|r| (r.time_s, name(r.title), r.rendition, r.segment, r.bytes))
        .collect())
}

fn read(text: &str) -> Result<Vec<Row>> {
    read_with(text, &SheetOptions::default())
}

#[test]
fn every_spelling_gives_the_same_requests() {
    let expected = vec![(0.5, "7".into(), 1, 2, 3000), (2.0, "007".into(), 0, 0, 5)];
    for text in [
        "time,title,rendition,segment,bytes\n0.5,7,1,2,3000\n2,007,0,0,5\n",
        "0.5,7,1,2,3000\n\n2,007,0,0,5",
        "\u{feff}May\r\nBytes;Time;Title;Rendition;Segment;x\r\n3.000;0,5;7;1;2;\r\n5;2;\"007\";0;0;a\r\n",
        "time_ms\ttitle\trendition\tsegment\tsize\r500\t 7 \t1\t2\t3000.0\r2000\t007\t0\t0\t5\r",
    ] {
        assert_eq!(read(text).as_ref(), Ok(&expected), "{text}");
    }
}

#[test]
fn a_bad_row_names_its_line() {
    let mut skipping = SheetOptions::default();
    skipping.skip_bad_rows = true;
    for row in [
        "NaN,1,1,1,1",
        "#DIV/0!,1,1,1,1",
        "1,,1,1,1",
        "1,1,-1,1,1",
        "1,1,1,4294967296,1",
        "1,1,1,1",
        "1,1,1,1,1,000",
    ] {
        let text = format!("time,title,rendition,segment,bytes\n{row}\n1,1,1,1,1\n");
        let error = read(&text).unwrap_err().to_string();
        assert!(error.starts_with("t.csv, line 2: "), "{error}");
        assert_eq!(read_with(&text, &skipping).unwrap().len(), 1);
    }
    assert!(read("").unwrap_err().to_string().contains("empty"));
    assert!(
        read(&"x".repeat(1 << 20))
            .unwrap_err()
            .to_string()
            .contains("longer")
    );
}

#[test]
fn rows_far_out_of_order_are_noted_with_their_line() {
    let notes = |times: &[u32]| {
        let text: String = times
            .iter()
            .map(|time| format!("{time},a,0,0,1\n"))
            .collect();
        let input = Input::from_bytes("t.csv", text).unwrap();
        let mut reader = TraceReader::new(input, &SheetOptions::default()).unwrap();
        assert_eq!(reader.by_ref().count(), times.len());
        reader.notes().concat()
    };
    assert_eq!(notes(&[100, 40, 101, 99]), "");
    assert!(notes(&[100, 70, 39, 10]).ends_with(": 2, the first at line 3."));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 64,
        ..ProptestConfig::default()
    })]

    #[test]
    fn rows_come_back_as_the_csv_crate_wrote_them(rows in prop::collection::vec((
        (0_u64..2_000_000_000_000).prop_map(|ms| ms as f64 / 1000.0),
        "[0-9]{1,20}|[a-zé][a-z,\" ]{0,5}[a-z]",
        any::<u32>(),
        any::<u32>(),
        0_u64..1 << 50,
    ), 0..40)) {
        let mut writer = csv::Writer::from_writer(b"time,title,rendition,segment,bytes\n".to_vec());
        for row in &rows {
            writer.serialize(row).unwrap();
        }
        let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        prop_assert_eq!(read(&text).unwrap(), rows);
    }
}

#[test]
fn only_the_wide_reader_takes_a_segment_beyond_32_bits() {
    let open = || {
        let rows = "0,a,0,4294967296,1\n1,a,0,18446744073709551615,1\n";
        let input = Input::from_bytes("t.csv", rows).unwrap();
        TraceReader::new(input, &SheetOptions::default()).unwrap()
    };
    let mut wide = open();
    let segments = std::iter::from_fn(|| wide.next_wide().unwrap()).map(|it| it.segment);
    assert_eq!(segments.collect::<Vec<_>>(), [1 << 32, u64::MAX]);
    let error = open().next().unwrap().unwrap_err().to_string();
    assert!(error.starts_with("t.csv, line 1: the segment"), "{error}");
}
