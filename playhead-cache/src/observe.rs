//! Follows one request: finds its viewer or adds one, and learns from the step.

use cache_core::Request;

use crate::audience::Audience;
use crate::behaviour::{Pace, Starts};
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

/// The sequentiality of all titles is that of about the latest thousand requests.
const SEQUENTIALITY_FOLLOWS: f32 = 1.0 / 1024.0;
/// Beyond this many viewers, a title that is not played in order keeps only one new one in
/// `2^UNORDERED_BITS`. That is enough to notice order, and bounds the time spent on it.
const UNORDERED_CROWD: usize = 256;
const UNORDERED_BITS: u32 = 3;

/// With more viewers than this and segments missing, some viewer fits almost any stride and pace,
/// so wrong ones can last. Each request that fits nobody therefore moves them by `DOUBT_PULL` towards
/// those of other titles: the stride only if it is within `SAME_UNITS` of theirs. Fitted.
const BUSY_TITLE: usize = 16;
const DOUBT_PULL: f32 = 0.1;
const SAME_UNITS: f32 = 8.0;

/// A step that is off by this factor counts against its rendition. Fitted.
const MISFIT: f32 = 1.5;
/// A player's first steps do not, because it fetches them in a burst.
const BURST_STEPS: u16 = 6;

/// Where a request turned out to be.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Observed {
    /// The index of its title, if that is remembered, and of the nearest viewer behind it.
    pub(crate) indices: Option<(usize, usize)>,
    /// Whether it continues one of too many viewers to tell apart.
    pub(crate) in_crowd: bool,
}

#[inline]
fn is_sampled(now: u32) -> bool {
    is_chosen(now / SAMPLED_RUN, SAMPLED_BITS)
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
                self.ghosts.record(key, now);
                return Observed::default();
            }
        };
        let title = &self.titles[index];
        let request = Sighting {
            position: key.segment,
            variant,
            size_bytes: request.size_bytes.try_into().unwrap_or(0),
            now,
            behind: title.viewers.first_behind(key.segment),
        };
        let viewers_before = title.viewers.len();
        if title.is_in_doubt() || is_sampled(now) {
            self.weigh_sequentiality(index, request, is_new_title);
        }
        let found = self.find_viewer(index, request);
        let is_explained = match found {
            Some(found) => {
                self.advance(index, request, found);
                true
            }
            None => self.add_viewer(index, request, is_miss, scope),
        };

        let title = &mut self.titles[index];
        title.extend_to(request.position);
        title.requested = now;
        if is_sampled(now) && title.is_sequential() {
            self.behaviour
                .switching
                .count_request(title.depth(request.position), variant);
        }
        let was_predicted = is_explained && title.is_sequential();
        title.weigh_prediction(was_predicted);
        if !was_predicted && !title.is_predictable() {
            if is_miss {
                self.ghosts.fit(scope.objects, now);
            }
            self.ghosts.record(key, now);
        }
        let is_listed = found.is_some() || title.viewers.len() > viewers_before;
        Observed {
            indices: Some((index, request.behind + usize::from(is_listed))),
            in_crowd: found.is_some_and(|found| found.in_crowd),
        }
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

    fn weigh_sequentiality(&mut self, index: usize, request: Sighting, is_new_title: bool) {
        let title = &mut self.titles[index];
        let evidence = match title.close_fits(request, &self.behaviour) {
            (true, true) => return,
            (true, false) => 1.0,
            // A start says nothing, unless starts are all that there is.
            (false, _) if title.is_at_start(request.position, &self.behaviour) && !is_new_title => {
                return;
            }
            (false, true) => -1.0,
            (false, false) => 0.0,
        };
        title.weigh_sequentiality(evidence);
        self.sequentiality += (evidence - self.sequentiality) * SEQUENTIALITY_FOLLOWS;
    }

    /// The viewer that a request continues. One that fits badly may correct its title's stride.
    #[inline]
    fn find_viewer(&mut self, index: usize, request: Sighting) -> Option<Match> {
        let (title, behaviour) = (&mut self.titles[index], &self.behaviour);
        let steps = &behaviour.steps;
        let mut found = title.best_match(request, behaviour);
        let nearest = distance(
            title.viewers.get(request.behind)?.position,
            request.position,
        );
        // Too long a stride may still find a match, but leaves viewers closer than any step.
        if found.is_none() || nearest < steps.shortest * title.stride.length() {
            let alike = title.behind_in_rendition(request).next();
            if let Some(gap) = alike.map(|viewer| distance(viewer.position, request.position))
                && !(steps.shortest..=steps.longest).contains(&(gap / title.stride.length()))
                && title.stride.dispute(gap)
            {
                title.pace_ratio = 1.0;
                found = title.best_match(request, behaviour);
            }
        }
        if title.stride.is_long() {
            if title.continues_byte_range(request) {
                title.misfits.set_others_apart(request.variant);
            } else if found.is_none() && !steps.skips_segments {
                title.misfits.count(request.variant, false);
            }
        }
        if found.is_none() && steps.skips_segments && title.viewers.len() > BUSY_TITLE {
            title.pace_ratio =
                Pace::followed_ratio(title.pace_ratio, 1.0 / title.pace_ratio, DOUBT_PULL);
            if is_within(SAME_UNITS, title.stride.length() / steps.typical_stride) {
                title.stride.move_towards(steps.typical_stride, DOUBT_PULL);
            }
        }
        found
    }

    /// Moves a viewer on to the request, and learns from its step.
    #[inline]
    fn advance(&mut self, index: usize, request: Sighting, found: Match) {
        let (title, behaviour) = (&mut self.titles[index], &mut self.behaviour);
        let before = title.viewers[found.index];
        let moved = distance(before.position, request.position);
        let strides = moved / title.stride.length();
        let paces = before.silence(request.now) / behaviour.pace.ticks(title.pace_ratio);
        let is_counted = is_sampled(request.now) && title.is_sequential();
        // In a crowd the mean gap is right whoever is matched with whom, but little else is.
        let is_clear = is_counted && !found.in_crowd;
        if title.is_sequential() {
            behaviour.pace.follow(title.pace_ratio, paces);
        }
        if is_counted {
            behaviour.steps.follow_stride(title.stride.length());
            behaviour.retention.count_played(SAMPLED_WEIGHT);
            if !title.is_at_end(before.position, behaviour) {
                behaviour.retention.count_stay(&before, SAMPLED_WEIGHT);
            }
        }
        if title.stride.is_long() && before.age >= BURST_STEPS {
            let fits = is_within(MISFIT, strides / paces)
                || !behaviour.steps.skips_segments && is_within(MISFIT, strides);
            title.misfits.count(request.variant, fits);
        }
        // Both means take the same steps with the same weights, so their errors cancel in the speed.
        let share = title.stride.follow(moved);
        title.pace_ratio = Pace::followed_ratio(title.pace_ratio, paces, share);

        let viewer = title.viewers.move_up(found.index, request.behind);
        viewer.advance(request.position, request.variant, request.now);
        viewer.size_bytes = request.size_bytes;
        if is_clear {
            behaviour.pace.count_gap(paces, SAMPLED_WEIGHT);
            behaviour.steps.count(strides, paces, SAMPLED_WEIGHT);
            behaviour.switching.follow(viewer);
        }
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
