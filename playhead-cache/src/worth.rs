//! What an object is worth: the hits that it can be expected to earn for each tick that it stays.
//!
//! The crate's documentation gives the formula. Only the wait for the next request counts, because
//! an object that is dropped can be had again at that request.

use cache_core::Key;

use crate::audience::Audience;
use crate::math::{distance, greater, lesser};
use crate::observe::{Kind, Observed};
use crate::scope::Scope;
use crate::title::Title;

/// These four bound the work. No more viewers are asked after this many, or once the chance that
/// none has wanted the object is negligible, or once its worth is `SAFE` times the threshold, or the
/// wait is `HOPELESS` times the horizon.
const MOST_VIEWERS_ASKED: usize = 16;
const NEGLIGIBLE_CHANCE: f32 = 0.05;
const SAFE: f32 = 4.0;
const HOPELESS: f32 = 2.0;

/// Whoever follows a viewer is as far behind at its next request as at this one, so one worth is
/// reused for this many requests, or for fewer where segments are skipped. That saves time.
const REUSES: u16 = 16;
const SKIPPING_REUSES: u16 = 6;

/// An object is not dropped the moment that its chance has passed. Charging this part of the
/// horizon for that also keeps out long shots that are only just ahead of a viewer. Fitted.
const OVERHEAD: f32 = 0.03;
/// The charge is at most this many turnovers, since evictions go on however long the horizon. Fitted.
const MOST_OVERHEAD: f32 = 0.25;
/// A late viewer is expected to be as late again, up to this many paces. Fitted.
pub(crate) const LONGEST_DELAY: f32 = 4.0;
/// A viewer who should be this many strides beyond an object has passed it unseen. Fitted.
const PASSED: f32 = 0.25;
/// An object is valued again this many paces after the viewer that it was kept for is due. Fitted.
const GRACE_PACES: f32 = 3.0;
/// The same where segments are skipped, so that a pace is as long as several of them. Fitted.
const SKIPPING_GRACE_PACES: f32 = 0.4;
/// This many viewers of one rendition, at most this many strides beyond an object, are a group that
/// has just passed it. Fitted.
const SMALLEST_GROUP: usize = 3;
const JUST_PASSED: f32 = 3.0;
/// A group means something only if its rate is this many times that of the title's starts. Fitted.
const BEYOND_CHANCE: f32 = 32.0;
/// Most groups end, so only this share of its rate is expected to go on. Fitted.
const GOES_ON: f32 = 0.25;
/// Every object is valued again after this part of the horizon. Fitted.
const REVIEW: f32 = 0.25;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Worth {
    pub(crate) hits_per_tick: f32,
    /// The ticks after which it may have become too hopeful.
    pub(crate) valid_ticks: f32,
}

/// The formula's overhead, in ticks.
#[inline]
pub(crate) fn overhead(scope: Scope) -> f32 {
    lesser(OVERHEAD * scope.horizon, MOST_OVERHEAD * scope.turnover())
}

impl Audience {
    /// The worth of `key`.
    pub(crate) fn worth(&self, key: Key, scope: Scope) -> Worth {
        let title = self.find_title(key).ok().map(|index| &self.titles[index]);
        let Some(title) = title.filter(|title| title.confidence() > 0.0) else {
            return self.with_ghost(self.no_worth(scope), key, scope);
        };
        let behind = title.viewers.first_behind(key.segment);
        self.complete(
            self.worth_to_viewers(title, behind, key, scope),
            title,
            key,
            scope,
        )
    }

    /// The worth of `key`, which has just been requested.
    #[inline]
    pub(crate) fn worth_observed(&mut self, key: Key, observed: Observed, scope: Scope) -> Worth {
        let Some((index, behind)) = observed.indices else {
            return self.with_ghost(self.no_worth(scope), key, scope);
        };
        // In a crowd, who follows whom changes from one request to the next.
        let requester = (observed.kind == Kind::Continued).then(|| behind - 1);
        let saved = requester.and_then(|viewer| self.titles[index].viewers[viewer].reuse_worth());
        let worth = match saved {
            Some([hits_per_tick, valid_ticks]) => Worth {
                hits_per_tick,
                valid_ticks,
            },
            None => {
                let worth = self.worth_to_viewers(&self.titles[index], behind, key, scope);
                if let Some(viewer) =
                    requester.map(|viewer| &mut self.titles[index].viewers[viewer])
                {
                    let reuses = if self.behaviour.steps.skips_segments {
                        SKIPPING_REUSES
                    } else {
                        REUSES
                    };
                    // Early in a title, worth changes quickly from one request to the next.
                    viewer.save_worth(
                        [worth.hits_per_tick, worth.valid_ticks],
                        reuses.min(1 + viewer.age / 2),
                    );
                }
                worth
            }
        };
        self.complete(worth, &self.titles[index], key, scope)
    }

    /// Adds the formula's last term, where it matters.
    #[inline]
    fn complete(&self, worth: Worth, title: &Title, key: Key, scope: Scope) -> Worth {
        if !title.is_predictable() && worth.hits_per_tick * scope.horizon <= SAFE {
            self.with_ghost(worth, key, scope)
        } else {
            worth
        }
    }

    #[inline]
    fn no_worth(&self, scope: Scope) -> Worth {
        // A young cache's estimates change quickly, so they last for at most half of its age.
        let half_age = (self.ticks / 2) as i64 as f32;
        let lasts = lesser(self.behaviour.popularity.lasts(scope.memory()), half_age);
        Worth {
            hits_per_tick: 0.0,
            valid_ticks: lesser(REVIEW * scope.horizon, lasts),
        }
    }

    #[inline]
    fn with_ghost(&self, mut worth: Worth, key: Key, scope: Scope) -> Worth {
        if let Some((hits_per_tick, age_ticks)) = self.ghosts.expect(key, self.now()) {
            worth.hits_per_tick += hits_per_tick;
            if hits_per_tick * scope.horizon > 0.5 {
                // The rate goes by octaves of age.
                worth.valid_ticks = worth.valid_ticks.min(age_ticks.max(scope.turnover() / 2.0));
            }
        }
        worth
    }

    /// The formula, without its last term.
    fn worth_to_viewers(&self, title: &Title, behind: usize, key: Key, scope: Scope) -> Worth {
        let (mut worth, confidence) = (self.no_worth(scope), title.confidence());
        if confidence == 0.0 {
            return worth;
        }
        let (now, behaviour) = (self.now(), &self.behaviour);
        let variant = behaviour.switching.variant(key.rendition);
        let pace = behaviour.pace.ticks(title.pace_ratio);
        let (per_pace, per_stride) = (1.0 / pace, 1.0 / title.stride.length());
        let horizon = scope.horizon * per_pace;

        // Times are in paces from now. `unwanted` is q, `time` is t, and `waited` is the divisor.
        let (mut unwanted, mut time, mut waited) = (1.0f32, 0.0f32, overhead(scope) * per_pace);
        let (mut best, mut best_time) = (0.0f32, 0.0);
        let viewers = &title.viewers[behind..];
        let mut asked = 0;
        for viewer in viewers.iter().take(MOST_VIEWERS_ASKED) {
            asked += 1;
            let strides = distance(viewer.position, key.segment) * per_stride;
            let silence = viewer.silence(now) * per_pace;
            let moved = lesser(silence, behaviour.steps.unseen);
            if moved > strides + PASSED {
                continue;
            }
            let chance = behaviour.pace.presence(silence)
                * behaviour.retention.reach(viewer, strides)
                * behaviour.switching.chance(viewer, strides, variant);
            let arrival = greater(
                strides - moved + lesser(silence - moved, LONGEST_DELAY),
                time,
            );
            waited += unwanted * (arrival - time);
            unwanted *= 1.0 - chance;
            time = arrival;
            let rate = (1.0 - unwanted) / waited;
            (best, best_time) = if rate > best {
                (rate, time)
            } else {
                (best, best_time)
            };
            if (unwanted < NEGLIGIBLE_CHANCE)
                | (best * waited >= 1.0)
                | (best * horizon > SAFE)
                | (waited > HOPELESS * horizon)
            {
                break;
            }
        }
        if best * horizon > 1.0 {
            let grace = if behaviour.steps.skips_segments {
                SKIPPING_GRACE_PACES
            } else {
                GRACE_PACES
            };
            worth.valid_ticks = lesser(worth.valid_ticks, (best_time + grace) * pace);
        }

        // Viewers who have yet to start must first travel here, and then come at this rate.
        let depth = distance(title.first, key.segment) * per_stride;
        let newcomers = title.starts_per_tick
            * pace
            * behaviour.retention.reach_from_start(depth)
            * behaviour.switching.share(depth, variant);
        // Viewers who were not asked stand in for newcomers that are already on their way.
        let travel = if asked == viewers.len() {
            greater(depth - time, 0.0)
        } else {
            0.0
        };
        let until_hit = newcomers / (newcomers * (waited + unwanted * travel) + unwanted + 1e-12);
        best = greater(best, until_hit);
        if best * horizon <= SAFE {
            let passing = title.passing_rate(behind, key.segment, variant, now, pace);
            if passing > BEYOND_CHANCE * newcomers && GOES_ON * passing > best {
                best = GOES_ON * passing;
                worth.valid_ticks = lesser(worth.valid_ticks, JUST_PASSED * pace);
            }
        }
        worth.hits_per_tick = confidence * best * per_pace;
        worth
    }
}

impl Title {
    /// The rate, in viewers a pace, at which a group has just passed `position` in `variant`, or 0.
    ///
    /// More are likely to follow a group, before any count of starts can show it: at a premiere, and
    /// at the edge of a live stream.
    #[inline]
    fn passing_rate(&self, behind: usize, position: u64, variant: u8, now: u32, pace: f32) -> f32 {
        let farthest = JUST_PASSED * self.stride.length();
        let nearest_first = self.viewers[..behind].iter().rev();
        let passed = nearest_first
            .take(MOST_VIEWERS_ASKED)
            .take_while(|viewer| distance(position, viewer.position) <= farthest)
            .filter(|viewer| viewer.variant == variant && viewer.silence(now) < JUST_PASSED * pace)
            .count();
        if passed < SMALLEST_GROUP {
            return 0.0;
        }
        (passed - 1) as f32 / JUST_PASSED
    }
}
