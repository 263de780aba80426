//! Histograms that slowly forget, and the checks that their snapshots share.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::math::lesser;

/// Each fold keeps this much, so counts follow about the last half a million requests.
const KEEP: f32 = 1.0 - 1.0 / 64.0;
/// Counts below this are dropped before they become slow, subnormal floats.
const NEGLIGIBLE: f32 = 1e-6;
/// Counts stop here, so that no product of two overflows.
pub(crate) const LARGEST: f32 = 1e18;

/// Reads a float that must lie in `least..=most`.
pub(crate) fn read_between(
    input: &mut Reader<'_>,
    least: f32,
    most: f32,
) -> Result<f32, SnapshotError> {
    let value = input.get()?;
    input.require(
        (least..=most).contains(&value),
        "an estimate is out of range",
    )?;
    Ok(value)
}

/// A table of counts. New ones show only after [`fold`](Self::fold), so a table of chances that
/// is worked out then can be worked out again from a snapshot.
#[derive(Clone, Debug)]
pub(crate) struct Histogram<const ROWS: usize, const COLUMNS: usize> {
    folded: Box<[[f32; COLUMNS]; ROWS]>,
    fresh: Box<[[f32; COLUMNS]; ROWS]>,
}

/// A table of zeros, made on the heap because a C host's stack may be small.
pub(crate) fn table<const ROWS: usize, const COLUMNS: usize>() -> Box<[[f32; COLUMNS]; ROWS]> {
    let rows = vec![[0.0; COLUMNS]; ROWS];
    rows.try_into().expect("the vector has ROWS rows")
}

impl<const ROWS: usize, const COLUMNS: usize> Default for Histogram<ROWS, COLUMNS> {
    fn default() -> Self {
        Self {
            folded: table(),
            fresh: table(),
        }
    }
}

impl<const ROWS: usize, const COLUMNS: usize> Histogram<ROWS, COLUMNS> {
    #[inline]
    pub(crate) fn add(&mut self, row: usize, column: usize, amount: f32) {
        let count = &mut self.fresh[row][column];
        *count = lesser(*count + amount, LARGEST);
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[f32; COLUMNS] {
        &self.folded[row]
    }

    pub(crate) fn fold(&mut self) {
        let folded = self.folded.as_flattened_mut();
        for (folded, fresh) in folded.iter_mut().zip(self.fresh.as_flattened_mut()) {
            let count = (*folded * KEEP + std::mem::take(fresh)).min(LARGEST);
            *folded = if count < NEGLIGIBLE { 0.0 } else { count };
        }
    }
}

/// Most counts are zero, so each row starts with a mask of those that are not.
impl<const ROWS: usize, const COLUMNS: usize> Field for Histogram<ROWS, COLUMNS> {
    fn write(&self, out: &mut Writer) {
        const { assert!(COLUMNS <= u32::BITS as usize) };
        for row in self.folded.iter().chain(self.fresh.iter()) {
            let used = (0..COLUMNS).filter(|&column| row[column] > 0.0);
            out.put(&used.clone().fold(0u32, |mask, column| mask | 1 << column));
            used.for_each(|column| row[column].write(out));
        }
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut histogram = Self::default();
        for row in histogram
            .folded
            .iter_mut()
            .chain(histogram.fresh.iter_mut())
        {
            let mask: u32 = input.get()?;
            for column in (0..COLUMNS).filter(|column| mask >> column & 1 == 1) {
                row[column] = read_between(input, 0.0, LARGEST)?;
            }
        }
        Ok(histogram)
    }
}
