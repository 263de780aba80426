//! The retention curve laid over one title, with positions in seconds.

use super::curve::{Curve, Piece};
use super::series::{Terms, needed};

/// A stretch of a title that the same share of viewers play.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Section {
    /// Its start in the title.
    pub from_s: f64,
    /// Its end.
    pub to_s: f64,
    /// The share of viewers who play it.
    pub reach: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Watching<'a> {
    curve: Option<&'a Curve>,
    /// The pieces that end within the title, and then the part of the next one up to its end.
    whole: &'a [Piece],
    last: Piece,
    /// Seconds in one unit of the curve's positions.
    unit_s: f64,
}

impl<'a> Watching<'a> {
    /// A title that ends at the curve's position `end`.
    pub(super) fn new(curve: &'a Curve, end: f64, unit_s: f64) -> Self {
        let count = curve.index_of(end);
        let cut = curve.pieces[count];
        let reach = (cut.first_reach + cut.slope * (end - cut.start) / 2.0).clamp(0.0, 1.0);
        Self {
            curve: Some(curve),
            whole: &curve.pieces[..count],
            last: Piece { end, reach, ..cut },
            unit_s,
        }
    }

    pub(super) fn to_the_end(duration_s: f64) -> Self {
        Self {
            curve: None,
            whole: &[],
            last: Piece {
                end: duration_s,
                ..Piece::EVERYONE
            },
            unit_s: 1.0,
        }
    }

    /// Whether the reach is the same throughout.
    pub fn is_level(&self) -> bool {
        self.whole.is_empty()
    }

    pub(super) fn sections(self) -> impl Iterator<Item = Section> + use<'a> {
        let section = move |piece: &Piece| Section {
            from_s: piece.start * self.unit_s,
            to_s: piece.end * self.unit_s,
            reach: piece.reach,
        };
        let sections = self.whole.iter().map(section).chain([section(&self.last)]);
        sections.filter(|section| section.from_s < section.to_s)
    }

    pub(super) fn seconds_where(&self, is_enough: impl Fn(f64) -> bool) -> f64 {
        // All pieces before `sure` are enough. Only on a curve that rises again can later ones be.
        let sure = (self.whole).partition_point(|piece| is_enough(piece.least_so_far));
        let rest = &self.whole[sure..];
        let hopeful = rest
            .iter()
            .take_while(|piece| is_enough(piece.most_from_here));
        let others = hopeful
            .chain([&self.last])
            .filter(|piece| is_enough(piece.reach));
        let start = rest.first().unwrap_or(&self.last).start;
        others.fold(start, |sum, piece| sum + (piece.end - piece.start)) * self.unit_s
    }

    #[inline(always)]
    pub fn at(&self, time_s: f64) -> Position {
        let position = (time_s / self.unit_s).min(self.last.end);
        let index = (self.curve).map_or(0, |curve| curve.index_of(position).min(self.whole.len()));
        let piece = self.whole.get(index).unwrap_or(&self.last);
        let (played, played_integral) = piece.sums_at(position);
        Position {
            time_s,
            played_s: played * self.unit_s,
            played_integral: played_integral * self.unit_s * self.unit_s,
            reach: piece.reach,
            index,
            position,
        }
    }

    /// The mean time that a viewer plays before `time_s`.
    pub fn played_s(&self, time_s: f64) -> f64 {
        self.at(time_s).played_s
    }

    /// The mean reach over a stretch, or 0 if it is empty.
    pub fn mean_reach(&self, from_s: f64, to_s: f64) -> f64 {
        match to_s - from_s {
            ..=0.0 => 0.0,
            _ if self.is_level() => self.last.reach,
            length_s => (self.played_s(to_s) - self.played_s(from_s)) / length_s,
        }
    }

    /// The mean time after `from` for which a suffix with so many `joiners` is still needed.
    pub fn needed_s(&self, from: &Position, joiners: f64) -> f64 {
        let part = |piece: &Piece| match piece.end - from.position.max(piece.start) {
            ..=0.0 => 0.0,
            length => length * needed(joiners, piece.reach),
        };
        let whole = (self.by_series(from, joiners))
            .unwrap_or_else(|| self.whole[from.index..].iter().map(part).sum());
        (whole + part(&self.last)) * self.unit_s
    }

    fn by_series(&self, from: &Position, joiners: f64) -> Option<f64> {
        let (curve, piece) = (self.curve?, self.whole.get(from.index)?);
        let bounded = curve.pieces[..curve.pieces.len() - 1].iter();
        let pieces = bounded.map(|piece| (piece.end - piece.start, piece.reach));
        let (rows, offset) = curve.series.rows(joiners, pieces)?;
        let [before, after, end] =
            [from.index, from.index + 1, self.whole.len()].map(|at| &rows[at]);
        let left = (piece.end - from.position) / (piece.end - piece.start);
        let terms: Terms =
            std::array::from_fn(|k| end[k] - after[k] + left * (after[k] - before[k]));
        // Even and odd powers apart, so that the two sums do not wait for each other.
        let square = offset * offset;
        let [even, odd] = (terms.as_chunks().0.iter()).rfold([0.0; 2], |[even, odd], [a, b]| {
            [even * square + a, odd * square + b]
        });
        Some((even + odd * offset).max(0.0))
    }
}

/// A place in a title, with the curve's sums up to it.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    pub time_s: f64,
    played_s: f64,
    played_integral: f64,
    reach: f64,
    index: usize,
    position: f64,
}

impl Position {
    /// The integral, over patches from here to any point before `end`, of the time that is played
    /// of them. If nobody leaves it is G²/2.
    pub fn patches_until(&self, end: &Self) -> f64 {
        let length_s = end.time_s - self.time_s;
        if end.index == self.index {
            // The running sums would cancel on so short a stretch.
            return self.reach * length_s * length_s / 2.0;
        }
        let before = self.played_s * length_s;
        (end.played_integral - self.played_integral - before).max(0.0)
    }
}
