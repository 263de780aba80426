//! What an object is worth: the hits that it can be expected to earn for each tick that it stays.
//!
//! A hit saves as many bytes as the object takes, so size cancels. And an object that is dropped
//! can be had again at its next request, so only the wait for that one request counts. The viewers
//! behind the segment come in turn, each with some chance of wanting it, and after them those who
//! have yet to start. The worth is the best ratio of hits to waiting, over every choice of the
//! viewer after whom to give up.

use cache_core::Key;

use crate::audience::{Audience, Kind, Sighting, Spot};
use crate::math::{greater, lesser};
use crate::ranking::Room;
use crate::title::{Title, is_trusted};
use crate::viewer::{OUTLOOK_REQUESTS, Viewer};

const MOST_VIEWERS_ASKED: usize = 16;
/// Later viewers do not matter once the chance that none has wanted the object is below this.
const SETTLED_CHANCE: f32 = 0.05;
/// An object is not dropped the moment that its chance has passed. Charging this part of the
/// horizon for that also keeps out long shots that are only just ahead of a viewer.
pub(crate) const OVERHEAD: f32 = 0.03;
/// A late viewer is expected to be as late again, up to this many paces.
pub(crate) const LONGEST_DELAY: f32 = 4.0;
/// An object is valued again this many paces after the viewer that it was kept for is due...
const GRACE_PACES: f32 = 3.0;
/// ...and after this part of the horizon in any case.
const REVIEW: f32 = 0.25;
/// An object that is worth this many times the bar is safe, and needs no closer look.
const SAFE: f32 = 4.0;

/// Where fewer viewers than this last through an outlook, worth falls too fast to keep one.
const STEADY_REACH: f32 = 0.75;

const FURTHEST_HINT: usize = 256;
const LEAST_HINT_CHANCE: f32 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Forecast {
    pub(crate) hits_per_tick: f32,
    /// The ticks after which it may have become too hopeful.
    pub(crate) valid_ticks: f32,
}

impl Forecast {
    #[inline]
    fn nothing(room: Room) -> Self {
        Self {
            hits_per_tick: 0.0,
            valid_ticks: REVIEW * room.horizon,
        }
    }
}

impl Audience {
    /// The worth of `key`.
    pub(crate) fn forecast(&self, key: Key, room: Room) -> Forecast {
        let title = self.titles.find(key.title).map(|place| &self.titles[place]);
        let Some(title) = title.filter(|title| title.credit() > 0.0) else {
            return self.with_surprises(Forecast::nothing(room), key, room);
        };
        let behind = title.first_behind(key.segment as u32);
        self.complete(self.playback(title, behind, key, room), title, key, room)
    }

    /// The worth of `key`, which has just been requested.
    #[inline]
    pub(crate) fn forecast_sighted(
        &mut self,
        key: Key,
        sighting: Sighting,
        room: Room,
    ) -> Forecast {
        let Some(Spot { place, behind }) = sighting.spot else {
            return self.with_surprises(Forecast::nothing(room), key, room);
        };
        // In a crowd, who follows whom changes from one segment to the next.
        let seat = (sighting.kind == Kind::Followed).then(|| behind - 1);
        let outlook = seat.and_then(|seat| self.titles[place].viewers()[seat].outlook());
        let playback = outlook.unwrap_or_else(|| {
            let playback = self.playback(&self.titles[place], behind, key, room);
            if let Some(viewer) = seat.map(|seat| self.titles[place].viewer_mut(seat))
                && self.habits.retention.reach(viewer, OUTLOOK_REQUESTS as f32) > STEADY_REACH
            {
                viewer.keep_outlook(playback);
            }
            playback
        });
        self.complete(playback, &self.titles[place], key, room)
    }

    #[inline]
    fn complete(&self, playback: Forecast, title: &Title, key: Key, room: Room) -> Forecast {
        if title.is_surprising() && playback.hits_per_tick * room.horizon <= SAFE {
            self.with_surprises(playback, key, room)
        } else {
            playback
        }
    }

    #[inline]
    fn with_surprises(&self, mut forecast: Forecast, key: Key, room: Room) -> Forecast {
        if let Some((hits_per_tick, age_ticks)) = self.surprises.expect(key, self.now()) {
            forecast.hits_per_tick += hits_per_tick;
            if hits_per_tick * room.horizon > 0.5 {
                // The rate goes by octaves of age.
                forecast.valid_ticks = forecast.valid_ticks.min(age_ticks.max(room.scale() / 2.0));
            }
        }
        forecast
    }

    /// The worth to viewers who play in order, of whom the nearest is in seat `behind`.
    fn playback(&self, title: &Title, behind: usize, key: Key, room: Room) -> Forecast {
        let (mut forecast, credit) = (Forecast::nothing(room), title.credit());
        if credit == 0.0 {
            return forecast;
        }
        let (now, habits, segment) = (self.now(), &self.habits, key.segment as u32);
        let slot = habits.switching.slot(key.rendition);
        let pace = habits.pacing.pace(title.pace_ratio);
        let per_tick = 1.0 / pace;
        let horizon = room.horizon * per_tick;

        // Times are in paces from now.
        let (mut unwanted, mut waited, mut time) = (1.0f32, OVERHEAD * horizon, 0.0f32);
        let (mut best, mut best_time) = (0.0f32, 0.0);
        let viewers = &title.viewers()[behind..];
        let mut asked = 0;
        for viewer in viewers.iter().take(MOST_VIEWERS_ASKED) {
            let distance = (segment - viewer.segment) as f32;
            let silence = viewer.silence(now) * per_tick;
            let chance = habits.pacing.presence(silence)
                * habits.retention.reach(viewer, distance)
                * habits
                    .switching
                    .chance(viewer, segment - viewer.segment, slot);
            let arrival = greater(
                distance - 1.0 + lesser((1.0 - silence).abs(), LONGEST_DELAY),
                time,
            );
            waited += unwanted * (arrival - time);
            unwanted *= 1.0 - chance;
            time = arrival;
            let worth = (1.0 - unwanted) / waited;
            (best, best_time) = if worth > best {
                (worth, time)
            } else {
                (best, best_time)
            };
            asked += 1;
            if (unwanted < SETTLED_CHANCE) | (best * waited >= 1.0) | (best * horizon > SAFE) {
                break;
            }
        }
        if best * horizon > 1.0 {
            forecast.valid_ticks = lesser(forecast.valid_ticks, (best_time + GRACE_PACES) * pace);
        }

        let depth = segment.saturating_sub(title.first) as f32;
        let newcomers = title.starts_per_tick
            * pace
            * habits.retention.reach_from_start(depth)
            * habits.switching.share(depth, slot);
        // Viewers who were not asked stand in for newcomers that are already on their way.
        let travel = if asked == viewers.len() {
            greater(depth - time, 0.0)
        } else {
            0.0
        };
        let patient = newcomers / (newcomers * (waited + unwanted * travel) + unwanted + 1e-12);
        forecast.hits_per_tick = credit * greater(best, patient) * per_tick;
        forecast
    }

    /// The objects that the viewer who has just requested `after` will more likely than not request
    /// within `segments`.
    pub(crate) fn upcoming(&self, after: Key, segments: usize) -> impl Iterator<Item = Key> {
        let (habits, segment) = (&self.habits, after.segment as u32);
        let slot = habits.switching.slot(after.rendition);
        let mut viewer = Viewer::new(segment, slot, self.now(), false);
        let mut furthest = if is_trusted(self.order) {
            FURTHEST_HINT
        } else {
            0
        };
        if let Some(Spot { place, behind }) = self.locate(after) {
            let title = &self.titles[place];
            let latest = title.viewers()[..behind]
                .iter()
                .rev()
                .take(MOST_VIEWERS_ASKED);
            let mut here = latest.filter(|other| (other.segment, other.slot) == (segment, slot));
            viewer = here.next().copied().unwrap_or(viewer);
            furthest = match title.known_end() {
                _ if !title.is_trusted() => 0,
                Some(end) => FURTHEST_HINT.min(end.saturating_sub(segment) as usize),
                None => FURTHEST_HINT,
            };
        }
        (1..=segments.min(furthest)).map_while(move |distance| {
            let segment = after.segment.checked_add(distance as u64)?;
            let switch = habits.switching.likely_switch(&viewer, distance as u32);
            let key = Key::new(after.title, switch.unwrap_or(after.rendition), segment);
            (habits.retention.reach(&viewer, distance as f32) > LEAST_HINT_CHANCE).then_some(key)
        })
    }
}
