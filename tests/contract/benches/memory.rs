//! The default policies' heap bytes for each cached object, and over 50 million requests.

mod policies;

use cache_core::{Key, Request};
use reelcache_contract::{count_allocations, serve};
use reelcache_workload::Workload;

const TENS_OF_MILLIONS: u64 = 5;

fn main() {
    let trace: Vec<_> = Workload::films()
        .requests()
        .unwrap()
        .take(1_000_000)
        .collect();
    let mut lowest = trace.clone();
    lowest
        .iter_mut()
        .for_each(|request| request.key.rendition = 0);
    for (new, objects) in policies::DEFAULTS {
        let mut victims = Vec::with_capacity(1000);
        print!("{}", new(0).name());
        for (name, trace) in [("all renditions", &trace), ("the lowest alone", &lowest)] {
            print!("\n  bytes an object, with history, for {name}:");
            // Tables double, so the figure depends on where the count falls between two sizes.
            for capacity_gb in [50, 70, 100, 140, 200] {
                let mut kept = None;
                let heap = count_allocations(|| {
                    let cache = kept.insert(new(capacity_gb * 1_000_000_000));
                    trace
                        .iter()
                        .for_each(|request| serve(cache.as_mut(), objects, request, &mut victims));
                });
                let count = kept.map_or(0, |cache| cache.stats().objects);
                print!(
                    " {:.0} at {capacity_gb} GB;",
                    heap.bytes_current as f64 / count as f64
                );
            }
        }

        print!("\n  kB after each 10 million requests for ever-new titles:");
        let (mut cache, mut heap_bytes) = (new(20_000_000_000), 0);
        for stage in 0..TENS_OF_MILLIONS {
            let heap = count_allocations(|| {
                for n in stage * 10_000_000..(stage + 1) * 10_000_000 {
                    // A title is 20 segments. Most have one viewer, and a few have four in a row.
                    let viewer = n / 20;
                    let (title, rendition) =
                        (viewer - (viewer % 40).saturating_sub(36), viewer % 3);
                    let key = Key::new(title, rendition as u8, n % 20);
                    let request = Request::new(n as f64 / 300.0, key, 900_000 * (rendition + 1));
                    serve(cache.as_mut(), objects, &request, &mut victims);
                }
            });
            heap_bytes += heap.bytes_current;
            print!(" {}", heap_bytes / 1000);
        }
        println!(" ({} evictions)", cache.stats().evictions);
    }
}
