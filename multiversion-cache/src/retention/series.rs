//! How much of a shared suffix is needed, without a sum over the whole curve for every title.
//!
//! A suffix has one leader and a Poisson number of joiners, J on average. At a position with reach
//! r, someone still needs it with probability h = 1 − (1 − r)e^(−Jr). Every trial of a threshold
//! integrates h along the curve at a new J. So J is divided into cells, and each cell keeps the
//! running integral along the curve as a Taylor series in J about the cell's middle.

use std::sync::OnceLock;

/// A cell reaches 1/32 of J + [`SHIFT`] to either side of its middle. Term k is then at most 32⁻ᵏ,
/// so ten terms are exact to about 10⁻¹⁵.
const TERMS: usize = 10;
const CELL_BITS: u32 = 4;
/// Keeps the cells near J = 0 from being needlessly narrow.
const SHIFT: f64 = 4.0;
/// Enough for a million joiners.
const CELLS: usize = 18 << CELL_BITS;
/// A longer curve is summed directly, which keeps the cells below 100 MB.
const MAX_PIECES: usize = 4096;

pub(super) type Terms = [f64; TERMS];

/// h, the probability that a suffix is still needed.
pub(super) fn needed(joiners: f64, reach: f64) -> f64 {
    1.0 - (1.0 - reach) * (-joiners * reach).exp()
}

/// Each cell is filled when it is first used, with a row for the start of every piece.
pub(super) struct Series(Box<[OnceLock<Box<[Terms]>>]>);

impl Series {
    pub fn new(pieces: usize) -> Self {
        let cells = if pieces <= MAX_PIECES { CELLS } else { 0 };
        Self((0..cells).map(|_| OnceLock::new()).collect())
    }

    /// The rows of the cell that holds `joiners`, and how far that is from the cell's middle.
    /// `pieces` gives the length and reach of each piece that has an end.
    pub fn rows(
        &self,
        joiners: f64,
        pieces: impl Iterator<Item = (f64, f64)>,
    ) -> Option<(&[Terms], f64)> {
        // The exponent and the leading bits of a float divide it into such cells.
        const DROPPED: u32 = f64::MANTISSA_DIGITS - 1 - CELL_BITS;
        let leading = (joiners + SHIFT).to_bits() >> DROPPED;
        let cell = self
            .0
            .get(leading.checked_sub(SHIFT.to_bits() >> DROPPED)? as usize)?;
        let middle = f64::from_bits(leading << DROPPED | 1 << (DROPPED - 1)) - SHIFT;
        Some((cell.get_or_init(|| rows(middle, pieces)), joiners - middle))
    }
}

fn rows(joiners: f64, pieces: impl Iterator<Item = (f64, f64)>) -> Box<[Terms]> {
    let mut sums = [0.0; TERMS];
    let mut rows = vec![sums];
    for (length, reach) in pieces {
        sums[0] += length * needed(joiners, reach);
        let mut term = length * (reach - 1.0) * (-joiners * reach).exp();
        for (power, sum) in sums.iter_mut().enumerate().skip(1) {
            term *= -reach / power as f64;
            *sum += term;
        }
        rows.push(sums);
    }
    rows.into()
}
