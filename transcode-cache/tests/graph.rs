//! The graph, the choice of a version, segmentation and the budgets.

use std::num::NonZeroU64;

use reelcache_simulator::replay;
use reelcache_workload::Workload;
use transcode_cache::{
    Answer, Budget, Device, Graph, Key, Policy, Request, Segmentation, TranscodeCache, Version,
};

const VERSIONS: [Version; 3] = [
    Version::new(100e3).with_frames(176, 144, 15.0),
    Version::new(200e3).with_frames(176, 144, 30.0),
    Version::new(500e3).with_frames(352, 288, 25.0),
];

#[test]
fn a_cost_is_the_targets_pixel_rate_over_the_encoders() {
    let graph = Graph::from_speeds(&VERSIONS, 176.0 * 144.0 * 30.0, f64::INFINITY).unwrap();
    assert_eq!((graph.cost(2, 0), graph.cost(1, 0)), (Some(0.5), Some(0.5)));
    assert_eq!(
        graph.cost(2, 1),
        None,
        "25 frames a second cannot become 30"
    );
    assert_eq!(
        (graph.cost(0, 2), graph.cost(4, 0), graph.cost(255, 255)),
        (None, None, None)
    );
}

#[test]
fn a_device_gets_the_best_version_it_can_use() {
    let graph = Graph::from_speeds(&VERSIONS, 1e6, 1e7).unwrap();
    let choose = |device| graph.version_for(&device);
    assert_eq!(choose(Device::new(1e6)), Some(2));
    assert_eq!(choose(Device::new(499e3)), Some(1));
    assert_eq!(
        choose(Device::new(1e6).with_screen(320, 240, 25.0)),
        Some(0)
    );
    assert_eq!(
        (choose(Device::new(99e3)), choose(Device::new(f64::NAN))),
        (None, None)
    );
}

#[test]
fn a_screen_may_be_turned() {
    let ladder = [(640, 360), (1280, 720), (1920, 1080)]
        .map(|(width, height)| Version::new(1e6).with_frames(width, height, 25.0));
    let best = |width, height| {
        Device::new(1e7)
            .with_screen(width, height, 60.0)
            .best_of(&ladder)
    };
    assert_eq!([best(720, 1280), best(1280, 720)], [Some(1); 2]);
    assert_eq!(
        [best(719, 1280), best(720, 1279), best(720, u32::MAX)],
        [Some(0); 3]
    );
}

#[test]
fn bad_settings_name_the_field() {
    let message = |versions: &[Version], cost| {
        Graph::from_costs(versions, |_, _| Some(cost))
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        message(&[], 0.0),
        "the number of versions must be from 1 to 16, but is 0"
    );
    assert!(
        message(&[VERSIONS[1], VERSIONS[0]], 0.0)
            .starts_with("versions[1].rate_bps must be no lower")
    );
    assert!(message(&VERSIONS, f64::NAN).starts_with("the cost of making version 0 from 1 must"));
    assert!(Graph::from_speeds(&[Version::new(1e6)], 1e6, 1e6).is_err());
    assert!(Budget::unlimited().with_cpu_cores(f64::NAN).is_err());
}

#[test]
fn segments_tile_a_title() {
    let fixed = |blocks| Segmentation::Fixed(NonZeroU64::new(blocks).unwrap());
    assert_eq!(Segmentation::Exponential.blocks_of(4, 100), Some(8..=15));
    assert_eq!(
        Segmentation::Exponential.blocks_of(64, u64::MAX),
        Some(1 << 63..=u64::MAX - 1)
    );
    for segmentation in [
        Segmentation::Exponential,
        fixed(1),
        fixed(7),
        fixed(u64::MAX),
    ] {
        assert_eq!(segmentation.blocks_of(u64::MAX, u64::MAX), None);
        for title_blocks in 0..70 {
            let segments = (0..).map_while(|segment| {
                Some((segment, segmentation.blocks_of(segment, title_blocks)?))
            });
            let blocks = segments.flat_map(|(segment, blocks)| {
                blocks.inspect(move |&block| assert_eq!(segmentation.segment_of(block), segment))
            });
            assert!(blocks.eq(0..title_blocks));
        }
    }
}

#[test]
fn a_busy_processor_sends_viewers_to_the_origin_and_a_busy_origin_blocks_them() {
    let graph = Graph::from_costs(&VERSIONS, |_, _| Some(0.5)).unwrap();
    let budget = Budget::unlimited()
        .with_cpu_cores(1.0)
        .unwrap()
        .with_origin_bps(100e3)
        .unwrap();
    let mut cache = TranscodeCache::new(1 << 20, graph, budget);
    let source = Key::new(1, 2, 0);
    cache
        .admit(&Request::new(0.0, source, 250_000), &mut Vec::new())
        .unwrap();
    let mut ask = |time_s| cache.request(&Request::new(time_s, source.with_rendition(0), 50_000));
    let transcode = Answer::Transcode { source, cpu_s: 2.0 };
    assert_eq!(
        [0.0, 0.0, 0.5, 1.0].map(&mut ask),
        [transcode, Answer::Origin, Answer::Blocked, transcode]
    );
}

fn on_a_link(origin_bps: f64) -> TranscodeCache {
    let graph = Graph::from_costs(&[Version::new(1e6)], |_, _| None).unwrap();
    let budget = Budget::unlimited().with_origin_bps(origin_bps).unwrap();
    TranscodeCache::new(1 << 30, graph, budget)
}

#[test]
fn queued_work_drains_at_a_raised_budget() {
    let mut cache = on_a_link(10e3);
    let request = |time_s| Request::new(time_s, Key::new(1, 0, 0), 4_000_000);
    assert_eq!(cache.request(&request(0.0)), Answer::Origin);
    cache.set_budget(Budget::unlimited().with_origin_bps(8e6).unwrap());
    assert_eq!(cache.request(&request(2.9)), Answer::Blocked);
    assert_eq!(cache.request(&request(3.1)), Answer::Origin);
}

#[test]
fn the_origin_budget_holds_with_unknown_sizes_and_late_offers() {
    for unknown in [0, u64::MAX] {
        let (mut cache, mut fetches) = (on_a_link(1e6), 0);
        for segment in 0..1000 {
            let (time_s, key) = (segment as f64, Key::new(1, 0, segment));
            if cache.request(&Request::new(time_s, key, unknown)) == Answer::Origin {
                fetches += 1;
                let ten_seconds = Request::new(time_s - 90.0, key, 1_250_000);
                cache.admit(&ten_seconds, &mut Vec::new()).unwrap();
            }
        }
        assert!((100..=102).contains(&fetches), "{fetches}");
    }
}

#[test]
fn the_default_fetches_less_than_the_published_policy_with_or_without_cores() {
    let mut workload = Workload::films();
    (workload.titles, workload.title_s) = (300, 200.0..=400.0);
    let versions: Vec<_> = workload
        .ladder_bps
        .iter()
        .copied()
        .map(Version::new)
        .collect();
    for cpu_cores in [0.0, f64::INFINITY] {
        let [tuned, published] = [TranscodeCache::new, TranscodeCache::published].map(|new| {
            let graph = Graph::from_costs(&versions, |_, _| Some(0.2)).unwrap();
            let mut cache = new(
                3_000_000_000,
                graph,
                Budget::unlimited().with_cpu_cores(cpu_cores).unwrap(),
            );
            replay(&mut cache, workload.requests().unwrap().take(100_000)).origin_bytes as f64
        });
        assert!(
            tuned < 0.95 * published,
            "{cpu_cores} cores: {tuned} against {published}"
        );
    }
}
