//! What work in flight does to the budgets.

use transcode_cache::{
    Answer, Budget, Graph, InFlight, Key, Policy, Refusal, Request, Reservation, TranscodeCache,
    Version,
};

const MB: u64 = 1_000_000;

/// One core and 100 Mbit/s. Rendition 0 takes 2 s to make from 1 MB of rendition 1.
fn plain() -> TranscodeCache {
    let graph = Graph::from_costs(&[1e6, 2e6].map(Version::new), |_, _| Some(0.5)).unwrap();
    let budget = Budget::unlimited().with_cpu_cores(1.0).unwrap();
    TranscodeCache::new(100 * MB, graph, budget.with_origin_bps(100e6).unwrap())
}

fn object(time_s: f64, rendition: u8, segment: u64, size_bytes: u64) -> Request {
    Request::new(time_s, Key::new(1, rendition, segment), size_bytes)
}

/// Requests an object, and reserves it if the answer is to get it.
fn start(cache: &mut InFlight<TranscodeCache>, request: &Request) -> Answer {
    let answer = cache.request(request);
    if matches!(answer, Answer::Origin | Answer::Transcode { .. }) {
        let outcome = cache.reserve(request, answer, &mut Vec::new()).unwrap();
        assert!(outcome.is_job());
    }
    answer
}

fn commit(cache: &mut InFlight<TranscodeCache>, object: &Request) -> Result<(), Refusal> {
    cache.commit(object, &mut Vec::new()).unwrap()
}

#[test]
fn a_hundred_viewers_share_one_fetch() {
    let (mut cache, segment) = (InFlight::new(plain()), object(0.0, 1, 0, MB));
    assert_eq!(start(&mut cache, &segment), Answer::Origin);
    (0..99).for_each(|_| assert_eq!(start(&mut cache, &segment), Answer::Join));
    assert_eq!(start(&mut cache, &object(0.0, 1, 1, MB)), Answer::Origin);
    assert_eq!(commit(&mut cache, &segment), Ok(()));
    assert_eq!(cache.request(&segment), Answer::Hit);
    let stats = cache.stats();
    assert_eq!((stats.misses, stats.joins, stats.blocked), (2, 99, 0));
}

#[test]
fn of_two_threads_that_both_missed_only_one_is_charged() {
    let (mut cache, segment) = (InFlight::new(plain()), object(0.0, 1, 0, 10 * MB));
    let answers = [cache.request(&segment), cache.request(&segment)];
    let outcomes = answers.map(|answer| cache.reserve(&segment, answer, &mut Vec::new()));
    assert_eq!(outcomes, [Ok(Reservation::Room), Ok(Reservation::Join)]);
    // 0.8 s is queued, and twice that would be past the burst of 1 s.
    assert_eq!(
        start(&mut cache, &object(0.0, 1, 1, 10 * MB)),
        Answer::Origin
    );
    assert_eq!(start(&mut cache, &object(0.0, 1, 2, MB)), Answer::Blocked);
}

#[test]
fn an_unfinished_object_is_no_source() {
    let mut cache = InFlight::new(plain());
    start(&mut cache, &object(0.0, 1, 0, MB));
    assert_eq!(cache.request(&object(0.0, 0, 0, 0)), Answer::Origin);
    commit(&mut cache, &object(0.0, 1, 0, MB)).unwrap();
    let (source, cpu_s) = (Key::new(1, 1, 0), 2.0);
    let answer = cache.request(&object(0.0, 0, 0, 0));
    assert_eq!(answer, Answer::Transcode { source, cpu_s });
}

#[test]
fn a_transcoding_is_shared_and_refunded_if_it_fails() {
    let mut cache = InFlight::new(plain());
    for segment in 0..2 {
        let source = object(0.0, 1, segment, MB);
        cache.admit(&source, &mut Vec::new()).unwrap();
    }
    let [first, second] = [0, 1].map(|segment| object(0.0, 0, segment, 0));
    let Answer::Transcode { source, .. } = start(&mut cache, &first) else {
        panic!("the source is here and the core is idle");
    };
    assert_eq!(start(&mut cache, &first), Answer::Join);
    assert_eq!(cache.request(&second), Answer::Origin);
    cache.unpin(source).unwrap();
    cache.abandon(0.0, first.key).unwrap();
    assert_eq!((cache.stats().pinned_bytes, cache.stats().jobs), (0, 0));
    assert!(matches!(cache.request(&second), Answer::Transcode { .. }));
}

#[test]
fn a_wild_estimate_blocks_until_its_job_ends_and_at_most_ten_seconds() {
    let wild = object(0.0, 1, 0, 4000 * MB);
    let blocked = || {
        let mut cache = InFlight::new(plain());
        assert_eq!(start(&mut cache, &wild), Answer::Origin);
        assert_eq!(cache.request(&object(0.1, 1, 1, MB)), Answer::Blocked);
        cache
    };
    let (mut committed, mut abandoned) = (blocked(), blocked());
    assert_eq!(commit(&mut committed, &object(0.1, 1, 0, MB)), Ok(()));
    abandoned.abandon(0.1, wild.key).unwrap();
    for (mut cache, time_s) in [(committed, 0.1), (abandoned, 0.1), (blocked(), 10.0)] {
        assert_eq!(cache.request(&object(time_s, 1, 1, MB)), Answer::Origin);
    }
}

#[test]
fn a_low_estimate_is_made_up_at_the_end() {
    let mut cache = InFlight::new(plain());
    start(&mut cache, &object(0.0, 1, 0, 1));
    commit(&mut cache, &object(0.0, 1, 0, 50 * MB)).unwrap();
    assert_eq!(cache.request(&object(2.9, 1, 1, MB)), Answer::Blocked);
    assert_eq!(cache.request(&object(3.1, 1, 1, MB)), Answer::Origin);
}

#[test]
fn without_jobs_the_offer_corrects_a_wild_estimate() {
    let mut cache = plain();
    cache.request(&object(0.0, 1, 0, 4000 * MB));
    assert_eq!(cache.request(&object(0.1, 1, 1, MB)), Answer::Blocked);
    cache
        .admit(&object(0.1, 1, 0, MB), &mut Vec::new())
        .unwrap();
    assert_eq!(cache.request(&object(0.1, 1, 1, MB)), Answer::Origin);
}

#[test]
fn a_size_that_would_play_for_days_is_taken_as_unknown() {
    let mut cache = plain();
    cache.request(&object(0.0, 1, 0, 1_000_000 * MB));
    assert_eq!(cache.request(&object(0.0, 1, 1, MB)), Answer::Origin);
}
