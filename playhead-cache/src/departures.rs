//! What became of the viewers who fell silent: they pause, seek, quit or come to the end.

use crate::behaviour::Behaviour;
use crate::math::distance;
use crate::title::Title;

/// A seek is looked for among this many viewers to either side, which bounds the work.
const SEEK_NEIGHBOURS: usize = 16;

impl Title {
    /// Drops the viewers who have been silent for more than `timeout` ticks or turn out to have
    /// made a seek, and counts what they did.
    pub(crate) fn drop_departed(&mut self, now: u32, timeout: f32, behaviour: &mut Behaviour) {
        let overdue = behaviour.pace.ticks(self.pace_ratio) * behaviour.pace.overdue();
        let (is_sequential, mut any_gone) = (self.is_sequential(), false);
        for index in 0..self.viewers.len() {
            let viewer = self.viewers[index];
            let silence = viewer.silence(now);
            if silence <= overdue.min(timeout) {
                continue;
            }
            let has_just_stopped = is_sequential && self.viewers[index].mark_overdue();
            if has_just_stopped {
                self.viewers.alert_ahead(index);
            }
            let has_jumped = has_just_stopped && self.link_seek(index, behaviour);
            if has_just_stopped && !has_jumped && viewer.position == self.last {
                self.endings = self.endings.saturating_add(1);
            }
            if has_jumped || silence > timeout {
                self.viewers[index].mark_gone();
                any_gone = true;
                if is_sequential && !has_jumped && !self.is_at_end(viewer.position, behaviour) {
                    behaviour.retention.count_quit(&viewer);
                    behaviour.pace.count_departure();
                }
            }
        }
        if any_gone {
            self.viewers.remove_gone();
        }
    }

    /// Looks for a viewer who appeared from nowhere when the one at `index` was due, and takes the
    /// two for one.
    fn link_seek(&mut self, index: usize, behaviour: &mut Behaviour) -> bool {
        let window = behaviour.pace.ticks(self.pace_ratio) * behaviour.pace.usual_gap();
        let former = self.viewers[index];
        let end = (index + SEEK_NEIGHBOURS).min(self.viewers.len());
        let after_seek = self.viewers[index.saturating_sub(SEEK_NEIGHBOURS)..end]
            .iter_mut()
            .filter(|other| other.may_be_seek())
            .filter(|other| (1.0..window).contains(&former.silence(other.born)))
            .min_by_key(|other| {
                (
                    other.variant != former.variant,
                    other.position.abs_diff(former.position),
                )
            });
        let Some(after_seek) = after_seek else {
            return false;
        };
        let moved = distance(former.position, after_seek.position) / self.stride.length();
        let skipped = moved - f32::from(after_seek.age) - 1.0;
        if skipped >= 0.0 {
            behaviour.retention.count_skip(skipped);
        }
        after_seek.inherit(&former);
        true
    }
}
