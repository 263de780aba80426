//! OSC against OC, and both as the video grows, on synthetic frames with irregular key frames.

use criterion::{BatchSize, BenchmarkId, Criterion, Throughput};
use frame_cache::{Link, Policy, Video, plan};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("frame");
    for frames in [100_000usize, 1_000_000, 10_000_000] {
        let noise = |frame: usize| (frame as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54;
        let is_key = |frame: usize| noise(frame * frame) % 12 == 0;
        let scene = |frame: usize| 200 + noise(frame / 500);
        let size = |frame| (scene(frame) + noise(frame)) * if is_key(frame) { 5 } else { 1 };
        let sizes: Vec<u64> = (0..frames).map(size).collect();
        let keys: Vec<usize> = (0..frames).filter(|&frame| is_key(frame)).collect();
        let video = Video::new(&sizes, &keys).unwrap();
        let link = Link::new(video.total_bytes() / frames as u64, 25, 256 << 10);
        group.throughput(Throughput::Elements(frames as u64));
        for (name, policy) in [("oc", Policy::Oc), ("osc", Policy::Osc)] {
            // Keeping as many bytes of plans at each size makes each pay for fresh pages alike.
            let batch = BatchSize::NumIterations((20_000_000 / frames) as u64);
            group.bench_function(BenchmarkId::new(name, frames), |bencher| {
                bencher.iter_batched(|| (), |()| plan(&video, link, policy).unwrap(), batch);
            });
        }
    }
    group.finish();
}
