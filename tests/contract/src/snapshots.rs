use std::path::Path;
use std::{env, fs};

use cache_core::parts::Random;
use cache_core::{Policy, SnapshotError};

use crate::{CAPACITY_BYTES, Calls, Host, Objects};

const LENGTH_FIELD: std::ops::Range<usize> = 10..18;

/// Makes `count` random calls, and panics at a broken promise.
pub fn exercise(cache: &mut dyn Policy, objects: Objects, count: usize) {
    let mut host = Host::new(cache, objects);
    let mut calls = Calls::new(9, objects);
    for _ in 0..count {
        let call = calls.draw();
        calls.observe(call, &host.call(cache, call).0);
    }
}

/// Gives altered bytes a matching length and checksum, so that they reach the policy's reader.
pub fn reseal(snapshot: &mut [u8]) {
    let length = snapshot.len() as u64;
    if let Some((sealed, checksum)) = snapshot.split_last_chunk_mut()
        && sealed.len() >= LENGTH_FIELD.end
    {
        sealed[LENGTH_FIELD].copy_from_slice(&length.to_le_bytes());
        *checksum = crc32fast::hash(sealed).to_le_bytes();
    }
}

fn used<P: Policy>(new: impl Fn(u64) -> P, objects: Objects) -> P {
    let mut cache = new(CAPACITY_BYTES);
    exercise(&mut cache, objects, 1500);
    assert!(cache.stats().objects > 0);
    cache
}

/// A snapshot that is cut, changed or newer does not load.
pub fn damage_is_refused<P: Policy>(new: impl Fn(u64) -> P, objects: Objects) {
    let cache = used(new, objects);
    let good = cache.save();
    let state_version = LENGTH_FIELD.end + 1 + cache.name().len();
    for offset in (0..64).chain((64..good.len()).step_by(good.len() / 300 + 1)) {
        assert!(P::load(&good[..offset]).is_err());
        let mut changed = good.clone();
        changed[offset] ^= 0x10;
        let error = P::load(&changed)
            .err()
            .expect("a changed snapshot must not load");
        assert!(offset < LENGTH_FIELD.end || error == SnapshotError::Damaged);
    }
    for version in [8, state_version] {
        let mut newer = good.clone();
        newer[version] += 1;
        reseal(&mut newer);
        assert!(matches!(P::load(&newer), Err(SnapshotError::Newer { .. })));
    }
}

/// A changed snapshot with a matching checksum is refused, or gives a cache that keeps its promises.
pub fn forgeries_are_harmless<P: Policy>(new: impl Fn(u64) -> P, objects: Objects) {
    let good = used(new, objects).save();
    let mut random = Random::new(1);
    for round in 0..1200 {
        let mut forged = good.clone();
        // Settings and totals come first, and deserve more tries than long tables.
        let offset = random.below(if round % 2 == 0 {
            good.len().min(400)
        } else {
            good.len()
        });
        let byte = [0, 1, 0x7f, 0xff, random.bits() as u8][random.below(5)];
        forged[offset..]
            .iter_mut()
            .take(1 << random.below(4))
            .for_each(|old| *old = byte);
        reseal(&mut forged);
        if let Ok(mut cache) = P::load(&forged) {
            exercise(&mut cache, objects, 60);
        }
    }
}

/// A snapshot that an earlier build wrote still loads and works.
pub fn sample_loads<P: Policy>(new: impl Fn(u64) -> P, objects: Objects, path: &Path) {
    if env::var_os("WRITE_SAMPLES").is_some() && !path.exists() {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, used(new, objects).save()).unwrap();
    }
    let sample = fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let mut cache = P::load(&sample).expect("a committed snapshot must keep loading");
    assert!(cache.stats().objects > 0);
    exercise(&mut cache, objects, 1000);
}
