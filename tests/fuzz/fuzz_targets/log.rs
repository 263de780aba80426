//! Access logs. The first line also serves as a URL pattern or a log format, if it is one.
#![no_main]

use reelcache_ingest::{Audience, Input, Log, LogOptions, UrlPattern};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = LogOptions::default();
    let text = String::from_utf8_lossy(bytes);
    let first = text.lines().next().unwrap_or_default();
    options.patterns = Vec::from_iter(UrlPattern::with_optional_segment(first));
    options.format = first.parse().ok();
    let input = || Input::from_bytes("fuzz", bytes);
    let _ = input().and_then(|mut input| Log::recognises(&mut input));
    if let Ok(log) = Log::read([input()], &options) {
        let used_lines = log.summary().used_lines;
        let times_s: Vec<_> = log.map(|request| request.unwrap().time_s).collect();
        // One line may ask for many slices of a file.
        assert!(times_s.len() as u64 >= used_lines && times_s[0] == 0.0 && times_s.is_sorted());

        let audience = match Audience::read([input()], &options, None) {
            Ok(audience) => audience,
            Err(error) => return assert!(error.to_string().contains("over a year")),
        };
        for title in audience.catalogue.titles {
            assert!(title.duration_s > 0.0 && title.demand.is_finite() && title.demand > 0.0);
        }
    }
});
