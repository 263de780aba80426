//! Viewings become the requests that a plain listing and sorting gives.

use cache_core::parts::Random;
use reelcache_simulator::{Playback, Viewing};

#[test]
fn requests_are_those_of_a_plain_listing_sorted_by_time() {
    for seed in 0..50 {
        let mut random = Random::new(seed);
        let (mut viewings, mut expected) = (Vec::new(), Vec::new());
        for title in 0..40 {
            let [start, from, watched] = [100, 30, 50].map(|most| random.below(most) as u64);
            viewings.push(Viewing::new(
                start as f64,
                title,
                from as f64,
                (from + watched) as f64,
            ));
            for second in from..from + watched.max(1) {
                if second == from || second % 4 == 0 {
                    expected.push(((start + second - from) as f64, title, second / 4));
                }
            }
        }
        expected.sort_by(|a, b| a.0.total_cmp(&b.0));
        let requests = Playback::new(viewings, 4.0, &[1e6, 2e6]).unwrap();
        assert_eq!(requests.len(), expected.len());
        let made = requests.map(|request| {
            assert_eq!(request.size_bytes, 500_000 << request.key.rendition);
            (request.time_s, request.key.title, request.key.segment)
        });
        assert_eq!(made.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn viewers_with_no_recorded_end_finish_or_stop_anywhere() {
    let viewings = (0..2000).map(|title| Viewing::with_unknown_end(0.0, title, 0.0, 400.0));
    let requests: Vec<_> = Playback::new(viewings.collect(), 4.0, &[1e6])
        .unwrap()
        .collect();
    for (segment, expected) in [(0, 1.0), (50, 0.8), (99, 0.6), (100, 0.0)] {
        let reached = requests
            .iter()
            .filter(|it| it.key.segment == segment)
            .count();
        assert!(
            (reached as f64 / 2000.0 - expected).abs() < 0.03,
            "{segment}: {reached}"
        );
    }
}

#[test]
fn what_could_not_be_played_is_refused() {
    for (viewing, segment_s, expected) in [
        (
            Viewing::new(f64::NAN, 0, 0.0, 1.0),
            4.0,
            "viewings[0].start_s",
        ),
        (Viewing::new(0.0, 0, -1.0, 1.0), 4.0, "viewings[0].from_s"),
        (
            Viewing::new(0.0, 0, 0.0, 1e11),
            4.0,
            "the number of segments watched",
        ),
        (Viewing::new(0.0, 0, 0.0, 1.0), 0.0, "segment_s"),
    ] {
        let error = Playback::new(vec![viewing], segment_s, &[1e6]).unwrap_err();
        assert!(error.to_string().starts_with(expected), "{error}");
    }
}
