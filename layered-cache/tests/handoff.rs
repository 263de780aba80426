//! Handoffs and the directory of proxies.

use layered_cache::{
    Device, Directory, DirectoryError, Handoff, HandoffError, MAX_PROXIES, Progress, Version,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SEGMENTS: usize = 12;

fn ladder() -> [Version; 4] {
    [1.0, 2.0, 3.0, 4.0]
        .map(|rate| Version::new(rate * 1e5).with_frames(100 * rate as u32, 100, 25.0))
}

/// A stay at one proxy.
#[derive(Clone, Debug)]
struct Stay {
    layers: u16,
    cached: [u16; SEGMENTS],
    /// How many layers arrive before the viewer moves on.
    arrivals: usize,
    /// For a new device, how many segments the old one had buffered.
    lost_buffer: Option<usize>,
}

fn stays() -> impl Strategy<Value = Vec<Stay>> {
    let stay = (
        1..=4u16,
        prop::array::uniform(0..=5u16),
        0..14usize,
        prop::option::weighted(0.2, 0..4usize),
    );
    let stay = stay.prop_map(|(layers, cached, arrivals, lost_buffer)| Stay {
        layers,
        cached,
        arrivals,
        lost_buffer,
    });
    prop::collection::vec(stay, 1..8)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_chain_of_handoffs_never_misses_or_doubles_a_layer(
        mut stays in stays(),
        first in prop::sample::select(vec![0, 425_000_000, u64::MAX - (SEGMENTS as u64 - 1)]),
    ) {
        stays.last_mut().unwrap().arrivals = usize::MAX;
        let mut received = [0u16; SEGMENTS];
        let (mut at, mut old_cached) = (0usize, [0; SEGMENTS]);
        for stay in &stays {
            let mut progress = Progress::same_device(first + at as u64, received[at]);
            if let Some(buffered) = stay.lost_buffer {
                at = at.saturating_sub(buffered);
                received[at..].fill(0);
                progress = Progress::new_device(first + at as u64);
            }
            let device = Device::new(f64::from(stay.layers) * 1.1e5);
            let handoff = Handoff::new(&ladder(), &device, progress, first + (SEGMENTS as u64 - 1)).unwrap();
            prop_assert_eq!(handoff.layers(), stay.layers);
            let mut sent = Vec::new();
            for segment in handoff.segments() {
                let index = (segment - first) as usize;
                let (new, old) = (stay.cached[index], old_cached[index]);
                let delivery = handoff.delivery(segment, new, old).unwrap();
                prop_assert!(delivery.new_proxy.clone().all(|layer| layer < new));
                prop_assert!(delivery.old_proxy.clone().all(|layer| (new..old).contains(&layer)));
                prop_assert!(delivery.origin.clone().all(|layer| layer >= new.max(old)));
                sent.extend(delivery.new_proxy.chain(delivery.old_proxy).chain(delivery.origin).map(|layer| (index, layer)));
            }
            for &(index, layer) in sent.iter().take(stay.arrivals) {
                prop_assert!(index == at || index == at + 1 && received[at] >= stay.layers, "a segment was cut short");
                prop_assert_eq!(layer, received[index], "a layer was missed or doubled");
                (at, received[index]) = (index, layer + 1);
            }
            old_cached = stay.cached;
        }
        prop_assert!(received.iter().all(|&layers| layers > 0));
        prop_assert!(received[SEGMENTS - 1] >= stays.last().unwrap().layers);
    }
}

#[test]
fn the_screen_and_the_link_both_limit_the_layers() {
    let layers = |device| {
        Handoff::new(&ladder(), &device, Progress::new_device(0), 9).map(|handoff| handoff.layers())
    };
    assert_eq!(layers(Device::new(1e9)), Ok(4));
    assert_eq!(layers(Device::new(1e9).with_screen(250, 100, 30.0)), Ok(2));
    assert_eq!(layers(Device::new(1e3)), Err(HandoffError::NoLayerFits));
    let error =
        Handoff::new(&ladder(), &Device::new(1e9), Progress::same_device(0, 5), 9).unwrap_err();
    assert_eq!(
        error.to_string(),
        "held_layers must be at most the number of layers, but is 5"
    );
}

#[test]
fn candidates_are_live_and_sorted_by_distance_and_load() {
    let mut directory = Directory::new(10.0).unwrap();
    for (proxy, load) in [(1, 0.5), (2, 0.0), (3, 1.0), (4, 0.3), (5, 0.1), (6, 0.0)] {
        directory
            .register(if proxy == 6 { 0.0 } else { 5.0 }, proxy, load)
            .unwrap();
    }
    directory.register(9.0, 1, 0.5).unwrap();
    let list = |directory: &Directory, time_s| {
        let round_trip_s = |proxy| {
            [
                Some(0.02),
                Some(0.03),
                Some(0.001),
                None,
                Some(f64::NAN),
                None,
            ][proxy as usize - 1]
        };
        directory
            .candidates(time_s, round_trip_s)
            .iter()
            .map(|candidate| candidate.proxy)
            .collect::<Vec<_>>()
    };
    assert_eq!(list(&directory, 9.0), [2, 1, 6, 5, 4]);
    assert_eq!(list(&directory, 15.0), [1]);
    assert_eq!(
        directory.update(15.0, 2, 0.0),
        Err(DirectoryError::NotRegistered(2))
    );
    assert!(directory.update(15.0, 1, f64::NAN).is_err());
    assert_eq!(directory.expire(15.0), [2, 3, 4, 5, 6]);
    assert_eq!((directory.remove(1), directory.remove(1)), (true, false));
}

#[test]
fn the_directory_is_bounded() {
    let mut directory = Directory::new(10.0).unwrap();
    (0..MAX_PROXIES as u64).for_each(|proxy| directory.register(0.0, proxy, 0.0).unwrap());
    assert_eq!(
        directory.register(0.0, u64::MAX, 0.0),
        Err(DirectoryError::Full)
    );
    assert_eq!(directory.register(0.0, 7, 0.5), Ok(()));
}
