//! Follows one request: finds its viewer or adds one, and learns from the step.

use cache_core::{Key, Request};

use crate::audience::Audience;
use crate::behaviour::{Behaviour, Pace, Starts};
use crate::matching::{Match, Sighting};
use crate::math::{distance, is_chosen};
use crate::scope::Scope;
use crate::stride::Stride;
use crate::title::Title;
use crate::viewer::Viewer;

/// To save time, behaviour is counted on one request in `2^SAMPLED_BITS`. The sample is taken in
/// runs, so that the processor can predict the branch.
const SAMPLED_BITS: u32 = 2;
const SAMPLED_RUN: u32 = 32;
const SAMPLED_WEIGHT: f32 = (1 << SAMPLED_BITS) as f32;
/// A title whose order is not in doubt is checked on a smaller sample still.
const EVIDENCE_BITS: u32 = 4;

/// The sequentiality of all titles is that of about the latest thousand requests.
const SEQUENTIALITY_FOLLOWS: f32 = 1.0 / 1024.0;
/// Beyond this many viewers, a title that is not played in order keeps only one new one in
/// `2^UNORDERED_BITS`. That is enough to notice order, and bounds the time spent on it.
pub(crate) const UNORDERED_CROWD: usize = 256;
const UNORDERED_BITS: u32 = 3;
/// Below this sequentiality of all titles, those without order take turns to be followed, a quarter
/// of them at a time. That saves time. A turn is long enough for a large audience's pace.
const NO_ORDER: f32 = 0.05;
const TURN_TICKS: u32 = 1 << 18;

/// With more viewers than this and segments missing, some viewer fits almost any stride and pace,
/// so wrong ones can last. Each request that fits nobody therefore moves them by `DOUBT_PULL` towards
/// those of other titles: the stride only if it is within `SAME_UNITS` of theirs. Fitted.
const BUSY_TITLE: usize = 16;
const DOUBT_PULL: f32 = 0.1;
const SAME_UNITS: f32 = 8.0;

/// A request that matches nobody, and yet is closer than this many strides to a viewer, counts
/// against the stride. No step that short is likely enough to match and so correct it.
const UNLIKELY_SHORT: f32 = 1.0 / 16.0;

/// A step that is off by this factor counts against its rendition. Fitted.
const MISFIT: f32 = 1.5;
/// A player's first steps do not, because it fetches them in a burst.
const BURST_STEPS: u16 = 6;

/// Where a request turned out to be.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Observed {
    /// The index of its title, if that is remembered, and of the nearest viewer behind it.
    pub(crate) indices: Option<(usize, usize)>,
    pub(crate) kind: Kind,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// It continues no viewer.
    #[default]
    New,
    /// It continues the viewer who now comes just before the nearest one behind.
    Continued,
    /// It continues one of too many viewers to tell apart.
    InCrowd,
}

#[inline]
fn is_sampled(now: u32) -> bool {
    is_chosen(now / SAMPLED_RUN, SAMPLED_BITS)
}

#[inline]
fn is_resting(title_index: usize, now: u32) -> bool {
    title_index as u32 % 4 != now / TURN_TICKS % 4
}

#[inline]
fn is_within(factor: f32, ratio: f32) -> bool {
    (1.0 / factor..factor).contains(&ratio)
}

impl Audience {
    /// Follows a request. It allocates only if the request `is_miss`.
    #[inline]
    pub(crate) fn observe(&mut self, request: &Request, is_miss: bool, scope: Scope) -> Observed {
        let (key, now) = (request.key, self.now());
        let variant = self.behaviour.switching.register(key.rendition);
        if is_miss {
            self.titles.fit_waiting(scope.objects, self.sequentiality);
        }
        let (index, is_new_title) = match self.find_title(key) {
            Ok(index) => (index, false),
            Err(id) if is_miss => (self.add_title(id, key.segment, scope), true),
            Err(_) => {
                self.record_ghost(key, is_miss, scope);
                return Observed::default();
            }
        };
        let is_resting = self.sequentiality < NO_ORDER && is_resting(index, now);
        let title = &mut self.titles[index];
        if is_resting && title.confidence() == 0.0 && !title.is_in_doubt() {
            self.record_ghost(key, is_miss, scope);
            return Observed::default();
        }
        let request = Sighting {
            position: key.segment,
            variant,
            size_bytes: request.size_bytes.try_into().unwrap_or(0),
            now,
            behind: title.viewers.first_behind(key.segment),
        };
        let viewers_before = title.viewers.len();
        if (title.is_in_doubt() || is_chosen(now / SAMPLED_RUN, EVIDENCE_BITS))
            && let Some(evidence) = title.evidence(request, is_new_title, &self.behaviour)
        {
            title.weigh_sequentiality(evidence);
            self.sequentiality += (evidence - self.sequentiality) * SEQUENTIALITY_FOLLOWS;
        }
        let found = title.find_viewer(request, &self.behaviour);
        let (is_explained, title) = match found {
            Some(found) => {
                title.advance(request, found, &mut self.behaviour);
                (true, title)
            }
            None => {
                title.count_near_miss(request, &mut self.behaviour);
                let is_start = self.add_viewer(index, request, is_miss, scope);
                (is_start, &mut self.titles[index])
            }
        };

        title.extend_to(request.position);
        title.requested = now;
        if is_sampled(now) && title.is_sequential() {
            self.behaviour
                .switching
                .count_request(title.depth(request.position), variant);
        }
        let was_predicted = is_explained && title.is_sequential();
        title.weigh_prediction(was_predicted);
        let is_listed = found.is_some() || title.viewers.len() > viewers_before;
        if !was_predicted && !title.is_predictable() {
            self.record_ghost(key, is_miss, scope);
        }
        Observed {
            indices: Some((index, request.behind + usize::from(is_listed))),
            kind: match found {
                None => Kind::New,
                Some(found) if found.in_crowd => Kind::InCrowd,
                Some(_) => Kind::Continued,
            },
        }
    }

    #[inline]
    fn record_ghost(&mut self, key: Key, is_miss: bool, scope: Scope) {
        if is_miss {
            self.ghosts.fit(scope.objects, self.now());
        }
        self.ghosts.record(key, self.now());
    }

    fn add_title(&mut self, id: u64, position: u64, scope: Scope) -> usize {
        let (now, pace) = (self.now(), &self.behaviour.pace);
        let playing = pace.ticks(1.0) * pace.overdue();
        // A viewer counts as two recent starts. A live stream has nothing else to show.
        let viewer_worth = 2.0 / scope.memory();
        let worth = |title: &Title| {
            let is_playing =
                title.is_sequential() && (now.wrapping_sub(title.requested) as f32) < playing;
            let viewers = if is_playing { title.viewers.len() } else { 0 };
            title.starts_per_tick + viewers as f32 * viewer_worth
        };
        let stride = Stride::assumed(self.behaviour.steps.typical_stride);
        let title = Title::new(id, position, now, stride, self.sequentiality);
        let (index, forgotten) = self.titles.add(title, scope.objects, worth);
        if let Some(mut starts) = forgotten {
            // That nobody came is what teaches the cache how little one start means.
            self.behaviour
                .popularity
                .update(&mut starts, 0.0, self.ticks, scope.memory());
        }
        index
    }

    /// Adds a viewer, and says whether it is at the start, as the title's popularity predicts.
    fn add_viewer(&mut self, index: usize, request: Sighting, is_miss: bool, scope: Scope) -> bool {
        let Sighting { position, now, .. } = request;
        let title = &mut self.titles[index];
        if distance(position, title.first) > title.margin(&self.behaviour) {
            // What was taken for the start was not.
            title.starts = Starts::new(now);
        }
        title.first = title.first.min(position);
        let is_start = title.is_at_start(position, &self.behaviour);
        let is_left_out = !title.is_sequential()
            && title.viewers.len() > UNORDERED_CROWD
            && !is_chosen(now, UNORDERED_BITS);
        if is_start {
            self.count_starts(index, 1.0, scope);
        }
        if !is_left_out {
            if is_miss {
                self.titles
                    .fit_capacity(index, scope.objects, self.sequentiality);
            }
            let mut viewer = Viewer::new(position, request.variant, now, !is_start);
            viewer.size_bytes = request.size_bytes;
            self.behaviour.switching.follow(&mut viewer);
            self.titles[index]
                .viewers
                .try_insert(request.behind, viewer);
            self.titles.viewers_changed(index);
        }
        is_start
    }
}

impl Title {
    /// The evidence that a request gives of order in its title, if it gives any.
    fn evidence(&self, request: Sighting, is_new: bool, behaviour: &Behaviour) -> Option<f32> {
        match self.close_fits(request, behaviour) {
            (true, true) => None,
            (true, false) => Some(1.0),
            // A start says nothing, unless starts are all that there is.
            (false, _) if self.is_at_start(request.position, behaviour) && !is_new => None,
            (false, true) => Some(-1.0),
            (false, false) => Some(0.0),
        }
    }

    /// The viewer that a request continues. One that fits badly may correct its title's stride.
    #[inline]
    fn find_viewer(&mut self, request: Sighting, behaviour: &Behaviour) -> Option<Match> {
        let steps = &behaviour.steps;
        let mut found = self.best_match(request, behaviour);
        let nearest = distance(self.viewers.get(request.behind)?.position, request.position);
        // Too long a stride may still find a match, but leaves viewers closer than any step.
        if found.is_none() || nearest < steps.shortest * self.stride.length() {
            let shortest = match found {
                Some(_) => steps.shortest,
                None => steps.shortest.max(UNLIKELY_SHORT),
            };
            if let Some(gap) = self.gap_in_rendition(request)
                && !(shortest..=steps.longest).contains(&(gap / self.stride.length()))
                && self.stride.dispute(gap, found.is_some())
            {
                self.pace_ratio = 1.0;
                found = self.best_match(request, behaviour);
            }
        }
        if self.stride.is_long()
            && (found.is_none() || self.is_in_doubt() || is_sampled(request.now))
        {
            if self.continues_byte_range(request) {
                self.misfits.set_others_apart(request.variant);
            } else if found.is_none() && !steps.skips_segments {
                self.misfits.count(request.variant, false);
            }
        }
        if found.is_none() && steps.skips_segments && self.viewers.len() > BUSY_TITLE {
            self.pace_ratio =
                Pace::followed_ratio(self.pace_ratio, 1.0 / self.pace_ratio, DOUBT_PULL);
            if is_within(SAME_UNITS, self.stride.length() / steps.typical_stride) {
                self.stride.move_towards(steps.typical_stride, DOUBT_PULL);
            }
        }
        found
    }

    /// Counts a step that was a little too long to be matched. If only matched steps were counted, a
    /// cache that has seen steps of one segment would never learn that half of them now skip one.
    fn count_near_miss(&self, request: Sighting, behaviour: &mut Behaviour) {
        if is_sampled(request.now)
            && !behaviour.steps.skips_segments
            && self.is_sequential()
            && let Some(gap) = self.gap_in_rendition(request)
        {
            let strides = gap / self.stride.length();
            behaviour.steps.count_unmatched(strides, SAMPLED_WEIGHT);
        }
    }

    /// Moves a viewer on to the request, and learns from its step.
    #[inline]
    fn advance(&mut self, request: Sighting, found: Match, behaviour: &mut Behaviour) {
        let before = self.viewers[found.index];
        let moved = distance(before.position, request.position);
        let strides = moved / self.stride.length();
        let paces = before.silence(request.now) / behaviour.pace.ticks(self.pace_ratio);
        let is_counted = is_sampled(request.now) && self.is_sequential();
        // In a crowd the mean gap is right whoever is matched with whom, but little else is.
        let is_clear = is_counted && !found.in_crowd;
        if self.is_sequential() {
            behaviour.pace.follow(self.pace_ratio, paces);
        }
        if is_counted {
            behaviour.steps.follow_stride(self.stride.length());
            behaviour.retention.count_played(SAMPLED_WEIGHT);
            if !self.is_at_end(before.position, behaviour) {
                behaviour.retention.count_stay(&before, SAMPLED_WEIGHT);
            }
        }
        if self.stride.is_long() && before.age >= BURST_STEPS {
            let fits = is_within(MISFIT, strides / paces)
                || !behaviour.steps.skips_segments && is_within(MISFIT, strides);
            self.misfits.count(request.variant, fits);
        }
        // Both means take the same steps with the same weights, so their errors cancel in the speed.
        let share = self.stride.follow(moved);
        self.pace_ratio = Pace::followed_ratio(self.pace_ratio, paces, share);

        let viewer = self.viewers.move_up(found.index, request.behind);
        viewer.advance(request.position, request.variant, request.now);
        viewer.size_bytes = request.size_bytes;
        if is_clear {
            behaviour.pace.count_gap(paces, SAMPLED_WEIGHT);
            behaviour.steps.count(strides, paces, SAMPLED_WEIGHT);
            behaviour.switching.follow(viewer);
        }
    }
}
