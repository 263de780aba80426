//! Cuts and deliveries against a byte-by-byte reading of them.

mod support;

use fgs_cache::{CachedSection, Cut, Frame, StreamIndex};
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
    for (error, place) in [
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
