//! Synthetic audiences with habits unlike those of the workload generator's presets.

use playhead_cache::Request;
use reelcache_workload::Workload;

pub const AUDIENCES: [&str; 6] = [
    "marathon",
    "restless",
    "time-shift",
    "mixed-durations",
    "half-ordered",
    "surge",
];

pub type Requests = Box<dyn Iterator<Item = Request>>;

fn players(change: impl FnOnce(&mut Workload)) -> Requests {
    let mut workload = Workload::players();
    change(&mut workload);
    Box::new(workload.requests().expect("the settings are in range"))
}

/// Two audiences, each with its own titles, in order of time.
fn merge(first: Requests, second: Requests) -> Requests {
    let second = second.map(|mut request| {
        request.key.title += 1 << 32;
        request
    });
    let (mut first, mut second) = (first.peekable(), second.peekable());
    Box::new(std::iter::from_fn(move || {
        if first.peek()?.time_s <= second.peek()?.time_s {
            first.next()
        } else {
            second.next()
        }
    }))
}

/// The endless requests of one of the [`AUDIENCES`].
pub fn audience(name: &str) -> Option<Requests> {
    Some(match name {
        // Three-hour titles in 2 s segments.
        "marathon" => players(|it| {
            (it.titles, it.title_s, it.segment_s) = (200, 9000.0..=12_000.0, 2.0);
            (it.viewers_per_s, it.quit, it.seek, it.release_share) = (0.1, 0.0002, 0.0005, 0.0);
        }),
        "restless" => {
            players(|it| (it.seek, it.pause, it.switch, it.quit) = (0.05, 0.03, 0.15, 0.01))
        }
        // Live streams, watched up to an hour behind.
        "time-shift" => {
            players(|it| (it.live_share, it.live_streams, it.live_delay_s) = (0.8, 300, 3600.0))
        }
        "mixed-durations" => merge(
            players(|it| {
                (it.segment_s, it.viewers_per_s, it.quit, it.seek) = (1.0, 0.5, 0.0005, 0.001)
            }),
            players(|it| (it.segment_s, it.seed) = (10.0, 2)),
        ),
        "half-ordered" => merge(
            players(|_| {}),
            players(|it| (it.random_share, it.viewers_per_s, it.seed) = (1.0, 150.0, 2)),
        ),
        // A second audience, five times as large, comes for a quarter of every hour.
        "surge" => {
            let crowd = players(|it| (it.viewers_per_s, it.seed) = (5.0, 2));
            let crowd = crowd.filter(|request| request.time_s % 3600.0 >= 2700.0);
            merge(players(|it| it.viewers_per_s = 1.0), Box::new(crowd))
        }
        _ => return None,
    })
}
