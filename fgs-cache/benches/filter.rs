//! Cutting and assembling a synthetic stream, against a plain copy of as many bytes.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use fgs_cache::{Frame, StreamIndex};

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    // About 1.5 Mbit/s at 30 frames a second: a segment, and ten minutes.
    for count in [240u64, 18_000] {
        let (mut frames, mut cuts, mut end) = (vec![], vec![], 0);
        for frame in 0..count {
            let base = 200 + frame * 7919 % 500;
            frames.push(Frame::new(base, base * 13));
            cuts.extend([end + base * 3, end + base * 7]);
            end += base * 14;
        }
        let stream: Vec<u8> = (0..end).map(|byte| byte as u8).collect();
        let bit_plane = StreamIndex::bit_plane(30.0, &frames).unwrap();
        let layered = StreamIndex::layered(30.0, &frames, &cuts).unwrap();
        for (name, index) in [("bit_plane", bit_plane), ("layered", layered)] {
            let (stored, bps) = (
                index.cut(0.4 * index.full_bps()).unwrap(),
                0.8 * index.full_bps(),
            );
            let delivery = index.deliver(&stored, &index.cut(bps).unwrap()).unwrap();
            let cached = stored.slices(&stream).unwrap().collect::<Vec<_>>().concat();
            let fetched = vec![1; delivery.origin_bytes() as usize];
            let mut output = vec![0; delivery.bytes() as usize];

            let mut group = criterion.benchmark_group(format!("{name}/{count}"));
            group.throughput(Throughput::Bytes(delivery.bytes()));
            group.bench_function("copy", |bencher| {
                let source = &stream[..output.len()];
                bencher.iter(|| black_box(&mut output).copy_from_slice(source));
            });
            group.bench_function("filter", |bencher| {
                bencher.iter(|| index.cut(bps)?.filter(&stream, black_box(&mut output)));
            });
            group.bench_function("cut_and_assemble", |bencher| {
                bencher.iter(|| {
                    let delivery = index.deliver(&stored, &index.cut(bps)?)?;
                    delivery.assemble(&cached, &fetched, black_box(&mut output))
                });
            });
            group.finish();
        }
    }
}
