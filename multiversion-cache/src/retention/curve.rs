//! A retention curve as pieces with running sums, in the unit of its positions.

use super::series::Series;

/// With this many buckets for each piece, most positions find theirs with no search.
const BUCKETS_PER_PIECE: usize = 4;

/// The stretch between two points.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub start: f64,
    pub end: f64,
    /// The mean over the piece.
    pub reach: f64,
    /// The reach at its start, and how fast that changes.
    pub first_reach: f64,
    pub slope: f64,
    /// The integral of the reach up to `start`, and the integral of that.
    pub played: f64,
    pub played_integral: f64,
    /// The least reach of any piece up to this one, and the greatest from this one on.
    pub least_so_far: f64,
    pub most_from_here: f64,
}

impl Piece {
    /// Everyone plays from the start for ever.
    pub const EVERYONE: Self = Self {
        start: 0.0,
        end: f64::INFINITY,
        reach: 1.0,
        first_reach: 1.0,
        slope: 0.0,
        played: 0.0,
        played_integral: 0.0,
        least_so_far: 1.0,
        most_from_here: 1.0,
    };

    /// `played` and `played_integral` up to a position within the piece.
    pub fn sums_at(&self, position: f64) -> (f64, f64) {
        let length = position - self.start;
        (
            self.played + self.reach * length,
            self.played_integral + (self.played + self.reach * length / 2.0) * length,
        )
    }
}

pub(super) struct Curve {
    /// The last one is level, and has no end.
    pub pieces: Vec<Piece>,
    pub series: Series,
    /// Positions fall into equal buckets. Entry k counts the pieces that end before bucket k.
    ended_before: Vec<u32>,
    buckets_per_unit: f64,
}

impl Curve {
    /// `points` start at 0 and ascend.
    pub fn new(points: &[(f64, f64)]) -> Self {
        let level_end = points.last().map(|&(_, reach)| (f64::INFINITY, reach));
        let ends = points.iter().copied().skip(1).chain(level_end);
        let mut pieces: Vec<Piece> = Vec::new();
        for (&(start, first_reach), (end, last_reach)) in points.iter().zip(ends) {
            if end - start < f64::MIN_POSITIVE {
                continue;
            }
            let reach = first_reach + (last_reach - first_reach) / 2.0;
            let before = pieces.last().unwrap_or(&Piece::EVERYONE);
            let (played, played_integral) = before.sums_at(start);
            pieces.push(Piece {
                start,
                end,
                reach,
                first_reach,
                slope: (last_reach - first_reach) / (end - start),
                played,
                played_integral,
                least_so_far: reach.min(before.least_so_far),
                most_from_here: reach,
            });
        }
        let mut most = 0.0;
        for piece in pieces.iter_mut().rev() {
            most = piece.reach.max(most);
            piece.most_from_here = most;
        }
        let series = Series::new(pieces.len());
        let bounded = &pieces[..pieces.len() - 1];
        let buckets = BUCKETS_PER_PIECE * pieces.len();
        let buckets_per_unit = bounded
            .last()
            .map_or(0.0, |last| (buckets as f64 / last.end).min(f64::MAX));
        let ended_before = (0..=buckets + 1).map(|bucket| {
            bounded.partition_point(|piece| ((piece.end * buckets_per_unit) as usize) < bucket)
                as u32
        });
        Self {
            ended_before: ended_before.collect(),
            buckets_per_unit,
            pieces,
            series,
        }
    }

    /// The index of the piece that holds `position`.
    pub fn index_of(&self, position: f64) -> usize {
        let bucket =
            ((position * self.buckets_per_unit) as u32 as usize).min(self.ended_before.len() - 2);
        let [first, last] = [bucket, bucket + 1].map(|bucket| self.ended_before[bucket] as usize);
        let has_ended = |piece: &Piece| piece.end <= position && piece.end < f64::INFINITY;
        match last - first {
            0 | 1 => first + usize::from(has_ended(&self.pieces[first])),
            _ => first + self.pieces[first..last].partition_point(has_ended),
        }
    }
}
