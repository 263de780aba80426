//! The fast parts against slow, plain computations, and the estimates against known truths.

use cache_core::parts::Random;
use reelcache_workload::Workload;

use crate::audience::Audience;
use crate::behaviour::Retention;
use crate::ghosts::{SURVEY_TICKS, Surprises};
use crate::ranking::Room;
use crate::title::Title;
use crate::viewer::Viewer;
use crate::{Key, forecast};

const ROOM: Room = Room {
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
    audience.tick(ROOM);
    let spot = audience.observe(key, true, ROOM).spot.unwrap();
    let viewers = audience.titles[spot.place].viewers();
    assert!(viewers.is_sorted_by(|a, b| a.segment >= b.segment));
    let not_behind = viewers
        .iter()
        .filter(|viewer| viewer.segment >= key.segment as u32);
    assert_eq!(spot.behind, not_behind.count());
}

fn audience_after(workload: &Workload, requests: usize) -> Audience {
    let mut audience = Audience::new(ROOM);
    workload
        .requests()
        .unwrap()
        .take(requests)
        .for_each(|request| watch(&mut audience, request.key));
    audience
}

/// Tries every viewer after whom to give up, and sums over who would be the first to want `key`.
fn plain_worth(audience: &Audience, title: &Title, key: Key) -> f64 {
    let (habits, segment) = (&audience.habits, key.segment as u32);
    let slot = habits.switching.slot(key.rendition);
    let pace = habits.pacing.pace(title.pace_ratio);
    let mut comers: Vec<(f64, f64)> = Vec::new();
    for viewer in title
        .viewers()
        .iter()
        .filter(|viewer| viewer.segment < segment)
    {
        let (distance, silence) = (
            segment - viewer.segment,
            viewer.silence(audience.now()) / pace,
        );
        let chance = habits.pacing.presence(silence)
            * habits.retention.reach(viewer, distance as f32)
            * habits.switching.chance(viewer, distance, slot);
        let delay = (1.0 - silence).abs().min(forecast::LONGEST_DELAY);
        let time = f64::from(distance - 1) + f64::from(delay);
        comers.push((
            time.max(comers.last().map_or(0.0, |comer| comer.0)),
            chance.into(),
        ));
    }
    let depth = segment.saturating_sub(title.first) as f32;
    let share = habits.retention.reach_from_start(depth) * habits.switching.share(depth, slot);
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
    let overhead = f64::from(forecast::OVERHEAD * ROOM.horizon / pace);
    let worths = (1..=comers.len()).map(|count| {
        let until_hit: f64 = (0..count)
            .map(|first| nobody(first) * comers[first].1 * comers[first].0)
            .sum();
        (1.0 - nobody(count)) / (overhead + until_hit + nobody(count) * comers[count - 1].0)
    });
    f64::from(title.credit() / pace) * worths.fold(0.0, f64::max)
}

#[test]
fn a_forecast_agrees_with_the_sum_over_every_viewer() {
    let (audience, mut random) = (audience_after(&small_audience(), 150_000), Random::new(1));
    let (mut compared, mut near_the_bar, mut far_off) = (0, 0, 0);
    for _ in 0..20_000 {
        let key = Key::new(
            random.below(60) as u64,
            random.below(5) as u8,
            random.below(150) as u64,
        );
        let spot = audience.locate(key).unwrap();
        let title = &audience.titles[spot.place];
        if title.is_surprising() {
            continue;
        }
        // In bars: 1 is just worth keeping. A forecast stops early once it is well above that.
        let in_bars = |worth: f64| (worth * f64::from(ROOM.horizon)).min(3.0);
        let fast = in_bars(audience.forecast(key, ROOM).hits_per_tick.into());
        let plain = in_bars(plain_worth(&audience, title, key));
        compared += 1;
        near_the_bar += usize::from((0.5..2.0).contains(&plain));
        far_off += usize::from((fast - plain).abs() > 0.05 * plain + 0.01);
    }
    assert!(
        compared > 15_000 && near_the_bar > 1500,
        "{compared}, {near_the_bar}"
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
    retention.settle();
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
        .habits
        .retention
        .reach_from_start(100.0);
    // Seeks skip 7 % of the segments. Counting them as quits would give 0.41, and pauses 0.09.
    let truth = 0.93 * 0.996f32.powi(93);
    assert!((reach - truth).abs() < 0.1, "{reach} for {truth}");
}

#[test]
fn each_title_gets_its_own_pace() {
    let mut audience = Audience::new(ROOM);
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
        let seconds = audience.habits.pacing.pace(ratio) / (5.0 + 2.5 + 1.0);
        assert!((seconds / duration as f32 - 1.0).abs() < 0.1, "{seconds} s");
    }
}

#[test]
fn surprise_rates_agree_with_the_true_ones() {
    let (mut surprises, mut random) = (Surprises::new(100_000.0), Random::new(3));
    // Objects 0 to 999 get half of the requests, and a million others share the rest.
    let end = 400_000;
    for now in 1..=end {
        let among = if now % 2 == 0 { 1000 } else { 1_000_000 };
        surprises.fit(5000, now);
        surprises.record(Key::new(random.below(among) as u64, 0, 0), now);
        if now % SURVEY_TICKS == 0 {
            surprises.survey(now);
        }
        if now % 8192 == 0 {
            surprises.settle(100_000.0);
        }
    }
    let rate = |title| {
        surprises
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
        let mut audience = Audience::new(ROOM);
        audience.ticks = ticks;
        let requests = small_audience().requests().unwrap().take(70_000);
        let worths = requests.map(|request| {
            watch(&mut audience, request.key);
            audience.forecast(request.key, ROOM).hits_per_tick
        });
        worths.collect::<Vec<_>>()[66_000..].iter().sum::<f32>()
    });
    assert!((worths[0] / worths[1] - 1.0).abs() < 0.05, "{worths:?}");
}
