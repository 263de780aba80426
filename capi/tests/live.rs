//! A C program gets the same decisions as Rust, and a hit through the C ABI allocates nothing.

mod driver;

use std::fmt::Write;
use std::ptr;

use cache_core::{Answer, Error, Key, Refusal, Shared};
use driver::{Driver, new_cache};
use reelcache::*;
use reelcache_contract::{CAPACITY_BYTES, Call, Calls, Outcome, Reply, count_allocations};

/// A call as replay.c reads it, and the title that it concerns.
fn script_line(call: Call) -> (String, u64) {
    let (verb, time_s, key, number) = match call {
        Call::Request(request) => ('r', request.time_s, request.key, request.size_bytes),
        Call::Admit(object) => ('a', object.time_s, object.key, object.size_bytes),
        Call::Remove(key) => ('d', 0.0, key, 0),
        Call::SetSize(key, size_bytes) => ('s', 0.0, key, size_bytes),
        Call::Pin(key) => ('p', 0.0, key, 0),
        Call::Unpin(key) => ('u', 0.0, key, 0),
        Call::Resize(capacity_bytes) => ('c', 0.0, Key::new(0, 0, 0), capacity_bytes),
        Call::Prefetch(key, limit) => ('h', 0.0, key, limit as u64),
    };
    (
        format!(
            "{verb} {time_s} {} {} {} {number}\n",
            key.title, key.rendition, key.segment
        ),
        key.title,
    )
}

/// An outcome as replay.c prints it.
fn printed((reply, mut keys): Outcome) -> String {
    let (status, number) = match reply {
        Reply::Answer(Answer::Hit) => (REEL_OK, REEL_ANSWER_HIT),
        Reply::Answer(Answer::Origin) => (REEL_OK, REEL_ANSWER_ORIGIN),
        Reply::Answer(Answer::Partial { cached_layers }) => {
            (REEL_OK, REEL_ANSWER_PARTIAL + 10 * u32::from(cached_layers))
        }
        Reply::Answer(Answer::Transcode { source, .. }) => {
            keys.push(source);
            (REEL_OK, REEL_ANSWER_TRANSCODE)
        }
        Reply::Answer(_) => (REEL_OK, REEL_ANSWER_BLOCKED),
        Reply::Admitted(Ok(())) => (REEL_OK, REEL_ADMITTED),
        Reply::Admitted(Err(Refusal::AlreadyCached)) => (REEL_OK, REEL_REFUSED_ALREADY_CACHED),
        Reply::Admitted(Err(Refusal::Empty)) => (REEL_OK, REEL_REFUSED_EMPTY),
        Reply::Admitted(Err(Refusal::TooLarge)) => (REEL_OK, REEL_REFUSED_TOO_LARGE),
        Reply::Admitted(Err(Refusal::NoRoom)) => (REEL_OK, REEL_REFUSED_NO_ROOM),
        Reply::Admitted(Err(Refusal::MissingLowerLayer)) => {
            (REEL_OK, REEL_REFUSED_MISSING_LOWER_LAYER)
        }
        Reply::Admitted(Err(_)) => (REEL_OK, REEL_REFUSED_NOT_WORTH_IT),
        Reply::Removed(Ok(was_cached)) => (REEL_OK, was_cached.into()),
        Reply::Done(Ok(())) => (REEL_OK, 0),
        Reply::Done(Err(Error::NotCached)) => (REEL_ERROR_NOT_FOUND, 0),
        Reply::Done(Err(Error::Pinned)) | Reply::Removed(Err(_)) => (REEL_ERROR_PINNED, 0),
        Reply::Done(Err(Error::TooManyPins)) => (REEL_ERROR_TOO_MANY_PINS, 0),
        Reply::Done(Err(_)) => (REEL_ERROR_INVALID, 0),
        Reply::Wanted(wanted) => {
            keys = wanted;
            (REEL_OK, 0)
        }
    };
    keys.iter()
        .fold(format!("{status} {number}"), |mut line, key| {
            write!(line, " {}/{}/{}", key.title, key.rendition, key.segment).unwrap();
            line
        })
}

#[test]
fn a_c_program_gets_the_same_decisions() {
    let driver = Driver::build("replay");
    for (policy, shards) in
        (0..=REEL_CACHE_LAYERED_PUBLISHED).flat_map(|policy| [(policy, 0), (policy, 2)])
    {
        let cache = Shared::new(CAPACITY_BYTES, shards.max(1), |bytes| {
            new_cache(policy, bytes)
        })
        .unwrap();
        let mut calls = Calls::new(policy.into(), driver::objects(policy));
        let (mut script, mut expected) = (String::new(), Vec::new());
        for _ in 0..10_000 {
            let call = calls.draw();
            let (line, title) = script_line(call);
            let mut victims = Vec::new();
            let outcome = match call {
                Call::Resize(bytes) => (Reply::Done(cache.resize(bytes, &mut victims)), victims),
                _ => call.apply(&mut *cache.lock(title)),
            };
            calls.observe(call, &outcome.0);
            script += &line;
            expected.push(printed(outcome));
        }
        assert!(cache.stats().evictions > 100);
        let found = driver.run(
            &[policy.into(), shards as u64, CAPACITY_BYTES],
            script.as_bytes(),
        );
        assert_eq!(found.lines().count(), expected.len());
        for ((found, expected), call) in found.lines().zip(&expected).zip(script.lines()) {
            assert_eq!(found, expected, "policy {policy}, {shards} shards: {call}");
        }
    }
}

#[test]
fn a_hit_allocates_nothing() {
    let key = reel_key {
        title: 1,
        segment: 2,
        rendition: 0,
        reserved: 0,
    };
    let mut answer = reel_cache_answer {
        size: size_of::<reel_cache_answer>(),
        ..Default::default()
    };
    for policy in 0..=REEL_CACHE_LAYERED_PUBLISHED {
        let shared = Shared::new(1000, 2, |bytes| new_cache(policy, bytes)).unwrap();
        let object = cache_core::Request::new(0.0, Key::new(1, 0, 2), 10);
        for call in [
            Call::Request(object),
            Call::Request(object),
            Call::Admit(object),
        ] {
            call.apply(&mut *shared.lock(1));
        }
        let plain = shared.lock(1).save();
        for snapshot in [plain, shared.save()] {
            let mut cache = ptr::null_mut();
            // SAFETY: every pointer is to a live local, and the cache is freed once, last.
            unsafe {
                assert_eq!(
                    reel_cache_load(snapshot.as_ptr(), snapshot.len(), &mut cache),
                    REEL_OK
                );
                let allocations = count_allocations(|| {
                    for step in 0..5000 {
                        assert_eq!(
                            reel_cache_request(cache, step.into(), &key, 10, &mut answer),
                            REEL_OK
                        );
                        assert_eq!(answer.kind, REEL_ANSWER_HIT);
                    }
                });
                assert_eq!(allocations.count_total, 0, "policy {policy}");
                reel_cache_free(cache);
            }
        }
    }
}
