//! Which segments a viewer will request next.

use cache_core::Key;

use crate::audience::Audience;
use crate::title::Title;
use crate::viewer::Viewer;

/// Bounds the work of one call.
const FURTHEST_HINT: usize = 256;
/// The viewer who made a request is looked for among this many of the latest at its position.
const LATEST_VIEWERS: usize = 16;

impl Audience {
    /// The objects that the viewer who has just requested `after` will more likely than not request
    /// within `segments`. There are none unless their numbers are known: a time or an offset cannot
    /// be worked out from the one before, and behind a balancer the next may go to another node.
    pub(crate) fn upcoming(&self, after: Key, segments: usize) -> impl Iterator<Item = Key> {
        let title = self.find_title(after).ok().map(|index| &self.titles[index]);
        let numbered =
            title.filter(|title| title.stride.is_consecutive() && title.is_predictable());
        numbered.into_iter().flat_map(move |title| {
            let (viewer, behaviour) = (self.viewer_of(title, after), &self.behaviour);
            let left = title
                .known_end()
                .unwrap_or(u64::MAX)
                .saturating_sub(after.segment);
            (1..=left.min(segments.min(FURTHEST_HINT) as u64)).map_while(move |ahead| {
                let switch = behaviour.switching.likely_switch(&viewer, ahead as f32);
                let rendition = switch.unwrap_or(after.rendition);
                (behaviour.retention.reach(&viewer, ahead as f32) > 0.5)
                    .then(|| Key::new(after.title, rendition, after.segment + ahead))
            })
        })
    }

    /// The latest viewer to have requested `key`, or else one who starts there.
    fn viewer_of(&self, title: &Title, key: Key) -> Viewer {
        let variant = self.behaviour.switching.variant(key.rendition);
        let not_behind = &title.viewers[..title.viewers.first_behind(key.segment)];
        let mut latest = not_behind.iter().rev().take(LATEST_VIEWERS);
        let known =
            latest.find(|viewer| (viewer.position, viewer.variant) == (key.segment, variant));
        known
            .copied()
            .unwrap_or(Viewer::new(key.segment, variant, self.now(), false))
    }
}
