//! The store against a plain list, the clock, and the snapshot envelope.

use cache_core::parts::{Clock, Random, Store};
use cache_core::snapshot::{Reader, Writer, policy_name};
use cache_core::{Key, MAX_OBJECT_BYTES, SnapshotError};

#[test]
fn the_store_agrees_with_a_plain_list() {
    let mut random = Random::new(1);
    let mut store = Store::<u32, true>::new(u64::MAX);
    let mut list: Vec<(Key, u64)> = Vec::new();
    for step in 0..40_000 {
        let key = Key::new(
            random.below(9) as u64,
            random.below(6) as u8,
            random.below(20) as u64,
        );
        let slot = list.iter().position(|&(other, _)| other == key);
        assert_eq!(store.find(key), slot);
        let growing = step / 5000 % 2 == 0;
        match slot {
            None if growing => {
                let size_bytes = 1 + random.bits() % MAX_OBJECT_BYTES;
                store.insert(key, size_bytes, step);
                list.push((key, size_bytes));
            }
            Some(slot) if !growing || random.below(4) == 0 => {
                assert_eq!(store.remove(slot).size_bytes(), list.swap_remove(slot).1);
            }
            _ => {}
        }
        let mut siblings: Vec<_> = store.siblings(key).collect();
        siblings.sort_unstable();
        siblings.dedup();
        let related = |&slot: &usize| list[slot].0.with_rendition(key.rendition) == key;
        assert_eq!(
            siblings,
            (0..list.len()).filter(related).collect::<Vec<_>>()
        );
        assert_eq!(
            store.stats().stored_bytes,
            list.iter().map(|object| object.1).sum()
        );
    }
}

#[test]
fn the_clock_waits_out_jitter_and_follows_a_reset() {
    let mut clock = Clock::default();
    let readings = [
        1000.0,
        1002.0,
        1001.0,
        1003.0,
        f64::NAN,
        5.0,
        6.0,
        f64::INFINITY,
        7.0,
    ];
    let expected = [0.0, 2.0, 2.0, 3.0, 3.0, 3.0, 4.0, 4.0, 5.0];
    assert_eq!(readings.map(|reading| clock.advance(reading)), expected);
    for wild in [f64::MAX, f64::MIN, f64::MAX, 0.0] {
        clock.advance(wild);
    }
    assert_eq!(clock.now_s() + 0.5, clock.advance(0.5));
}

#[test]
fn late_readings_do_not_push_the_clock_forward() {
    let mut clock = Clock::default();
    for second in 0..1000 {
        let now_s = f64::from(second);
        assert_eq!(clock.advance(now_s), now_s);
        clock.advance(now_s - 61.0 - now_s % 7.0 * 100.0);
        clock.advance(now_s - 5000.0);
        clock.advance(now_s);
        for late_s in [900.0, 400.0, 70.0] {
            assert_eq!(clock.catch_up(now_s - late_s), now_s);
        }
    }
}

fn sample(version: u16) -> Vec<u8> {
    let mut out = Writer::new("test", version);
    out.put(&vec![1u32, 2, 3]);
    out.finish()
}

#[test]
fn a_snapshot_is_refused_with_its_reason() {
    let open = |bytes: &[u8]| Reader::open(bytes, "test", 1).err();
    let good = sample(1);
    assert_eq!((open(&good), policy_name(&good)), (None, Ok("test")));
    assert_eq!(open(b"time,title"), Some(SnapshotError::NotASnapshot));
    assert_eq!(
        open(&sample(2)),
        Some(SnapshotError::Newer {
            found: 2,
            supported: 1
        })
    );
    assert!(matches!(
        open(&good[..30]),
        Some(SnapshotError::WrongLength { found: 30, .. })
    ));
    assert!(matches!(
        Reader::open(&good, "other", 1),
        Err(SnapshotError::WrongPolicy { .. })
    ));
    for offset in [9, 35] {
        let mut damaged = good.clone();
        damaged[offset] ^= 1;
        assert_eq!(open(&damaged), Some(SnapshotError::Damaged));
    }
}

#[test]
fn a_claimed_length_is_not_trusted() {
    let mut out = Writer::new("test", 1);
    out.put(&u64::MAX);
    let bytes = out.finish();
    let read = Reader::open(&bytes, "test", 1).unwrap().get::<Vec<u64>>();
    assert!(matches!(
        read,
        Err(SnapshotError::Invalid { offset: 33, .. })
    ));
}
