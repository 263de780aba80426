//! The request rate against `quick_cache`'s, and the cost of a crowded title against a quiet one.

use std::time::Duration;

use cpu_time::ThreadTime;
use criterion::{Criterion, Throughput};
use playhead_cache::{Answer, Key, PlayheadCache, Policy, Request};
use quick_cache::{Weighter, unsync};
use reelcache_simulator::{Balance, Balancer};
use reelcache_workload::{Naming, Workload};

const GB: u64 = 1_000_000_000;
const WARM_UP: usize = 1_200_000;
const BATCH: usize = 20_000;

#[derive(Clone)]
struct Bytes;

impl Weighter<Key, u64> for Bytes {
    fn weight(&self, _: &Key, &bytes: &u64) -> u64 {
        bytes
    }
}

type Requests = Box<dyn Iterator<Item = Request>>;

/// What one of `nodes` nodes gets from a balancer that hashes URLs.
fn requests(workload: &Workload, nodes: usize) -> Requests {
    let mut balancer = Balancer::new(nodes, Balance::Url).expect("the nodes are few");
    let all = workload.requests().expect("the settings are in range");
    Box::new(all.filter(move |request| balancer.node(request.key) == 0))
}

fn named(mut workload: Workload, naming: Naming) -> Workload {
    workload.naming = naming;
    workload
}

/// A warm cache, its audience, and the processor time of each batch so far.
struct Runner<Serve> {
    requests: Requests,
    serve: Serve,
    times: Vec<Duration>,
}

impl<Serve: FnMut(&Request)> Runner<Serve> {
    fn new(mut requests: Requests, mut serve: Serve) -> Self {
        (&mut requests)
            .take(WARM_UP)
            .for_each(|request| serve(&request));
        Self {
            requests,
            serve,
            times: Vec::new(),
        }
    }

    fn batch(&mut self) -> Duration {
        let batch: Vec<_> = (&mut self.requests).take(BATCH).collect();
        let start = ThreadTime::now();
        batch.iter().for_each(&mut self.serve);
        self.times.push(start.elapsed());
        self.times[self.times.len() - 1]
    }

    fn median_ns(mut self) -> Option<f64> {
        self.times.sort();
        Some(self.times.get(self.times.len() / 2)?.as_secs_f64() * 1e9 / BATCH as f64)
    }
}

fn playhead(requests: Requests, capacity_bytes: u64) -> Runner<impl FnMut(&Request)> {
    let (mut cache, mut victims) = (PlayheadCache::new(capacity_bytes), Vec::new());
    Runner::new(requests, move |request: &Request| {
        if cache.request(request) == Answer::Origin && cache.admit(request, &mut victims).is_ok() {
            victims.clear();
        }
    })
}

fn quick_cache(requests: Requests, capacity_bytes: u64) -> Runner<impl FnMut(&Request)> {
    let mut cache = unsync::Cache::with_weighter(capacity_bytes, Bytes);
    Runner::new(requests, move |request: &Request| {
        if cache.get(&request.key).is_none() {
            cache.insert(request.key, request.size_bytes);
        }
    })
}

/// Times `subject` for criterion, and `yardstick` in turns with it, so that both meet the same noise.
fn race(
    criterion: &mut Criterion,
    name: &str,
    mut subject: Runner<impl FnMut(&Request)>,
    mut yardstick: Runner<impl FnMut(&Request)>,
) -> Option<(f64, f64)> {
    let mut group = criterion.benchmark_group("playhead");
    group
        .throughput(Throughput::Elements(BATCH as u64))
        .bench_function(name, |bencher| {
            bencher.iter_custom(|batches| {
                (0..batches).for_each(|_| _ = yardstick.batch());
                (0..batches).map(|_| subject.batch()).sum()
            });
        });
    subject.median_ns().zip(yardstick.median_ns())
}

/// One title with about so many viewers at a time.
fn one_title(viewers: f64, live_share: f64) -> Workload {
    let mut workload = Workload::players();
    (workload.titles, workload.live_streams, workload.live_share) = (1, 1, live_share);
    (workload.early_quit, workload.quit, workload.release_share) = (0.0, 0.0, 0.0);
    (workload.title_s, workload.viewers_per_s) = (1200.0..=1200.0, viewers / 1150.0);
    workload
}

fn main() {
    let criterion = &mut Criterion::default()
        .warm_up_time(Duration::from_millis(50))
        .measurement_time(Duration::from_millis(400))
        .sample_size(10)
        .nresamples(1001)
        .configure_from_args();
    let mut summary = String::new();
    for (name, workload, nodes, capacity_gb) in [
        ("films", Workload::films(), 1, 200),
        ("players", Workload::players(), 1, 20),
        ("players", Workload::players(), 1, 200),
        ("clips", Workload::clips(), 1, 20),
        ("live", Workload::live(), 1, 20),
        ("random", Workload::random(), 1, 200),
        ("films, 4 nodes", Workload::films(), 4, 50),
        ("players, 4 nodes", Workload::players(), 4, 20),
        (
            "players, times",
            named(Workload::players(), Naming::Times),
            1,
            20,
        ),
        (
            "players, offsets",
            named(Workload::players(), Naming::Offsets),
            1,
            20,
        ),
    ] {
        let (name, bytes) = (format!("{name}, {capacity_gb} GB"), capacity_gb * GB);
        if let Some((ours, theirs)) = race(
            criterion,
            &name,
            playhead(requests(&workload, nodes), bytes),
            quick_cache(requests(&workload, nodes), bytes),
        ) {
            let rate = theirs / ours;
            summary +=
                &format!("{name:28} {ours:4.0} ns, {rate:.2} of quick_cache's request rate\n");
        }
    }
    for (name, live_share, bytes) in [
        ("one title, a quarter cached", 0.0, 2 * GB / 5),
        ("one title, all cached", 0.0, 2 * GB),
        ("one live stream", 1.0, 2 * GB),
    ] {
        let [crowd, few] = [10_000.0, 10.0]
            .map(|viewers| playhead(requests(&one_title(viewers, live_share), 1), bytes));
        if let Some((crowd, few)) = race(criterion, name, crowd, few) {
            let cost = crowd / few;
            summary += &format!(
                "{name:28} {crowd:4.0} ns with 10,000 viewers, {cost:.2} of the cost with 10\n"
            );
        }
    }
    print!("\n{summary}");
}
