//! Catalogues, retention curves, request traces, viewings, and the values of flags.
#![no_main]

use reelcache_ingest::{
    Catalogue, Input, Retention, SheetOptions, TraceReader, Viewings, quantity,
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = SheetOptions::default();
    options.skip_bad_rows = bytes.len() % 2 == 1;
    let input = || Input::from_bytes("fuzz", bytes);
    if let Ok(catalogue) = input().and_then(|input| Catalogue::read(input, &options)) {
        assert!(!catalogue.titles.is_empty());
        for title in catalogue.titles {
            assert!(title.duration_s.is_finite() && title.duration_s > 0.0);
            assert!(title.demand.is_finite() && title.demand >= 0.0);
        }
    }
    if let Ok(curve) = input().and_then(|input| Retention::read(input, &options)) {
        let sections = curve.sections(100.0);
        let total_s: f64 = sections.iter().map(|section| section.duration_s).sum();
        assert!((total_s - 100.0).abs() < 1e-6);
        assert!(sections.iter().all(|s| (0.0..=1.0).contains(&s.reach)));
    }
    if let Ok(trace) = input().and_then(|input| TraceReader::new(input, &options)) {
        assert!(trace.flatten().all(|request| request.time_s.is_finite()));
    }
    if let Ok(mut trace) = input().and_then(|input| TraceReader::new(input, &options)) {
        while let Ok(Some(request)) = trace.next_wide() {
            assert!(request.time_s.is_finite());
        }
    }
    let _ = input().and_then(|mut input| Viewings::recognises(&mut input, &options));
    if let Ok(table) = input().and_then(|input| Viewings::read(input, &options, None)) {
        assert!(!table.rows.is_empty());
        for row in table.rows {
            assert!(row.start_s.abs() <= 1e12);
            assert!(0.0 <= row.from_s && row.from_s <= row.to_s && row.to_s <= 1e12);
        }
    }
    for text in String::from_utf8_lossy(bytes).split(',').take(9) {
        let _ = quantity::parse_bytes(text);
        let values = [quantity::parse_bps(text), quantity::parse_seconds(text)];
        assert!(values.iter().flatten().all(|v| v.is_finite() && *v >= 0.0));
    }
});
