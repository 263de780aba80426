//! What is known of one title.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::behaviour::{Behaviour, Pace, Starts};
use crate::histogram::read_between;
use crate::math::distance;
use crate::misfits::Misfits;
use crate::stride::Stride;
use crate::viewer::read_position;
use crate::viewers::Viewers;

/// Above this sequentiality a title is taken to be played in order. Fitted.
const SEQUENTIAL: f32 = 0.3;
/// Further than this from `SEQUENTIAL`, a sample of the requests is evidence enough. That saves time.
const DOUBT: f32 = 0.2;
/// A title starts with the sequentiality of all titles, which counts as this many requests, and
/// its own is the mean of about `MOST_WEIGHT`. Fitted.
const FIRST_WEIGHT: u8 = 4;
const MOST_WEIGHT: u8 = 32;

/// The share of unpredicted requests is that of about the latest 64.
const UNPREDICTED_FOLLOWS: f32 = 1.0 / 64.0;
/// Below this share they are the odd seek, which says nothing about where it landed. Fitted.
const FEW_UNPREDICTED: f32 = 0.2;

#[derive(Clone, Debug)]
pub(crate) struct Title {
    pub(crate) id: u64,
    pub(crate) viewers: Viewers,
    /// The lowest position seen, and the highest.
    pub(crate) first: u64,
    pub(crate) last: u64,
    /// The number of viewers who stopped at `last`.
    pub(crate) endings: u8,
    /// The tick of the latest request.
    pub(crate) requested: u32,
    pub(crate) starts: Starts,
    pub(crate) starts_per_tick: f32,
    pub(crate) stride: Stride,
    /// Its pace, over the mean of all titles.
    pub(crate) pace_ratio: f32,
    pub(crate) misfits: Misfits,
    /// The mean of the evidence that it is played in order: 1 for a request that closely fits a
    /// viewer behind it, -1 for one that would fit a viewer ahead, and 0 for neither. Chance fits
    /// are as common either way, and cancel.
    sequentiality: f32,
    sequentiality_weight: u8,
    /// The share of recent requests that neither continued a viewer nor were at the start.
    unpredicted: f32,
}

impl Title {
    pub(crate) fn new(
        id: u64,
        position: u64,
        now: u32,
        stride: Stride,
        sequentiality: f32,
    ) -> Self {
        Self {
            id,
            viewers: Viewers::default(),
            first: position,
            last: position,
            endings: 0,
            requested: now,
            starts: Starts::new(now),
            starts_per_tick: 0.0,
            stride,
            pace_ratio: 1.0,
            misfits: Misfits::default(),
            sequentiality,
            sequentiality_weight: FIRST_WEIGHT,
            unpredicted: 0.0,
        }
    }

    /// The strides from the start of the title to `position`.
    #[inline]
    pub(crate) fn depth(&self, position: u64) -> f32 {
        distance(self.first, position) / self.stride.length()
    }

    /// How far from an end of the title a viewer's first or last request here may be.
    #[inline]
    pub(crate) fn margin(&self, behaviour: &Behaviour) -> f32 {
        (behaviour.steps.unseen - 0.5) * self.stride.length()
    }

    #[inline]
    pub(crate) fn is_at_start(&self, position: u64, behaviour: &Behaviour) -> bool {
        distance(self.first, position) <= self.margin(behaviour)
    }

    #[inline]
    pub(crate) fn is_at_end(&self, position: u64, behaviour: &Behaviour) -> bool {
        distance(position, self.last) <= self.margin(behaviour)
    }

    #[inline]
    pub(crate) fn extend_to(&mut self, position: u64) {
        if position > self.last {
            (self.last, self.endings) = (position, 0);
        }
    }

    /// The last segment, once two viewers have stopped there and none has gone further.
    pub(crate) fn known_end(&self) -> Option<u64> {
        (self.endings >= 2).then_some(self.last)
    }

    #[inline]
    pub(crate) fn weigh_sequentiality(&mut self, evidence: f32) {
        self.sequentiality +=
            (evidence - self.sequentiality) / f32::from(self.sequentiality_weight);
        self.sequentiality_weight = (self.sequentiality_weight + 1).min(MOST_WEIGHT);
    }

    /// Whether the title is played in order, so that its viewers are real.
    #[inline]
    pub(crate) fn is_sequential(&self) -> bool {
        self.sequentiality > SEQUENTIAL
    }

    /// Whether every request's evidence is worth weighing.
    #[inline]
    pub(crate) fn is_in_doubt(&self) -> bool {
        (self.sequentiality - SEQUENTIAL).abs() < DOUBT || self.sequentiality_weight < MOST_WEIGHT
    }

    /// The weight that predictions from its viewers deserve, from 0 to 1. The line is fitted.
    #[inline]
    pub(crate) fn confidence(&self) -> f32 {
        (1.5 * self.sequentiality - 0.1).clamp(0.0, 1.0)
    }

    #[inline]
    pub(crate) fn weigh_prediction(&mut self, was_predicted: bool) {
        // The small constant keeps the share clear of slow, subnormal floats.
        let outcome = if was_predicted { 1e-9 } else { 1.0 };
        self.unpredicted += (outcome - self.unpredicted) * UNPREDICTED_FOLLOWS;
    }

    /// Whether its viewers and starts explain nearly all of its requests.
    #[inline]
    pub(crate) fn is_predictable(&self) -> bool {
        self.unpredicted < FEW_UNPREDICTED && self.is_sequential()
    }

    /// Gives the positions of a version 1 snapshot, which are below 2³², the high bits of `segment`.
    pub(crate) fn restore_high_bits(&mut self, segment: u64) {
        let high_bits = segment >> u32::BITS << u32::BITS;
        if high_bits > 0 && self.last >> u32::BITS == 0 {
            self.first |= high_bits;
            self.last |= high_bits;
            self.viewers
                .iter_mut()
                .for_each(|viewer| viewer.position |= high_bits);
        }
    }
}

impl Field for Title {
    fn write(&self, out: &mut Writer) {
        out.put(&self.id)
            .put(&self.viewers)
            .put(&[self.first, self.last])
            .put(&self.requested);
        out.put(&[self.endings, self.sequentiality_weight])
            .put(&self.starts);
        out.put(&[
            self.starts_per_tick,
            self.pace_ratio,
            self.sequentiality,
            self.unpredicted,
        ]);
        out.put(&self.stride).put(&self.misfits);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut title = Self {
            id: input.get()?,
            viewers: input.get()?,
            first: read_position(input)?,
            last: read_position(input)?,
            requested: input.get()?,
            endings: input.get()?,
            sequentiality_weight: input.get()?,
            starts: input.get()?,
            starts_per_tick: read_between(input, 0.0, 1.0)?,
            pace_ratio: Pace::read_ratio(input)?,
            sequentiality: read_between(input, -1.0, 1.0)?,
            unpredicted: read_between(input, 0.0, 1.0)?,
            stride: Stride::assumed(1.0),
            misfits: Misfits::default(),
        };
        input.require(
            (FIRST_WEIGHT..=MOST_WEIGHT).contains(&title.sequentiality_weight),
            "a title's weight is out of range",
        )?;
        if input.version() > 1 {
            (title.stride, title.misfits) = (input.get()?, input.get()?);
        } else if title.is_sequential() && title.sequentiality_weight > FIRST_WEIGHT + 1 {
            // Version 1 counted only steps to the next number as evidence.
            title.stride = Stride::ONE;
        }
        Ok(title)
    }
}
