//! One title and its viewers.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::behaviour::{Demand, Habits, Pacing};
use crate::histogram::read_between;
use crate::viewer::Viewer;

/// Bounds the viewers that one insertion moves.
pub(crate) const MOST_VIEWERS: usize = 16_384;
/// A request is compared with at most this many of the viewers at the segment before.
const CANDIDATES: usize = 8;
/// How much likelier a viewer is to repeat its latest rendition than its mood alone says.
const SAME_RENDITION_ODDS: f32 = 4.0;
/// A seek is looked for among this many viewers to either side.
const SEEK_NEIGHBOURS: usize = 16;

/// Order is the mean of the evidence: 1 for a request that follows a viewer, -1 for one that comes
/// just before a viewer, and 0 for neither. Chance meetings are as common either way, and cancel.
const TRUSTED_ORDER: f32 = 0.3;
const SURE_ORDER: f32 = 0.8;
/// A title starts with the order of all titles, which has the weight of the first figure.
const ORDER_WEIGHTS: (u8, u8) = (4, 32);

const SURPRISE_FOLLOWS: f32 = 1.0 / 64.0;
/// Below this share, surprises are the odd seek, which says nothing about where it landed.
const RARE_SURPRISES: f32 = 0.2;

#[derive(Clone, Debug)]
pub(crate) struct Title {
    pub(crate) id: u64,
    /// The first `len` are viewers, furthest first, and earliest first at the same segment. The
    /// rest is room, because a hit may bring a viewer but must not allocate.
    seats: Box<[Viewer]>,
    len: u16,
    /// Where viewers start, and the highest segment seen.
    pub(crate) first: u32,
    pub(crate) last: u32,
    /// The number of viewers who stopped at `last`.
    endings: u8,
    /// The tick of the latest request.
    pub(crate) requested: u32,
    pub(crate) demand: Demand,
    pub(crate) starts_per_tick: f32,
    pub(crate) pace_ratio: f32,
    order: f32,
    order_weight: u8,
    /// The share of recent requests that no viewer announced in time.
    surprise: f32,
}

/// The viewer that a request continues.
pub(crate) struct Match {
    pub(crate) seat: usize,
    /// Whether there were too many to tell apart.
    pub(crate) in_crowd: bool,
}

impl Title {
    pub(crate) fn new(id: u64, segment: u32, now: u32, order: f32) -> Self {
        Self {
            id,
            seats: Box::default(),
            len: 0,
            first: segment,
            last: segment,
            endings: 0,
            requested: now,
            demand: Demand::new(now),
            starts_per_tick: 0.0,
            pace_ratio: 1.0,
            order,
            order_weight: ORDER_WEIGHTS.0,
            surprise: 0.0,
        }
    }

    #[inline]
    pub(crate) fn viewers(&self) -> &[Viewer] {
        &self.seats[..self.len.into()]
    }

    #[inline]
    pub(crate) fn viewer_mut(&mut self, seat: usize) -> &mut Viewer {
        &mut self.seats[seat]
    }

    #[inline]
    pub(crate) fn seats(&self) -> usize {
        self.seats.len()
    }

    pub(crate) fn set_seats(&mut self, seats: usize) {
        let mut resized = Vec::with_capacity(seats);
        resized.extend_from_slice(self.viewers());
        resized.resize(seats, Viewer::default());
        self.seats = resized.into_boxed_slice();
    }

    /// Takes the seats of a title that is being forgotten, without their viewers.
    pub(crate) fn take_seats(&mut self, other: Self) {
        self.seats = other.seats;
    }

    /// The seat of the nearest viewer who has not yet requested `segment`.
    #[inline]
    pub(crate) fn first_behind(&self, segment: u32) -> usize {
        self.viewers()
            .partition_point(|viewer| viewer.segment >= segment)
    }

    /// Of the viewers from seat `behind` who are at the segment before `segment`, the one whose
    /// timing and rendition fit best.
    #[inline]
    pub(crate) fn best_match(
        &self,
        behind: usize,
        (segment, slot): (u32, u8),
        now: u32,
        habits: &Habits,
    ) -> Option<Match> {
        let viewers = &self.viewers()[behind..];
        let is_next = |viewer: &Viewer| viewer.segment + 1 == segment;
        if !viewers.first().is_some_and(is_next) {
            return None;
        }
        if !viewers.get(1).is_some_and(is_next) {
            return Some(Match {
                seat: behind,
                in_crowd: false,
            });
        }
        let pace = habits.pacing.pace(self.pace_ratio);
        let in_crowd = viewers.get(CANDIDATES).is_some_and(is_next);
        let mut from = 0;
        if in_crowd {
            let is_late = |viewer: &Viewer| is_next(viewer) && viewer.silence(now) > pace;
            from = viewers
                .partition_point(is_late)
                .saturating_sub(CANDIDATES / 2);
        }
        let (mut best, per_tick) = ((0.0, from), 1.0 / pace);
        for (index, viewer) in viewers.iter().enumerate().skip(from).take(CANDIDATES) {
            if !is_next(viewer) {
                break;
            }
            let fit = habits.pacing.likelihood(viewer.silence(now) * per_tick)
                * habits.switching.chance(viewer, 1, slot)
                * if viewer.slot == slot {
                    SAME_RENDITION_ODDS
                } else {
                    1.0
                };
            if fit > best.0 {
                best = (fit, index);
            }
        }
        Some(Match {
            seat: behind + best.1,
            in_crowd,
        })
    }

    /// Whether a viewer is at the segment after `segment`. A crowd at `segment` counts as one.
    #[inline]
    pub(crate) fn has_viewer_after(&self, behind: usize, segment: u32) -> bool {
        let mut ahead = self.viewers()[..behind].iter().rev().take(CANDIDATES);
        match ahead.find(|viewer| viewer.segment != segment) {
            Some(viewer) => viewer.segment - 1 == segment,
            None => behind > CANDIDATES,
        }
    }

    /// Moves the viewer in `seat` up to seat `behind`, ready to advance.
    #[inline]
    pub(crate) fn bring_forward(&mut self, seat: usize, behind: usize) -> &mut Viewer {
        if seat > behind {
            let viewer = self.seats[seat];
            self.seats.copy_within(behind..seat, behind + 1);
            self.seats[behind] = viewer;
        }
        &mut self.seats[behind]
    }

    /// Seats a viewer if there is room.
    pub(crate) fn insert(&mut self, behind: usize, viewer: Viewer) -> bool {
        let len = usize::from(self.len);
        let has_room = len < self.seats.len();
        if has_room {
            self.seats.copy_within(behind..len, behind + 1);
            self.seats[behind] = viewer;
            self.len += 1;
            self.alert_ahead(behind);
        }
        has_room
    }

    /// Has the viewers just ahead of `seat` look again at who follows them.
    fn alert_ahead(&mut self, seat: usize) {
        self.seats[seat.saturating_sub(CANDIDATES)..seat]
            .iter_mut()
            .for_each(Viewer::drop_outlook);
    }

    #[inline]
    pub(crate) fn extend_to(&mut self, segment: u32) {
        if segment > self.last {
            (self.last, self.endings) = (segment, 0);
        }
    }

    /// The last segment, once two viewers have stopped there and none has gone further.
    pub(crate) fn known_end(&self) -> Option<u32> {
        (self.endings >= 2).then_some(self.last)
    }

    #[inline]
    pub(crate) fn weigh_order(&mut self, evidence: f32) {
        self.order += (evidence - self.order) / f32::from(self.order_weight);
        self.order_weight = (self.order_weight + 1).min(ORDER_WEIGHTS.1);
    }

    #[inline]
    pub(crate) fn weigh_surprise(&mut self, is_surprise: bool) {
        // The small constant keeps the share clear of slow, subnormal floats.
        self.surprise += (if is_surprise { 1.0 } else { 1e-9 } - self.surprise) * SURPRISE_FOLLOWS;
    }

    /// Whether its objects' own histories add anything to what its viewers and starts say.
    #[inline]
    pub(crate) fn is_surprising(&self) -> bool {
        self.surprise >= RARE_SURPRISES || !self.is_trusted()
    }

    /// Whether every request's evidence is worth weighing, and not just a sample's.
    #[inline]
    pub(crate) fn order_is_unsure(&self) -> bool {
        self.order < SURE_ORDER
    }

    /// Whether the title is played in order, so that its viewers are real.
    #[inline]
    pub(crate) fn is_trusted(&self) -> bool {
        is_trusted(self.order)
    }

    /// The weight that predictions from its viewers deserve.
    #[inline]
    pub(crate) fn credit(&self) -> f32 {
        (1.5 * self.order - 0.1).clamp(0.0, 1.0)
    }

    /// Drops the viewers who have been silent for more than `patience` ticks or turn out to have
    /// jumped, and counts what they did.
    pub(crate) fn patrol(&mut self, now: u32, patience: f32, habits: &mut Habits) {
        let overdue = habits.pacing.pace(self.pace_ratio) * habits.pacing.overdue();
        let (is_trusted, mut any_gone) = (self.is_trusted(), false);
        for seat in 0..usize::from(self.len) {
            let viewer = self.seats[seat];
            let silence = viewer.silence(now);
            if silence <= overdue.min(patience) {
                continue;
            }
            let is_news = is_trusted && self.seats[seat].mark_overdue();
            if is_news {
                self.alert_ahead(seat);
            }
            let has_jumped = is_news && self.link_seek(seat, habits);
            if is_news && !has_jumped && viewer.segment == self.last {
                self.endings = self.endings.saturating_add(1);
            }
            if has_jumped || silence > patience {
                self.seats[seat].mark_gone();
                any_gone = true;
                if is_trusted && !has_jumped && viewer.segment < self.last {
                    habits.retention.count_quit(&viewer);
                    habits.pacing.count_departure();
                }
            }
        }
        if any_gone {
            for seat in 0..usize::from(std::mem::take(&mut self.len)) {
                self.seats[usize::from(self.len)] = self.seats[seat];
                self.len += u16::from(!self.seats[seat].is_gone());
            }
        }
    }

    /// Looks for a viewer who appeared from nowhere when the one in `seat` was due,
    /// and takes the two for one.
    fn link_seek(&mut self, seat: usize, habits: &mut Habits) -> bool {
        let window = habits.pacing.pace(self.pace_ratio) * habits.pacing.usual_gap();
        let former = self.seats[seat];
        let end = (seat + SEEK_NEIGHBOURS).min(self.len.into());
        let heir = self.seats[seat.saturating_sub(SEEK_NEIGHBOURS)..end]
            .iter_mut()
            .filter(|heir| heir.is_unexplained())
            .filter(|heir| (1.0..window).contains(&former.silence(heir.born)))
            .min_by_key(|heir| {
                (
                    heir.slot != former.slot,
                    heir.segment.abs_diff(former.segment),
                )
            });
        let Some(heir) = heir else { return false };
        let landing = heir.segment.saturating_sub(heir.age.into());
        if landing > former.segment {
            habits.retention.count_skip(landing - former.segment - 1);
        }
        heir.inherit(&former);
        true
    }
}

pub(crate) fn is_trusted(order: f32) -> bool {
    order > TRUSTED_ORDER
}

impl Field for Title {
    fn write(&self, out: &mut Writer) {
        out.put(&self.id).put(&self.len).put_len(self.seats.len());
        // Empty seats are written too, so that a small snapshot cannot claim much memory.
        self.viewers().iter().for_each(|viewer| viewer.write(out));
        (self.len.into()..self.seats()).for_each(|_| Viewer::default().write(out));
        out.put(&[self.first, self.last, self.requested])
            .put(&[self.endings, self.order_weight])
            .put(&self.demand);
        out.put(&[
            self.starts_per_tick,
            self.pace_ratio,
            self.order,
            self.surprise,
        ]);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (id, len, seats): (_, u16, Vec<Viewer>) = (input.get()?, input.get()?, input.get()?);
        let is_sorted = |viewers: &[Viewer]| viewers.is_sorted_by(|a, b| a.segment >= b.segment);
        input.require(
            seats.len() <= MOST_VIEWERS && seats.get(..len.into()).is_some_and(is_sorted),
            "a title's viewers are too many or out of order",
        )?;
        let ([first, last, requested], [endings, order_weight]) = (input.get()?, input.get()?);
        input.require(
            (ORDER_WEIGHTS.0..=ORDER_WEIGHTS.1).contains(&order_weight),
            "a title's weight is out of range",
        )?;
        Ok(Self {
            id,
            seats: seats.into_boxed_slice(),
            len,
            first,
            last,
            requested,
            endings,
            order_weight,
            demand: input.get()?,
            starts_per_tick: read_between(input, 0.0, 1.0)?,
            pace_ratio: Pacing::read_ratio(input)?,
            order: read_between(input, -1.0, 1.0)?,
            surprise: read_between(input, 0.0, 1.0)?,
        })
    }
}
