//! Turns requests into viewers, and viewers into habits.

use cache_core::Key;
use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::behaviour::{Demand, Habits};
use crate::ghosts::{SURVEY_TICKS, Surprises};
use crate::histogram::read_between;
use crate::math::is_chosen;
use crate::ranking::Room;
use crate::title::{Match, Title};
use crate::titles::{Titles, seat_budget};
use crate::viewer::Viewer;

/// Popularity is remembered for this many requests per cached object.
const MEMORY_PER_OBJECT: f32 = 32.0;
const STUDIED_RUN: u32 = 32;
const STUDIED_BITS: u32 = 2;
const STUDIED_WEIGHT: f32 = (1 << STUDIED_BITS) as f32;
const SETTLE_TICKS: u64 = 8192;
const REFRESH_TICKS: u64 = 16;
const MOST_REFRESHES: usize = 8;
/// Looking at one viewer, or at a title, on patrol takes this many ticks.
const PATROL_TICKS_PER_VIEWER: u32 = 2;
const PATROL_TICKS_PER_TITLE: u32 = 4;
/// A silent viewer is kept for this many paces, and at least this many ticks.
const PATIENCE_PACES: f32 = 32.0;
const LEAST_PATIENCE: f32 = 4096.0;
/// A viewer who joined is a surprise until it has been playing for this part of the horizon.
const NOTICE: f32 = 0.25;

const ORDER_FOLLOWS: f32 = 1.0 / 1024.0;
/// Below this order, enough requests are surprises for it to pay to fetch their records early.
const MIXED_ORDER: f32 = 0.9;
const FIRST_ORDER: f32 = 0.5;
/// Beyond this many viewers, a title that is not played in order seats only a sample.
const UNTRUSTED_CROWD: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Audience {
    pub(crate) ticks: u64,
    pub(crate) titles: Titles,
    pub(crate) habits: Habits,
    pub(crate) surprises: Surprises,
    /// The order of all titles together.
    pub(crate) order: f32,
    patrol_hand: u32,
    patrol_wait: u32,
    refresh_hand: u32,
}

/// A title, and the seat of the nearest viewer behind some segment of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spot {
    pub(crate) place: usize,
    pub(crate) behind: usize,
}

/// What a request turned out to be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    /// `None` if the title is not remembered.
    pub(crate) spot: Option<Spot>,
    pub(crate) kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// It continues no viewer.
    New,
    /// It continues the viewer in the seat before the spot.
    Followed,
    /// It continues one of many viewers at the same segment.
    InCrowd,
}

/// Habits are counted on a sample of the requests, in runs so that the processor can predict it.
#[inline]
fn is_studied(now: u32) -> bool {
    is_chosen(now / STUDIED_RUN, STUDIED_BITS)
}

fn memory(room: Room) -> f32 {
    MEMORY_PER_OBJECT * room.scale()
}

impl Audience {
    pub(crate) fn new(room: Room) -> Self {
        Self {
            ticks: 0,
            titles: Titles::default(),
            habits: Habits::default(),
            surprises: Surprises::new(memory(room)),
            order: FIRST_ORDER,
            patrol_hand: 0,
            patrol_wait: 0,
            refresh_hand: 0,
        }
    }

    /// The low bits of the tick. Every record that holds them is renewed long before they wrap.
    #[inline]
    pub(crate) fn now(&self) -> u32 {
        self.ticks as u32
    }

    #[inline]
    pub(crate) fn locate(&self, key: Key) -> Option<Spot> {
        let place = self.titles.find(key.title)?;
        Some(Spot {
            place,
            behind: self.titles[place].first_behind(key.segment as u32),
        })
    }

    /// Starts to fetch from memory what a request for `key` will probably need.
    #[inline]
    pub(crate) fn warm(&self, key: Key) {
        if self.order < MIXED_ORDER {
            self.surprises.warm(key);
        }
    }

    /// Starts a new tick, and does a little of the upkeep. It allocates nothing.
    #[inline]
    pub(crate) fn tick(&mut self, room: Room) {
        self.ticks = self.ticks.wrapping_add(1);
        match self.patrol_wait.checked_sub(1) {
            Some(wait) => self.patrol_wait = wait,
            None => self.patrol(room),
        }
        if self.ticks.is_multiple_of(REFRESH_TICKS) {
            self.refresh(room);
        }
    }

    fn patrol(&mut self, room: Room) {
        if self.patrol_hand as usize >= self.titles.len() {
            self.patrol_hand = 0;
            return;
        }
        let place = match self.titles.next_watched(self.patrol_hand as usize) {
            Ok(place) => place,
            Err(next) => return self.patrol_hand = next as u32,
        };
        let (now, title) = (self.now(), &mut self.titles[place]);
        let viewers = title.viewers().len();
        // A title may look unordered only because its viewers were dropped before their next
        // request. They must last until the pace of even the largest audience has been seen.
        let least = if title.is_trusted() {
            LEAST_PATIENCE
        } else {
            8.0 * seat_budget(room.objects) as f32
        };
        let patience = PATIENCE_PACES * self.habits.pacing.pace(title.pace_ratio);
        title.patrol(now, patience.max(least).min(1e9), &mut self.habits);
        if title.viewers().len() < viewers {
            self.titles.viewers_changed(place);
        }
        self.patrol_hand = place as u32 + 1;
        self.patrol_wait = PATROL_TICKS_PER_TITLE + PATROL_TICKS_PER_VIEWER * viewers as u32 - 1;
    }

    fn refresh(&mut self, room: Room) {
        // A title's demand goes stale within a part of the memory, or of a young cache's life.
        let round_ticks = (memory(room) / 8.0).min(self.ticks as f32 / 4.0);
        let due = (self.titles.len() as f32 * REFRESH_TICKS as f32 / round_ticks) as usize;
        let from = self.refresh_hand as usize;
        let end = self.titles.len().min(from + due.clamp(1, MOST_REFRESHES));
        (from..end).for_each(|place| self.count_starts(place, 0.0, room));
        self.refresh_hand = if end < self.titles.len() {
            end as u32
        } else {
            0
        };
        if self.ticks.is_multiple_of(SURVEY_TICKS.into()) {
            self.surprises.survey(self.now());
        }
        // A young cache settles more often.
        if self.ticks.is_multiple_of(SETTLE_TICKS) || self.ticks.is_power_of_two() {
            self.habits.settle();
            self.surprises.settle(memory(room));
        }
    }

    fn count_starts(&mut self, place: usize, starts: f32, room: Room) {
        let title = &mut self.titles[place];
        title.starts_per_tick =
            self.habits
                .arrivals
                .update(&mut title.demand, starts, self.ticks, memory(room));
    }

    /// Follows a request. It allocates only if the request `is_miss`.
    #[inline]
    pub(crate) fn observe(&mut self, key: Key, is_miss: bool, room: Room) -> Sighting {
        let (now, segment) = (self.now(), key.segment as u32);
        let slot = self.habits.switching.enrol(key.rendition);
        if is_miss {
            self.titles.fit_waiting(room.objects, self.order);
        }
        let known = self.locate(key);
        let Some(mut spot) = known.or_else(|| is_miss.then(|| self.add_title(key, room))) else {
            self.surprises.record(key, now);
            return Sighting {
                spot: None,
                kind: Kind::New,
            };
        };
        let title = &self.titles[spot.place];
        let found = title.best_match(spot.behind, (segment, slot), now, &self.habits);
        if title.order_is_unsure() || is_studied(now) {
            self.weigh_order(spot, segment, found.is_some(), known.is_none());
        }
        let kind = match &found {
            None => Kind::New,
            Some(found) if found.in_crowd => Kind::InCrowd,
            Some(_) => Kind::Followed,
        };
        let is_announced = match found {
            Some(found) => self.advance(&mut spot, found, slot, room),
            None => self.arrive(&mut spot, (segment, slot), is_miss, room),
        };
        let title = &mut self.titles[spot.place];
        title.extend_to(segment);
        title.requested = now;
        let is_surprise = !(is_announced && title.is_trusted());
        if is_studied(now) && title.is_trusted() {
            self.habits
                .switching
                .count_request(segment.saturating_sub(title.first) as f32, slot);
        }
        title.weigh_surprise(is_surprise);
        if is_surprise && title.is_surprising() {
            if is_miss {
                self.surprises.fit(room.objects, now);
            }
            self.surprises.record(key, now);
        }
        Sighting {
            spot: Some(spot),
            kind,
        }
    }

    fn weigh_order(&mut self, spot: Spot, segment: u32, follows: bool, is_new_title: bool) {
        let title = &mut self.titles[spot.place];
        let evidence = match (follows, title.has_viewer_after(spot.behind, segment)) {
            (true, true) => return,
            (true, false) => 1.0,
            // A start says nothing, unless starts are all that there is.
            (false, _) if segment <= title.first && !is_new_title => return,
            (false, true) => -1.0,
            (false, false) => 0.0,
        };
        title.weigh_order(evidence);
        self.order += (evidence - self.order) * ORDER_FOLLOWS;
    }

    fn add_title(&mut self, key: Key, room: Room) -> Spot {
        let (now, pacing) = (self.now(), &self.habits.pacing);
        let playing = pacing.pace(1.0) * pacing.overdue();
        // A viewer counts as two recent starts. A live stream has nothing else to show.
        let viewer_worth = 2.0 / memory(room);
        let worth = |title: &Title| {
            let is_playing =
                title.is_trusted() && (now.wrapping_sub(title.requested) as f32) < playing;
            let viewers = if is_playing { title.viewers().len() } else { 0 };
            title.starts_per_tick + viewers as f32 * viewer_worth
        };
        let title = Title::new(key.title, key.segment as u32, now, self.order);
        let (place, forgotten) = self.titles.add(title, room.objects, worth);
        if let Some(mut demand) = forgotten {
            // That nobody came is what teaches the cache how little one start means.
            self.habits
                .arrivals
                .update(&mut demand, 0.0, self.ticks, memory(room));
        }
        Spot { place, behind: 0 }
    }

    /// Moves a viewer on, and says whether the cache had fair notice of its request.
    #[inline]
    fn advance(&mut self, spot: &mut Spot, found: Match, slot: u8, room: Room) -> bool {
        let (now, title, habits) = (self.now(), &mut self.titles[spot.place], &mut self.habits);
        let before = title.viewers()[found.seat];
        let pace = habits.pacing.pace(title.pace_ratio);
        let (is_trusted, gap) = (title.is_trusted(), before.silence(now) / pace);
        if is_trusted {
            habits.pacing.follow(&mut title.pace_ratio, gap);
        }
        let goes_on = before.segment < title.last;
        let viewer = title.bring_forward(found.seat, spot.behind);
        viewer.advance(slot, now);
        // In a crowd the mean gap is right whoever is matched with whom, but little else is.
        let is_clear = is_trusted && !found.in_crowd;
        if is_studied(now) && is_trusted {
            habits.retention.count_played(STUDIED_WEIGHT);
            if goes_on {
                habits.retention.count_stay(&before, STUDIED_WEIGHT);
            }
            if is_clear {
                habits.pacing.count_gap(gap, STUDIED_WEIGHT);
                habits.switching.follow(viewer);
            }
        }
        spot.behind += 1;
        !viewer.has_joined() || f32::from(viewer.age) * pace >= NOTICE * room.horizon
    }

    /// Seats a new viewer, and says whether it is a start, which the title's demand announced.
    fn arrive(
        &mut self,
        spot: &mut Spot,
        (segment, slot): (u32, u8),
        is_miss: bool,
        room: Room,
    ) -> bool {
        let (now, title) = (self.now(), &mut self.titles[spot.place]);
        if segment < title.first || segment > title.first && title.demand.has_lapsed() {
            (title.first, title.demand) = (segment, Demand::new(now));
        }
        let is_start = segment == title.first;
        let is_left_out =
            !title.is_trusted() && title.viewers().len() > UNTRUSTED_CROWD && !is_chosen(now, 3);
        if is_start {
            self.count_starts(spot.place, 1.0, room);
        }
        if !is_left_out {
            if is_miss {
                self.titles.fit_seats(spot.place, room.objects, self.order);
            }
            let mut viewer = Viewer::new(segment, slot, now, !is_start);
            self.habits.switching.follow(&mut viewer);
            spot.behind += usize::from(self.titles[spot.place].insert(spot.behind, viewer));
            self.titles.viewers_changed(spot.place);
        }
        is_start
    }

    /// Gives up the history that a cache which has shrunk has no room for.
    pub(crate) fn trim(&mut self, room: Room) {
        self.titles.trim(room.objects);
        self.surprises.fit(room.objects, self.now());
    }
}

impl Field for Audience {
    fn write(&self, out: &mut Writer) {
        out.put(&self.ticks).put(&self.order);
        out.put(&[self.patrol_hand, self.patrol_wait, self.refresh_hand]);
        out.put(&self.titles).put(&self.habits).put(&self.surprises);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (ticks, order) = (input.get()?, read_between(input, -1.0, 1.0)?);
        let [patrol_hand, patrol_wait, refresh_hand] = input.get()?;
        Ok(Self {
            ticks,
            order,
            patrol_hand,
            patrol_wait,
            refresh_hand,
            titles: input.get()?,
            habits: input.get()?,
            surprises: input.get()?,
        })
    }
}
