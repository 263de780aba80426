//! The default policies against `quick_cache`, on the same requests, at three sizes of cache.

mod policies;

use std::collections::BTreeMap;

use cache_core::{Key, Request};
use cpu_time::ThreadTime;
use quick_cache::unsync::Cache;
use reelcache_contract::serve;
use reelcache_workload::Workload;

const CAPACITIES_GB: [u64; 3] = [20, 200, 2000];
const BATCH: usize = 50_000;
const BATCHES: usize = 15;

#[derive(Clone)]
struct BySize;

impl quick_cache::Weighter<Key, u64> for BySize {
    fn weight(&self, _: &Key, size_bytes: &u64) -> u64 {
        *size_bytes
    }
}

/// The catalogue grows with the cache, so that the share of hits stays alike.
fn requests(capacity_gb: u64) -> impl Iterator<Item = Request> {
    let mut workload = Workload::films();
    workload.titles = 10 * capacity_gb as u32;
    workload.requests().unwrap()
}

/// Measures a full cache in processor time, and returns the median nanoseconds a request.
fn measure(capacity_gb: u64, mut serve: impl FnMut(&Request)) -> f64 {
    let mut requests = requests(capacity_gb);
    requests
        .by_ref()
        .take(500_000 + 1000 * capacity_gb as usize)
        .for_each(|request| serve(&request));
    let mut times_ns = [0.0; BATCHES];
    for time_ns in &mut times_ns {
        let batch: Vec<_> = requests.by_ref().take(BATCH).collect();
        let start = ThreadTime::now();
        batch.iter().for_each(&mut serve);
        *time_ns = start.elapsed().as_secs_f64() * 1e9 / BATCH as f64;
    }
    times_ns.sort_by(f64::total_cmp);
    times_ns[BATCHES / 2]
}

fn main() {
    let mut times_ns = BTreeMap::new();
    let mut growth = |name: &'static str, time_ns: f64| {
        let smaller_ns = times_ns.insert(name, time_ns);
        smaller_ns.map_or(String::new(), |smaller_ns| {
            format!(
                ", {:.2} times the cost at a tenth of the size",
                time_ns / smaller_ns
            )
        })
    };
    let mut lines = Vec::new();
    for capacity_gb in CAPACITIES_GB {
        let capacity_bytes = capacity_gb * 1_000_000_000;
        let mut peer = Cache::with_weighter(capacity_bytes, BySize);
        let peer_ns = measure(capacity_gb, |request| {
            if peer.get(&request.key).is_none() {
                peer.insert(request.key, request.size_bytes);
            }
        });
        lines.push(format!(
            "{capacity_gb:4} GB quick_cache {:7} objects {peer_ns:4.0} ns{}",
            peer.len(),
            growth("quick_cache", peer_ns)
        ));
        for (new, objects) in policies::DEFAULTS {
            let (mut cache, mut victims) = (new(capacity_bytes), Vec::new());
            let name = cache.name();
            let time_ns = measure(capacity_gb, |request| {
                serve(cache.as_mut(), objects, request, &mut victims)
            });
            lines.push(format!(
                "{capacity_gb:4} GB {name:11} {:7} objects {time_ns:4.0} ns, {:.2} of quick_cache's rate{}",
                cache.stats().objects,
                peer_ns / time_ns,
                growth(name, time_ns)
            ));
        }
    }
    println!("{}", lines.join("\n"));
}
