//! A title's stride: the mean distance between two requests that come here from one viewer.
//!
//! It is 1 for numbered segments, about N on one of N nodes, and anything at all for start times
//! and byte offsets. A step of about the usual length refines it. A step that is far too short or
//! long is a vote against it, and is taken for the stride once such steps have the majority.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::read_between;
use crate::math::greater;

/// The mean is of about this many of the latest steps. Fitted.
const MOST_WEIGHT: u8 = 64;
/// A new title's assumed stride counts as this many steps if it is 1, and otherwise as one step,
/// because other strides differ between titles. Fitted.
const CONSECUTIVE_WEIGHT: u8 = 32;
/// An assumed stride outlasts a few seeks and joins, and a measured one a burst of them.
const FIRST_VOTES: u8 = 4;
const MOST_VOTES: u8 = 32;
/// A step that is off by this factor is in other units, and replaces an assumed stride at once.
const OTHER_UNITS: f32 = 1024.0;
/// Below this, all but about one step in 50 are to the next number.
const CONSECUTIVE: f32 = 1.02;
/// Above this, positions are taken for times or offsets, since few clusters have more nodes.
const MOST_NODES: f32 = 64.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stride {
    length: f32,
    /// The number of steps that `length` is the mean of.
    weight: u8,
    /// The recent steps that fitted, less those that did not.
    votes: u8,
}

impl Stride {
    /// The stride of a title that has been seen to go from each number to the next.
    pub(crate) const ONE: Self = Self {
        length: 1.0,
        weight: MOST_WEIGHT,
        votes: MOST_VOTES,
    };

    /// The stride of a title that is taken to be like the others.
    pub(crate) fn assumed(length: f32) -> Self {
        let weight = if length < CONSECUTIVE {
            CONSECUTIVE_WEIGHT
        } else {
            1
        };
        Self {
            length,
            weight,
            votes: FIRST_VOTES,
        }
    }

    #[inline]
    pub(crate) fn length(&self) -> f32 {
        self.length
    }

    fn is_measured(&self) -> bool {
        self.votes > FIRST_VOTES
    }

    /// Whether the title's own viewers have been seen to go from each number to the next.
    pub(crate) fn is_consecutive(&self) -> bool {
        self.is_measured() && self.length < CONSECUTIVE
    }

    /// Whether positions are times or byte offsets.
    #[inline]
    pub(crate) fn is_long(&self) -> bool {
        self.length > MOST_NODES
    }

    /// Adds a step of `distance` to the mean, and returns the share that it has in it.
    #[inline]
    pub(crate) fn follow(&mut self, distance: f32) -> f32 {
        self.weight = (self.weight + 1).min(MOST_WEIGHT);
        self.votes = (self.votes + 1).min(MOST_VOTES);
        let share = 1.0 / f32::from(self.weight);
        self.move_towards(distance, share);
        share
    }

    #[inline]
    pub(crate) fn move_towards(&mut self, length: f32, share: f32) {
        self.length = greater(self.length + (length - self.length) * share, 1.0);
    }

    /// Counts a step of `distance` against the stride, and says whether it has replaced it.
    ///
    /// A request that `is_matched` all the same will go on to vote for the stride, and that vote is
    /// cancelled. Otherwise twice the true stride would last, with each viewer taken for two.
    pub(crate) fn dispute(&mut self, distance: f32, is_matched: bool) -> bool {
        let against = 1 + u8::from(is_matched);
        let is_in_other_units =
            !(1.0 / OTHER_UNITS..OTHER_UNITS).contains(&(distance / self.length));
        let is_replaced = self.votes <= against || is_in_other_units && !self.is_measured();
        if is_replaced {
            *self = Self {
                length: distance,
                weight: 0,
                votes: 0,
            };
        } else {
            self.votes -= against;
        }
        is_replaced
    }
}

impl Field for Stride {
    fn write(&self, out: &mut Writer) {
        out.put(&self.length).put(&[self.weight, self.votes]);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (length, [weight, votes]) = (read_between(input, 1.0, u64::MAX as f32)?, input.get()?);
        input.require(
            weight <= MOST_WEIGHT && votes <= MOST_VOTES,
            "a stride's weight is out of range",
        )?;
        Ok(Self {
            length,
            weight,
            votes,
        })
    }
}
