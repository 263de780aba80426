//! The built-in synthetic catalogue.

use std::fmt::Write;

use reelcache_ingest::Input;

pub const CACHE_BYTES: u64 = 500_000_000_000;
/// The audience of each rendition of the default ladder.
pub const SHARES: [f64; 5] = [5.0, 10.0, 20.0, 50.0, 15.0];

pub const WHAT_TO_TRY: &str = "
That was a synthetic catalogue. Try your own files:
  reelcache plan catalogue.csv --cache 200GB      a CSV with id, duration and views
  reelcache stage video.mp4 --bandwidth 280kbps --buffer 256KiB
  reelcache simulate access.log --cache 50GB,200GB
  reelcache --help";

/// A thousand titles of 3 to 93 minutes, with Zipf popularity.
pub fn catalogue() -> reelcache_ingest::Result<Input> {
    let mut text = String::from("id,duration,views\n");
    for rank in 1..=1000u32 {
        let (seconds, views) = (180 + rank * 7919 % 5400, 1e6 * f64::from(rank).powf(-0.8));
        // Writing to a string cannot fail.
        let _ = writeln!(text, "title-{rank},{seconds},{views:.0}");
    }
    Input::from_bytes("the built-in catalogue", text)
}
