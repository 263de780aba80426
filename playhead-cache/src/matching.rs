//! Which viewer a request continues, and whether that is more than chance.

use std::ops::Range;

use crate::behaviour::Behaviour;
use crate::math::distance;
use crate::title::Title;
use crate::viewer::Viewer;

/// More viewers than this at one position are a crowd, and only this many of them are compared.
const CROWD: usize = 8;
/// Bounds the work of finding a request's viewer.
const MOST_COMPARED: usize = 48;
/// How much likelier a viewer is to repeat its latest rendition than its state alone says. Fitted.
pub(crate) const SAME_RENDITION_ODDS: f32 = 4.0;
/// If no viewer is this likely, the request is a new viewer's. Fitted.
const LEAST_LIKELIHOOD: f32 = 0.005;
/// A viewer of the same rendition who is this likely is seldom beaten by one of another. Fitted.
const CONVINCING: f32 = 0.1;

/// A step fits closely if its duration is within this share of the expected one. Fitted.
const CLOSE_TIMING: f32 = 0.35;
/// So does one whose length is within this share of the stride, whenever it comes. Fitted.
const CLOSE_LENGTH: f32 = 0.1;
/// Among this many viewers, one is taken to fit closely. That bounds the work.
const SURELY_ONE_FITS: usize = 16;
/// A step that equals a smaller size may be a number of segments or of seconds, by chance.
const SMALLEST_BYTE_RANGE: u32 = 1024;

/// A request, as seen from inside its title.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    pub(crate) position: u64,
    pub(crate) variant: u8,
    /// 0 if it is not known.
    pub(crate) size_bytes: u32,
    pub(crate) now: u32,
    /// The index of the nearest viewer behind the position.
    pub(crate) behind: usize,
}

/// The viewer that a request continues.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Match {
    pub(crate) index: usize,
    /// Whether there were too many viewers to tell apart.
    pub(crate) in_crowd: bool,
}

/// The likeliest viewer so far.
struct Best {
    likelihood: f32,
    found: Option<Match>,
}

impl Title {
    /// Of the viewers who are a usual step behind the request, the likeliest to have made it.
    #[inline]
    pub(crate) fn best_match(&self, request: Sighting, behaviour: &Behaviour) -> Option<Match> {
        let (viewers, steps) = (&self.viewers[request.behind..], &behaviour.steps);
        let farthest = steps.longest * self.stride.length();
        let gap = |viewer: &Viewer| distance(viewer.position, request.position);
        let nearest = gap(viewers.first()?);
        if nearest > farthest {
            return None;
        }
        // The only candidate is taken however long it has paused, except where new viewers appear.
        if viewers.get(1).is_none_or(|second| gap(second) > farthest)
            && nearest >= steps.shortest * self.stride.length()
            && !self.is_at_start(request.position, behaviour)
        {
            return Some(Match {
                index: request.behind,
                in_crowd: false,
            });
        }
        // Few requests are a switch, so most need no look at the viewers of other renditions.
        let mut best = Best {
            likelihood: LEAST_LIKELIHOOD,
            found: None,
        };
        self.compare(request, behaviour, true, &mut best);
        if best.likelihood < CONVINCING {
            self.compare(request, behaviour, false, &mut best);
        }
        best.found
    }

    /// Whether a crowd begins at index `from`.
    #[inline]
    fn is_crowd(&self, from: usize) -> bool {
        let last = self.viewers.get(from + CROWD);
        last.is_some_and(|last| last.position == self.viewers[from].position)
    }

    /// Improves on `best` among the viewers who are playing the request's rendition, or the others.
    #[inline]
    fn compare(
        &self,
        request: Sighting,
        behaviour: &Behaviour,
        same_rendition: bool,
        best: &mut Best,
    ) {
        let Behaviour {
            steps, switching, ..
        } = behaviour;
        let pace = behaviour.pace.ticks(self.pace_ratio);
        let (per_pace, per_stride) = (1.0 / pace, 1.0 / self.stride.length());
        let odds = if same_rendition {
            SAME_RENDITION_ODDS
        } else {
            1.0
        };
        let lowest = request
            .position
            .saturating_sub((steps.longest * self.stride.length()) as u64);
        let strides_from =
            |viewer: &Viewer| distance(viewer.position, request.position) * per_stride;
        let (mut next, mut left) = (request.behind, MOST_COMPARED);
        while left > 0
            && let Some(nearest) = self.viewers.get(next)
            && nearest.position >= lowest
        {
            let in_crowd = self.is_crowd(next);
            let candidates;
            (candidates, next) = if in_crowd {
                self.crowd_candidates(next, request.now, strides_from(nearest) * pace)
            } else {
                (next..next + 1, next + 1)
            };
            left = left.saturating_sub(candidates.len());
            for index in candidates {
                let viewer = &self.viewers[index];
                if (viewer.variant == request.variant) != same_rendition {
                    continue;
                }
                let strides = strides_from(viewer);
                if odds * steps.peak_beyond(strides) <= best.likelihood * strides {
                    return;
                }
                let likelihood = steps.density(strides, viewer.silence(request.now) * per_pace)
                    * switching.chance(viewer, 1.0, request.variant)
                    * odds;
                if likelihood > best.likelihood && strides >= steps.shortest {
                    *best = Best {
                        likelihood,
                        found: Some(Match { index, in_crowd }),
                    };
                }
            }
        }
        if left == 0
            && let Some(found) = &mut best.found
        {
            found.in_crowd = true;
        }
    }

    /// Of the crowd that begins at index `from`, the viewers whose silence is nearest to `expected`
    /// ticks, and the index after the crowd.
    fn crowd_candidates(&self, from: usize, now: u32, expected: f32) -> (Range<usize>, usize) {
        let rest = &self.viewers[from..];
        let crowd = &rest[..rest.partition_point(|viewer| viewer.position == rest[0].position)];
        let late = crowd.partition_point(|viewer| viewer.silence(now) > expected);
        let first = from + late.saturating_sub(CROWD / 2).min(crowd.len() - CROWD);
        (first..first + CROWD, from + crowd.len())
    }

    /// The nearest few viewers behind the request who are playing its rendition.
    #[inline]
    pub(crate) fn behind_in_rendition(&self, request: Sighting) -> impl Iterator<Item = &Viewer> {
        let nearest = self.viewers[request.behind..].iter().take(CROWD);
        nearest.filter(move |viewer| viewer.variant == request.variant)
    }

    /// The distance from the nearest of those viewers.
    #[inline]
    pub(crate) fn gap_in_rendition(&self, request: Sighting) -> Option<f32> {
        let nearest = self.behind_in_rendition(request).next()?;
        Some(distance(nearest.position, request.position))
    }

    /// Whether the request begins at the byte where a viewer's latest object ended.
    pub(crate) fn continues_byte_range(&self, request: Sighting) -> bool {
        self.behind_in_rendition(request).any(|viewer| {
            viewer.size_bytes >= SMALLEST_BYTE_RANGE
                && u64::from(viewer.size_bytes) == request.position - viewer.position
        })
    }

    /// Whether a viewer behind the request fits it closely, and whether one ahead would if the
    /// title were played backwards.
    pub(crate) fn close_fits(&self, request: Sighting, behaviour: &Behaviour) -> (bool, bool) {
        let (ahead, behind) = self.viewers.split_at(request.behind);
        (
            self.any_fits_closely(behind.iter(), request, behaviour),
            self.any_fits_closely(ahead.iter().rev(), request, behaviour),
        )
    }

    #[inline]
    fn any_fits_closely<'a>(
        &self,
        nearest_first: impl Iterator<Item = &'a Viewer>,
        request: Sighting,
        behaviour: &Behaviour,
    ) -> bool {
        let per_pace = 1.0 / behaviour.pace.ticks(self.pace_ratio);
        let (steps, per_stride) = (&behaviour.steps, 1.0 / self.stride.length());
        for (compared, viewer) in nearest_first.enumerate() {
            let gap = viewer.position.abs_diff(request.position);
            let strides = distance(0, gap) * per_stride;
            if gap == 1 || strides > steps.longest {
                return gap == 1;
            }
            let paces = viewer.silence(request.now) * per_pace;
            // Byte ranges vary in length, and yet each takes one pace.
            let expected = if steps.skips_segments { strides } else { 1.0 };
            let fits = (paces - expected).abs() < CLOSE_TIMING * expected
                || (strides - 1.0).abs() < CLOSE_LENGTH;
            if fits && gap > 0 && viewer.variant == request.variant || compared == SURELY_ONE_FITS {
                return true;
            }
        }
        false
    }
}
