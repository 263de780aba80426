//! The paper's setting as the catalogue grows, beside the paper's table.

#[path = "../tests/support/mod.rs"]
mod support;

use criterion::{BenchmarkId, Criterion, SamplingMode};
use multiversion_cache::{Scheme, plan};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("multiversion");
    group.sampling_mode(SamplingMode::Flat);
    for (name, scheme) in [("batch", Scheme::Batch), ("patch", Scheme::Patch)] {
        for titles in [1_000, 10_000, 100_000] {
            let problem = support::paper(scheme, titles, 0.2, 100.0);
            println!(
                "{name}, {titles} titles: gap {:e}",
                plan(&problem).unwrap().optimality_gap
            );
            group.bench_function(BenchmarkId::new(name, titles), |bencher| {
                bencher.iter(|| plan(&problem))
            });
        }
    }
    let problem = support::paper(Scheme::Patch, 1_000, 0.2, 100.0);
    group.bench_function("patch_by_table/1000", |bencher| {
        bencher.iter(|| support::table(&problem))
    });
    group.finish();
}
