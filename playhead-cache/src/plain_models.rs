//! The fast parts against slow, plain computations, and the estimates against known truths.

use cache_core::parts::Random;
use reelcache_workload::{Naming, Workload};

use crate::audience::Audience;
use crate::behaviour::Retention;
use crate::ghosts::{Ghosts, SURVEY_TICKS};
use crate::matching::{SAME_RENDITION_ODDS, Sighting};
use crate::scope::Scope;
use crate::title::Title;
use crate::viewer::Viewer;
use crate::{Key, Request, worth};

const SCOPE: Scope = Scope {
    objects: 5000,
    horizon: 40_000.0,
};

fn small_audience() -> Workload {
    let mut workload = Workload::players();
    (
        workload.titles,
        workload.viewers_per_s,
        workload.release_share,
    ) = (300, 0.5, 0.0);
    workload
}

fn watch(audience: &mut Audience, key: Key) {
    audience.tick(SCOPE);
    let observed = audience.observe(&Request::new(0.0, key, 0), true, SCOPE);
    let (index, behind) = observed.indices.unwrap();
    let viewers = &audience.titles[index].viewers;
    assert!(viewers.is_sorted_by(|a, b| a.position >= b.position));
    let not_behind = viewers
        .iter()
        .filter(|viewer| viewer.position >= key.segment);
    assert_eq!(behind, not_behind.count());
}

fn audience_after(workload: &Workload, requests: usize) -> Audience {
    let mut audience = Audience::new(SCOPE);
    workload
        .requests()
        .unwrap()
        .take(requests)
        .for_each(|request| watch(&mut audience, request.key));
    audience
}

/// Tries every viewer after whom to give up, and sums over who would be the first to want `key`.
fn plain_worth(audience: &Audience, title: &Title, key: Key) -> f64 {
    let (behaviour, segment) = (&audience.behaviour, key.segment);
    let variant = behaviour.switching.variant(key.rendition);
    let pace = behaviour.pace.ticks(title.pace_ratio);
    let mut comers: Vec<(f64, f64)> = Vec::new();
    for viewer in title
        .viewers
        .iter()
        .filter(|viewer| viewer.position < segment)
    {
        let (distance, silence) = (
            (segment - viewer.position) as f32 / title.stride.length(),
            viewer.silence(audience.now()) / pace,
        );
        let chance = behaviour.pace.presence(silence)
            * behaviour.retention.reach(viewer, distance)
            * behaviour.switching.chance(viewer, distance, variant);
        let delay = (1.0 - silence).abs().min(worth::LONGEST_DELAY);
        let time = f64::from(distance - 1.0) + f64::from(delay);
        comers.push((
            time.max(comers.last().map_or(0.0, |comer| comer.0)),
            chance.into(),
        ));
    }
    let depth = title.depth(segment);
    let share =
        behaviour.retention.reach_from_start(depth) * behaviour.switching.share(depth, variant);
    let gap = 1.0 / f64::from(title.starts_per_tick * pace * share).max(1e-30);
    comers.push((
        comers.last().map_or(0.0, |comer| comer.0).max(depth.into()) + gap,
        1.0,
    ));

    let nobody = |count: usize| {
        comers[..count]
            .iter()
            .map(|comer| 1.0 - comer.1)
            .product::<f64>()
    };
    let overhead = f64::from(worth::overhead(SCOPE) / pace);
    let worths = (1..=comers.len()).map(|count| {
        let until_hit: f64 = (0..count)
            .map(|first| nobody(first) * comers[first].1 * comers[first].0)
            .sum();
        (1.0 - nobody(count)) / (overhead + until_hit + nobody(count) * comers[count - 1].0)
    });
    f64::from(title.confidence() / pace) * worths.fold(0.0, f64::max)
}

#[test]
fn a_worth_agrees_with_the_sum_over_every_viewer() {
    let (audience, mut random) = (audience_after(&small_audience(), 150_000), Random::new(1));
    let (mut compared, mut near_threshold, mut far_off) = (0, 0, 0);
    for _ in 0..20_000 {
        let key = Key::new(
            random.below(60) as u64,
            random.below(5) as u8,
            random.below(150) as u64,
        );
        let title = &audience.titles[audience.find_title(key).unwrap()];
        if !title.is_predictable() {
            continue;
        }
        // In thresholds: 1 is just worth keeping. A worth stops early once it is well above that.
        let in_thresholds = |worth: f64| (worth * f64::from(SCOPE.horizon)).min(3.0);
        let fast = in_thresholds(audience.worth(key, SCOPE).hits_per_tick.into());
        let plain = in_thresholds(plain_worth(&audience, title, key));
        compared += 1;
        near_threshold += usize::from((0.5..2.0).contains(&plain));
        far_off += usize::from((fast - plain).abs() > 0.05 * plain + 0.01);
    }
    assert!(
        compared > 15_000 && near_threshold > 1500,
        "{compared}, {near_threshold}"
    );
    // The cap on the viewers asked is an approximation.
    assert!(far_off < compared / 100, "{far_off} of {compared} differ");
}

#[test]
fn the_table_of_reach_agrees_with_a_product_of_chances() {
    let hazard = |age: u16| if age < 15 { 0.03 } else { 0.002 };
    let aged = |age| {
        let mut viewer = Viewer::new(0, 0, 0, false);
        viewer.age = age;
        viewer
    };
    let (mut retention, mut random) = (Retention::default(), Random::new(2));
    for _ in 0..20_000 {
        let quits_at = (0..600).find(|&age| random.unit() < hazard(age));
        (0..quits_at.unwrap_or(600)).for_each(|age| retention.count_stay(&aged(age), 1.0));
        quits_at.inspect(|&age| retention.count_quit(&aged(age)));
    }
    retention.fold();
    for age in [0, 1, 4, 20, 100, 250] {
        for distance in [1, 2, 5, 13, 40, 120, 300] {
            let plain: f64 = (age..age + distance).map(|age| 1.0 - hazard(age)).product();
            let fast = f64::from(retention.reach(&aged(age), distance.into()));
            assert!(
                (fast - plain).abs() < 0.04,
                "age {age} + {distance}: {fast} for {plain}"
            );
        }
    }
}

#[test]
fn seeks_and_pauses_are_not_taken_for_quits() {
    let mut workload = small_audience();
    (workload.early_quit, workload.quit, workload.title_s) = (0.0, 0.004, 3000.0..=3000.0);
    (workload.seek, workload.pause, workload.titles) = (0.005, 0.02, 2000);
    let reach = audience_after(&workload, 300_000)
        .behaviour
        .retention
        .reach_from_start(100.0);
    // Seeks skip 7 % of the segments. Counting them as quits would give 0.41, and pauses 0.09.
    let truth = 0.93 * 0.996f32.powi(93);
    assert!((reach - truth).abs() < 0.1, "{reach} for {truth}");
}

#[test]
fn each_title_gets_its_own_pace() {
    let mut audience = Audience::new(SCOPE);
    let durations = [2, 4, 10];
    for (second, title) in (0..4000).flat_map(|second| (0..30).map(move |title| (second, title))) {
        let duration = durations[title as usize % 3];
        if (second + title) % duration == 0 {
            watch(
                &mut audience,
                Key::new(title, 0, (second + title) / duration),
            );
        }
    }
    for (title, duration) in (0..).zip(durations) {
        let ratio = audience.titles[audience.titles.find(title).unwrap()].pace_ratio;
        let seconds = audience.behaviour.pace.ticks(ratio) / (5.0 + 2.5 + 1.0);
        assert!((seconds / duration as f32 - 1.0).abs() < 0.1, "{seconds} s");
    }
}

/// The audience of one of `nodes` nodes, each of which gets a request at random.
fn node_audience(workload: &Workload, nodes: usize, requests: usize) -> Audience {
    let (mut audience, mut random) = (Audience::new(SCOPE), Random::new(4));
    let seen = workload
        .requests()
        .unwrap()
        .filter(|_| random.below(nodes) == 0);
    seen.take(requests)
        .for_each(|request| watch(&mut audience, request.key));
    audience
}

fn small_cinema() -> Workload {
    let mut workload = Workload::films();
    (workload.titles, workload.viewers_per_s) = (100, 0.1);
    workload
}

#[test]
fn the_stride_is_the_number_of_nodes_times_the_length_of_a_segment() {
    for (naming, segment) in [(Naming::Numbers, 1.0), (Naming::Times, 18.0 * 90_000.0)] {
        for nodes in [1, 2, 3, 8] {
            let mut workload = small_cinema();
            workload.naming = naming;
            let audience = node_audience(&workload, nodes, 40_000);
            let strides = (0..20).map(|title| {
                audience.titles[audience.titles.find(title).unwrap()]
                    .stride
                    .length()
            });
            let found = strides.sum::<f32>() / 20.0 / segment;
            assert!(
                (found / nodes as f32 - 1.0).abs() < 0.12,
                "{naming:?}: {found} for {nodes}"
            );
            assert_eq!(audience.behaviour.steps.skips_segments, nodes > 1);
        }
    }
}

#[test]
fn the_match_is_as_likely_as_the_best_of_all_viewers() {
    let mut workload = small_cinema();
    let audience = node_audience(&workload, 4, 40_000);
    let (behaviour, now) = (&audience.behaviour, audience.now());
    workload.seed = 2;
    let (mut compared, mut differ) = (0, 0);
    for key in workload
        .requests()
        .unwrap()
        .step_by(7)
        .take(5000)
        .map(|request| request.key)
    {
        let title = &audience.titles[audience.find_title(key).unwrap()];
        let (position, behind) = (key.segment, title.viewers.first_behind(key.segment));
        let variant = behaviour.switching.variant(key.rendition);
        let request = Sighting {
            position,
            variant,
            size_bytes: 0,
            now,
            behind,
        };
        let Some(found) = title.best_match(request, behaviour) else {
            continue;
        };
        let likelihood = |viewer: &Viewer| {
            let strides = (position - viewer.position) as f32 / title.stride.length();
            let paces = viewer.silence(now) / behaviour.pace.ticks(title.pace_ratio);
            let odds = if viewer.variant == variant {
                SAME_RENDITION_ODDS
            } else {
                1.0
            };
            let is_usual = f32::from(strides <= behaviour.steps.longest);
            is_usual
                * behaviour.steps.density(strides, paces)
                * behaviour.switching.chance(viewer, 1.0, variant)
                * odds
        };
        let best = title.viewers[behind..]
            .iter()
            .map(likelihood)
            .fold(0.0, f32::max);
        compared += 1;
        differ += usize::from(likelihood(&title.viewers[found.index]) < 0.99 * best);
    }
    // The cap on the viewers compared is an approximation.
    assert!(
        compared > 1000 && differ < compared / 50,
        "{differ} of {compared} differ"
    );
}

#[test]
fn the_ghost_table_keeps_its_records_as_it_grows_and_shrinks() {
    let (mut ghosts, key) = (Ghosts::new(100_000.0), |title| Key::new(title, 0, 0));
    let known = |ghosts: &Ghosts| {
        (0..20_000)
            .filter(|&title| ghosts.expect(key(title), 1).is_some())
            .count()
    };
    for title in 0..20_000 {
        ghosts.fit(100_000, 1);
        ghosts.record(key(title), 1);
    }
    // A few buckets overflow by chance.
    assert!(known(&ghosts) > 19_000, "{}", known(&ghosts));
    while ghosts.fit(1000, 1) {}
    assert!(
        (4000..=5000).contains(&known(&ghosts)),
        "{}",
        known(&ghosts)
    );
}

#[test]
fn ghost_rates_agree_with_the_true_ones() {
    let (mut ghosts, mut random) = (Ghosts::new(100_000.0), Random::new(3));
    // Objects 0 to 999 get half of the requests, and a million others share the rest.
    let end = 400_000;
    for now in 1..=end {
        let among = if now % 2 == 0 { 1000 } else { 1_000_000 };
        ghosts.fit(5000, now);
        ghosts.record(Key::new(random.below(among) as u64, 0, 0), now);
        if now % SURVEY_TICKS == 0 {
            ghosts.survey(now);
        }
        if now % 8192 == 0 {
            ghosts.fold(100_000.0);
        }
    }
    let rate = |title| {
        ghosts
            .expect(Key::new(title, 0, 0), end)
            .map_or(0.0, |found| found.0)
    };
    let hot: f32 = (0..1000).map(rate).sum();
    let cold: f32 = (1000..1_000_000).map(rate).sum();
    assert!((0.45..0.6).contains(&hot) && cold < 0.1, "{hot}, {cold}");
}

#[test]
fn nothing_changes_where_the_low_bits_of_the_tick_wrap() {
    // Both are far from 0, and at the same point in every cycle of upkeep.
    let worths = [(1u64 << 31) - 65_536, (1 << 32) - 65_536].map(|ticks| {
        let mut audience = Audience::new(SCOPE);
        audience.ticks = ticks;
        let requests = small_audience().requests().unwrap().take(70_000);
        let worths = requests.map(|request| {
            watch(&mut audience, request.key);
            audience.worth(request.key, SCOPE).hits_per_tick
        });
        worths.collect::<Vec<_>>()[66_000..].iter().sum::<f32>()
    });
    assert!((worths[0] / worths[1] - 1.0).abs() < 0.05, "{worths:?}");
}
