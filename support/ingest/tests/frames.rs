//! Frame traces in text.

use reelcache_ingest::{FrameOptions, FrameTrace, Input, Result, SizeUnit};

fn read_with(text: &str, options: &FrameOptions) -> Result<FrameTrace> {
    FrameTrace::read(Input::from_bytes("f.txt", text)?, options)
}

fn read(text: &str) -> Result<FrameTrace> {
    read_with(text, &FrameOptions::default())
}

#[test]
fn every_layout_gives_the_same_frames() {
    for text in [
        "1\t\tI\t\t0\t\t9000\n2\t\tP\t\t40\t\t200\n3\t\tB\t\t20\t\t30\n",
        "Frame No.  Frametype  Time[ms]  Length [byte]\n-----\n1 I 0 9000\n2 P 40 200\n3 B 20 30\n",
        "# Frame  Time [ms]  Type  Size [Bit]  PSNR-Y [dB]\n0\t0.0\tIDR\t72000\t50.1\n2\t40.0\tP\t1600\t50\n1\t20.0\tB\t233\t49\n",
        "1\tH\t9000\t9\t0.000\n2\tP\t200\t1\t0.020\n3\tP\t30\t1\t0.040\n",
        "-2.0\t72000.0\t1\n-1.98\t1600.0\t0\n-1.96\t240.0\t0\n",
        "Take 1\n1;I;0;9\u{a0}000\n2;P;40,000;200\n3;B;20;30\n",
        "packet;0,000000;9000;K_\npacket;0,040000;200;__\npacket;0,020000;30;__\n",
        "time,type,bytes\n0,I,9000\n0.04,P,200\n0.02,B,30\n",
        "My clip\nTime (ms);Key frame;Size (bits)\n0;TRUE;72.000\n20;FALSE;1.600\n40;FALSE;240\n",
    ] {
        let trace = read(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(trace.sizes_bytes, [9000, 200, 30], "{text}");
        assert_eq!(trace.keyframes, [true, false, false], "{text}");
        assert_eq!(trace.fps, 50.0, "{text}");
    }
}

#[test]
fn assumptions_are_stated_and_can_be_changed() {
    let text = "size,key\n800,1\n80,0\n";
    let assumed = read(text).unwrap();
    assert_eq!(
        (assumed.fps, &assumed.sizes_bytes[..]),
        (25.0, &[800, 80][..])
    );
    assert!(assumed.notes[0].contains("--size-unit") && assumed.notes[1].contains("--fps"));

    let mut options = FrameOptions::default();
    options.fps = Some(30.0);
    options.size_unit = Some(SizeUnit::Bits);
    let told = read_with(text, &options).unwrap();
    assert_eq!((told.fps, &told.sizes_bytes[..]), (30.0, &[100, 10][..]));
    assert!(told.notes.is_empty());
}

#[test]
fn rounded_times_give_the_exact_rate() {
    for fps in [30.0, 30.0 * (1000.0 / 1001.0), 12.5] {
        let rows = (0..300).map(|n| format!("{:.3},1,9\n", f64::from(n) / fps));
        let trace = read(&format!("time,key,bytes\n{}", rows.collect::<String>())).unwrap();
        assert!((trace.fps - fps).abs() < 1e-9, "{} for {fps}", trace.fps);
    }
}

#[test]
fn bad_frames_name_their_line() {
    for (text, cause) in [
        ("1 I 0 900\n2 P 40 -5\n", "line 2"),
        ("1 I 0 n/a\n2 P 40 5\n", "line 1"),
        ("1 I 0 900\n2 P 40 5.000\n", "thousands"),
        ("1 I 0 900\n2 P 40\n", "line 2"),
        ("1 I 0 900\n2 X 40 5\n", "line 2"),
        ("type,bytes\nI,900\nP,1e30\n", "line 3"),
        ("type,bytes\n", "no video frames"),
        ("hello world\n", "not a known kind"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_failed_formula_is_no_comment() {
    for text in ["#REF!\tI\t0\t900\n2\tP\t40\t50\n", "bytes\n#REF!\n50\n"] {
        let input = Input::from_bytes("f", text).unwrap();
        let error = FrameTrace::read(input, &FrameOptions::default()).unwrap_err();
        assert!(error.to_string().contains("\"#REF!\""), "{error}");
    }
}
