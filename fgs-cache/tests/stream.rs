//! Cuts and deliveries against a byte-by-byte reading of them.

mod support;

use fgs_cache::{
    CachedSection, Client, Cut, Error, Frame, Problem, Section, StreamIndex, Title, plan_streams,
};
use proptest::prelude::*;

#[derive(Debug)]
struct Stream {
    index: StreamIndex,
    bytes: Vec<u8>,
    /// The sizes to which each frame may be cut.
    allowed: Vec<Vec<u64>>,
}

/// At 8 frames a second, a rate in bit/s buys that many 64ths of a byte per frame.
fn streams() -> impl Strategy<Value = Stream> {
    let frames = prop::collection::vec((0..6u64, prop::collection::vec(0..9u64, 0..4)), 1..30);
    (frames, any::<bool>()).prop_map(|(layers, bit_plane)| {
        let (mut frames, mut cuts, mut allowed, mut end) = (vec![], vec![], vec![], 0);
        for (base, layers) in layers {
            let mut sizes = vec![base];
            layers
                .iter()
                .for_each(|layer| sizes.push(sizes[sizes.len() - 1] + layer));
            let size = sizes[sizes.len() - 1];
            cuts.extend(sizes.iter().map(|size| end + size));
            frames.push(Frame::new(base, size - base));
            allowed.push(if bit_plane {
                (base..=size).collect()
            } else {
                sizes
            });
            end += size;
        }
        let index = if bit_plane {
            StreamIndex::bit_plane(8.0, &frames)
        } else {
            StreamIndex::layered(8.0, &frames, &cuts)
        };
        Stream {
            index: index.unwrap(),
            bytes: (0..end).map(|i| (i * 131 % 251) as u8).collect(),
            allowed,
        }
    })
}

impl Stream {
    fn rate(&self, share: f64) -> f64 {
        self.index.base_bps() + share * (self.index.full_bps() - self.index.base_bps())
    }

    fn plainly_filtered(&self, cut: &Cut) -> Vec<u8> {
        let (mut rest, mut output) = (&self.bytes[..], vec![]);
        for (allowed, &kept) in self.allowed.iter().zip(cut.bytes_per_frame()) {
            output.extend(&rest[..kept as usize]);
            rest = &rest[allowed[allowed.len() - 1] as usize..];
        }
        output
    }
}

/// Each stream as a title of three sections and three classes.
fn problem(titles: &[(Stream, [u8; 3], [u8; 3])], cache_bytes: u64) -> Problem {
    let title = |(rank, (stream, reaches, rates)): (usize, &(Stream, [u8; 3], [u8; 3]))| {
        let third_s = stream.index.duration_s() / 3.0;
        let sections = reaches.map(|reach| Section::new(third_s, f64::from(reach % 5) / 4.0));
        let client = |rate| Client::new(stream.rate(f64::from(rate) / 200.0) + 1.0, 1.0 / 3.0);
        Title::new(
            "",
            1.0 / (rank + 1) as f64,
            0.0,
            sections.to_vec(),
            rates.map(client).to_vec(),
        )
    };
    Problem::new(titles.iter().enumerate().map(title).collect(), cache_bytes)
}

/// For each byte of a title that some class gets: how often it is sent, and whether it is stored.
fn bytes_sent(
    title: &Title,
    index: &StreamIndex,
    planned: &fgs_cache::TitlePlan,
) -> Vec<(f64, bool)> {
    let stored = index.stored(&planned.sections).unwrap();
    assert_eq!(stored.bytes(), planned.cached_bytes);
    let cuts: Vec<_> = planned
        .streaming_bps
        .iter()
        .map(|&bps| index.cut(bps).unwrap())
        .collect();
    let (frames, mut bytes) = (stored.bytes_per_frame().len(), vec![]);
    for (frame, &kept) in stored.bytes_per_frame().iter().enumerate() {
        let reach = title.sections[3 * frame / frames].reach;
        for byte in 0..40 {
            let classes = cuts
                .iter()
                .filter(|cut| cut.bytes_per_frame()[frame] > byte)
                .count();
            bytes.push((
                title.requests_per_s * reach * classes as f64 / 3.0,
                byte < kept,
            ));
        }
    }
    bytes
}

proptest! {
    #![proptest_config(support::seeded(300))]

    #[test]
    fn plans_from_streams_fit_and_cost_what_they_say(
        titles in prop::collection::vec((streams(), any::<[u8; 3]>(), any::<[u8; 3]>()), 1..4),
        cache_bytes in 0..400u64,
        budget_share in prop::option::of(0.0..1.0),
    ) {
        let mut problem = problem(&titles, cache_bytes);
        let indexes: Vec<_> = titles.iter().map(|title| &title.0.index).collect();
        let mut plan = plan_streams(&problem, &indexes).unwrap();
        if let Some(share) = budget_share {
            problem.origin_bps = Some(share * plan.origin_bps);
            if let Err(Error::BudgetTooSmall { least_origin_bps, .. }) = plan_streams(&problem, &indexes) {
                problem.origin_bps = Some(least_origin_bps);
            }
            plan = plan_streams(&problem, &indexes).unwrap();
            assert!(Some(plan.origin_bps) <= problem.origin_bps);
        }
        let planned = problem.titles.iter().zip(&indexes).zip(&plan.titles);
        let mut bytes: Vec<_> = planned.flat_map(|((title, index), plan)| bytes_sent(title, index, plan)).collect();
        assert_eq!(bytes.iter().filter(|byte| byte.1).count() as u64, plan.cached_bytes);
        assert!(plan.cached_bytes <= cache_bytes);
        let fetched_bps: f64 = bytes.iter().filter(|byte| !byte.1).map(|byte| 8.0 * byte.0).sum();
        assert!((fetched_bps - plan.origin_bps).abs() < 1e-6);
        // No choice of single bytes does better with a cache that is one cut point smaller.
        bytes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least_bps: f64 = bytes.iter().skip(cache_bytes.saturating_sub(8) as usize).map(|byte| 8.0 * byte.0).sum();
        assert!(plan.origin_bps <= least_bps + 1e-6);
    }

    #[test]
    fn fitted_sections_fill_their_room_within_one_cut(stream in streams(), shares: [u8; 2], max_bytes in 0..200u64) {
        let half_s = stream.index.duration_s() / 2.0;
        let sections = [0, 1].map(|half| {
            CachedSection::new(half as f64 * half_s, half_s, stream.rate(f64::from(shares[half]) / 240.0) + 1e-9)
        });
        let asked = stream.index.stored(&sections).unwrap();
        let fitted = stream.index.stored(&stream.index.fit(&sections, max_bytes).unwrap()).unwrap();
        assert!(fitted.bytes() <= max_bytes && fitted.bytes() + 8 > max_bytes.min(asked.bytes()));
        assert!(fitted.bytes_per_frame().iter().zip(asked.bytes_per_frame()).all(|(less, more)| less <= more));
    }
}

proptest! {
    #![proptest_config(support::seeded(2000))]

    #[test]
    fn cuts_meet_the_rate_within_one_cut_and_nest(stream in streams(), low in 0.0..1.1, more in 0.0..0.3) {
        let [small, large] = [low, low + more].map(|share| stream.index.cut(stream.rate(share)).unwrap());
        let budget = stream.rate(low) * stream.index.duration_s() / 8.0 + 1e-9;
        let mut widest_step = 0;
        for ((allowed, kept), more) in stream.allowed.iter().zip(small.bytes_per_frame()).zip(large.bytes_per_frame()) {
            assert!(allowed.contains(kept) && kept <= more);
            widest_step = widest_step.max(allowed.iter().find(|&size| size > kept).map_or(0, |size| size - kept));
        }
        assert!(small.bytes() as f64 <= budget);
        assert!(widest_step == 0 || (small.bytes() + widest_step) as f64 > budget);
        let full = stream.index.cut(stream.index.full_bps()).unwrap();
        assert_eq!(full.slices(&stream.bytes).unwrap().collect::<Vec<_>>().concat(), stream.bytes);
        assert!(full.ranges().count() <= 1);
    }

    #[test]
    fn parts_join_to_the_filtered_stream(stream in streams(), shares: [u8; 3], head in 0..20u32, tail in 0..20u32) {
        let rates = shares.map(|share| stream.rate(f64::from(share) / 240.0) + 1e-9);
        let sections = [
            CachedSection::new(0.0, f64::from(head) / 8.0, rates[0]),
            CachedSection::new(2.5, f64::from(tail) / 8.0, rates[1]),
        ];
        let [first, second, wanted] = rates.map(|bps| stream.index.cut(bps).unwrap());
        let stored = stream.index.stored(&sections).unwrap();
        let mut lacking = 0;
        for (frame, &kept) in stored.bytes_per_frame().iter().enumerate() {
            let expected = match frame as u32 {
                number if number < head => first.bytes_per_frame()[frame],
                number if (20..20 + tail).contains(&number) => second.bytes_per_frame()[frame],
                _ => 0,
            };
            assert_eq!(kept, expected);
            lacking += wanted.bytes_per_frame()[frame].saturating_sub(kept);
        }
        let delivery = stream.index.deliver(&stored, &wanted).unwrap();
        assert_eq!(delivery.origin_bytes(), lacking);
        let fetched: Vec<u8> = delivery.origin_ranges().flatten().map(|at| stream.bytes[at as usize]).collect();
        let (mut joined, mut direct) = (vec![0; delivery.bytes() as usize], vec![0; wanted.bytes() as usize]);
        delivery.assemble(&stream.plainly_filtered(&stored), &fetched, &mut joined).unwrap();
        wanted.filter(&stream.bytes, &mut direct).unwrap();
        assert_eq!(joined, stream.plainly_filtered(&wanted));
        assert_eq!(joined, direct);
    }
}

#[test]
fn errors_name_the_place() {
    let frames = [Frame::new(4, 6), Frame::new(4, 6)];
    let index = StreamIndex::bit_plane(1.0, &frames).unwrap();
    let other = StreamIndex::bit_plane(1.0, &frames[..1])
        .unwrap()
        .cut(80.0)
        .unwrap();
    let cut = index.cut(48.0).unwrap();
    let overlapping = [
        CachedSection::new(0.0, 2.0, 40.0),
        CachedSection::new(1.0, 1.0, 40.0),
    ];
    let too_long = Title::new(
        "",
        1.0,
        0.0,
        vec![Section::new(3.5, 1.0)],
        vec![Client::new(40.0, 1.0)],
    );
    let too_long = Problem::new(vec![too_long], 10);
    for (error, place) in [
        (
            plan_streams(&too_long, &[&index]).unwrap_err(),
            "titles[0].sections: runs to 3.5 s, but the stream ends at 2 s",
        ),
        (plan_streams(&too_long, &[]).unwrap_err(), "streams:"),
        (
            index
                .fit(&[CachedSection::new(1.0, 2.5, 40.0)], 99)
                .unwrap_err(),
            "sections[0].cached_s: runs to",
        ),
        (
            StreamIndex::bit_plane(f64::NAN, &frames).unwrap_err(),
            "frames_per_s:",
        ),
        (StreamIndex::bit_plane(1.0, &[]).unwrap_err(), "frames:"),
        (
            StreamIndex::bit_plane(1.0, &[frames[0], Frame::new(1, u64::MAX)]).unwrap_err(),
            "frames[1]:",
        ),
        (
            StreamIndex::layered(1.0, &frames, &[6, 12]).unwrap_err(),
            "cut_offsets[1]: byte 12",
        ),
        (
            StreamIndex::layered(1.0, &frames, &[21]).unwrap_err(),
            "cut_offsets[0]: byte 21",
        ),
        (
            index.cut(31.0).unwrap_err(),
            "bps: the base layer alone needs 32 bit/s",
        ),
        (index.cut(f64::INFINITY).unwrap_err(), "bps: must"),
        (
            index.stored(&overlapping).unwrap_err(),
            "sections[1].start_s:",
        ),
        (index.deliver(&other, &cut).unwrap_err(), "stored:"),
        (
            cut.filter(&[0; 19], &mut [0; 12]).unwrap_err(),
            "stream: ends at byte 19",
        ),
        (
            index
                .deliver(&cut, &cut)
                .unwrap()
                .assemble(&[0; 5], &[], &mut [0; 12])
                .unwrap_err(),
            "cached: ends at byte 5",
        ),
    ] {
        assert!(error.to_string().starts_with(place), "{error}");
    }
}
