//! The paper's setting with a traffic budget, as the catalogue grows.

#[path = "../tests/support/mod.rs"]
mod support;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("fgs");
    group.sampling_mode(SamplingMode::Flat);
    for titles in [1_000, 10_000, 100_000, 1_000_000] {
        let problem = support::paper(titles, support::UNIFORM, 0.2, Some(0.1));
        group.throughput(Throughput::Elements(titles as u64));
        group.bench_function(BenchmarkId::new("budget", titles), |bencher| {
            bencher.iter(|| fgs_cache::plan(&problem).unwrap());
        });
    }
    group.finish();
}
