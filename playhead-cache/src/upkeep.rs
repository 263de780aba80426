//! The work that no request calls for, done a little at each tick so that none stalls.

use crate::audience::Audience;
use crate::ghosts::SURVEY_TICKS;
use crate::observe::UNORDERED_CROWD;
use crate::scope::Scope;
use crate::titles::viewer_budget;

/// The sweep takes this many ticks for a viewer and for a title. A viewer is then looked at about
/// every two paces, at a cost for each request that does not grow with the audience.
const SWEEP_TICKS_PER_VIEWER: u32 = 2;
const SWEEP_TICKS_PER_TITLE: u32 = 4;
/// A viewer who has been silent for this many paces has left. Fitted.
const TIMEOUT_PACES: f32 = 32.0;
/// A lone viewer's pace is one tick, and it must not be lost when a few more come. A much longer
/// timeout would keep yesterday's viewers of a quiet site, and segments for them. Fitted.
const LEAST_TIMEOUT: f32 = 128.0;
/// Above this sequentiality of all titles, most viewers are being followed.
const PACE_IS_KNOWN: f32 = 0.6;
/// Ticks are compared in 32 bits, so no record may last until they wrap.
const LONGEST_TIMEOUT: f32 = 1e9;

/// Up to `MOST_REFRESHES` titles have their rates brought up to date in this many ticks.
const REFRESH_TICKS: u64 = 16;
const MOST_REFRESHES: usize = 8;
/// Histograms are turned into chances this often, which spreads that work thinly.
const FOLD_TICKS: u64 = 8192;

impl Audience {
    /// Starts a new tick. It allocates nothing.
    #[inline]
    pub(crate) fn tick(&mut self, scope: Scope) {
        self.ticks = self.ticks.wrapping_add(1);
        match self.sweep_wait.checked_sub(1) {
            Some(wait) => self.sweep_wait = wait,
            None => self.sweep(scope),
        }
        if self.ticks.is_multiple_of(REFRESH_TICKS) {
            self.refresh(scope);
        }
    }

    /// Drops the departed viewers of the next title that has any viewers.
    fn sweep(&mut self, scope: Scope) {
        if self.sweep_hand as usize >= self.titles.len() {
            self.sweep_hand = 0;
            return;
        }
        let index = match self.titles.next_watched(self.sweep_hand as usize) {
            Ok(index) => index,
            Err(next) => return self.sweep_hand = next as u32,
        };
        let (now, title) = (self.now(), &mut self.titles[index]);
        let viewers = title.viewers.len();
        // A title may look unordered only because its viewers were dropped before their next
        // request. They must last until the pace of even the largest audience has been seen.
        // Where other titles have shown the pace, a crowd of departed viewers would only hide order.
        let is_cluttered = self.sequentiality > PACE_IS_KNOWN && viewers > UNORDERED_CROWD;
        let least = if title.is_sequential() || is_cluttered {
            LEAST_TIMEOUT
        } else {
            8.0 * viewer_budget(scope.objects) as f32
        };
        let timeout = TIMEOUT_PACES * self.behaviour.pace.ticks(title.pace_ratio);
        title.drop_departed(
            now,
            timeout.max(least).min(LONGEST_TIMEOUT),
            &mut self.behaviour,
        );
        if title.viewers.len() < viewers {
            self.titles.viewers_changed(index);
        }
        self.sweep_hand = index as u32 + 1;
        self.sweep_wait = SWEEP_TICKS_PER_TITLE + SWEEP_TICKS_PER_VIEWER * viewers as u32 - 1;
    }

    fn refresh(&mut self, scope: Scope) {
        // A title's rate goes stale within a part of the memory, or of a young cache's life.
        let round_ticks = (scope.memory() / 8.0).min(self.ticks as f32 / 4.0);
        let due = (self.titles.len() as f32 * REFRESH_TICKS as f32 / round_ticks) as usize;
        let from = self.refresh_hand as usize;
        let end = self.titles.len().min(from + due.clamp(1, MOST_REFRESHES));
        (from..end).for_each(|index| self.count_starts(index, 0.0, scope));
        self.refresh_hand = if end < self.titles.len() {
            end as u32
        } else {
            0
        };
        if self.ticks.is_multiple_of(SURVEY_TICKS.into()) {
            self.ghosts.survey(self.now());
        }
        // A young cache folds more often.
        if self.ticks.is_multiple_of(FOLD_TICKS) || self.ticks.is_power_of_two() {
            self.behaviour.fold();
            self.ghosts.fold(scope.memory());
        }
    }

    /// Gives up the history that a cache which has shrunk has no room for.
    pub(crate) fn trim(&mut self, scope: Scope) {
        self.titles.trim(scope.objects);
        while self.ghosts.fit(scope.objects, self.now()) {}
    }
}
