use cache_core::{Answer, Error, Key, MAX_OBJECT_BYTES, MAX_PINS, Policy, Refusal, Request};

use crate::{CAPACITY_BYTES, Calls, Host, Objects, count_allocations};

/// Long random sequences of every call keep the promises, while a twin that is saved and loaded
/// again and again decides the same.
pub fn promises_hold<P: Policy>(new: impl Fn(u64) -> P, objects: Objects) {
    for seed in 0..4 {
        let (mut cache, mut twin) = (new(CAPACITY_BYTES), new(CAPACITY_BYTES));
        let mut host = Host::new(&cache, objects);
        let mut calls = Calls::new(seed, objects);
        for step in 0..15_000 {
            if step % 211 == 0 {
                twin = P::load(&twin.save()).expect("a cache loads its own snapshot");
            }
            let call = calls.draw();
            let outcome = host.call(&mut cache, call);
            assert_eq!(
                call.apply(&mut twin),
                outcome,
                "seed {seed}, step {step}: {call:?}"
            );
            calls.observe(call, &outcome.0);
        }
        assert!(
            twin.save() == cache.save(),
            "seed {seed}: the twin's state differs"
        );
        let stats = cache.stats();
        assert!(
            stats.hits > 100 && stats.evictions > 100,
            "too little happened: {stats:?}"
        );
    }
}

/// Requests an object until the policy takes it.
fn insist(cache: &mut dyn Policy, object: &Request) -> Result<(), Refusal> {
    let mut outcome = Err(Refusal::NotWorthIt);
    for _ in 0..4 {
        if outcome == Err(Refusal::NotWorthIt) {
            cache.request(object);
            outcome = cache.admit(object, &mut Vec::new());
        }
    }
    outcome
}

/// The extremes of size, capacity, key and pin count.
pub fn limits_are_enforced<P: Policy>(new: impl Fn(u64) -> P) {
    let key = Key::new(u64::MAX, 0, u64::MAX);
    let sized = |size_bytes| Request::new(f64::MAX, key, size_bytes);
    assert_eq!(insist(&mut new(0), &sized(1)), Err(Refusal::TooLarge));

    let mut cache = new(u64::MAX);
    assert_eq!(insist(&mut cache, &sized(0)), Err(Refusal::Empty));
    assert_eq!(
        insist(&mut cache, &sized(MAX_OBJECT_BYTES + 1)),
        Err(Refusal::TooLarge)
    );
    assert_eq!(insist(&mut cache, &sized(MAX_OBJECT_BYTES)), Ok(()));
    assert_eq!(cache.size_of(key), Some(MAX_OBJECT_BYTES));
    let highest = Request::new(0.0, key.with_rendition(u8::MAX), 1);
    assert_ne!(cache.request(&highest), Answer::Hit);
    assert_eq!(
        cache.admit(&highest, &mut Vec::new()).is_ok(),
        cache.contains(highest.key)
    );

    (0..MAX_PINS).for_each(|_| cache.pin(key).unwrap());
    assert_eq!(cache.pin(key), Err(Error::TooManyPins));
    assert_eq!(cache.resize(1, &mut Vec::new()), Err(Error::Pinned));
    (0..MAX_PINS).for_each(|_| cache.unpin(key).unwrap());
    assert_eq!(cache.remove(key, &mut Vec::new()), Ok(true));
    assert_eq!(cache.remove(key, &mut Vec::new()), Ok(false));
}

/// Neither does the pin that a host takes while it reads the object.
pub fn hits_allocate_nothing<P: Policy>(new: impl Fn(u64) -> P) {
    let mut cache = new(1 << 30);
    let object = |n: u64, time_s| Request::new(time_s, Key::new(n / 50, 0, n % 50), 1000);
    (0..5000).for_each(|n| insist(&mut cache, &object(n, 0.0)).unwrap());
    let allocations = count_allocations(|| {
        for step in 0..100_000 {
            let request = object(
                if step % 2 == 0 { step / 2 } else { step * 7919 } % 5000,
                step as f64,
            );
            assert_eq!(cache.request(&request), Answer::Hit);
            cache
                .pin(request.key)
                .and_then(|()| cache.unpin(request.key))
                .unwrap();
        }
    });
    assert_eq!(allocations.count_total, 0);
}

/// Memory stops growing, whether titles or segment numbers are ever new.
pub fn history_is_bounded<P: Policy>(new: impl Fn(u64) -> P) {
    let keys: [fn(u64) -> Key; 2] = [|n| Key::new(n / 3, 0, n % 3), |n| Key::new(1, 0, n * 5)];
    for key in keys {
        let peak_bytes = |requests: u64| {
            let allocations = count_allocations(|| {
                let (mut cache, mut victims) = (new(500_000), Vec::new());
                for n in 0..requests {
                    // Each object is requested twice, so that admission filters let it in.
                    let request = Request::new(n as f64 / 100.0, key(n / 2), 1000);
                    if cache.request(&request) == Answer::Origin {
                        let _ = cache.admit(&request, &mut victims);
                        victims.clear();
                    }
                }
            });
            allocations.bytes_max
        };
        let (early, late) = (peak_bytes(40_000), peak_bytes(200_000));
        assert!(
            late <= early + early / 4,
            "memory grew from {early} to {late} bytes"
        );
    }
}
