//! Which rendition a viewer will be playing. Nothing here depends on the order of their numbers.

use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::histogram::{Histogram, table};
use crate::math::{Scale, is_chosen};
use crate::viewer::{STATES, VARIANTS, Viewer};

/// The strides from the start of a title, plus 1.
type Depths = Scale<1, 12>;

/// Each state has a row for up to `NEAR` strides ahead, one for up to `FAR`, and one beyond. Fitted.
const NEAR: f32 = 8.5;
const FAR: f32 = 64.5;
const RANGES: usize = 3;
/// The rows by depth come after those by state.
const FIRST_DEPTH_ROW: usize = RANGES * STATES;
/// A probe starts at one counted request in `2^bits`: soon for the first time, and seldom again, so
/// that probes last long enough to measure far ahead.
const FIRST_PROBE_BITS: u32 = 1;
const PROBE_BITS: u32 = 4;
const ROWS: usize = FIRST_DEPTH_ROW + Depths::BINS;
/// Before any counts, viewers keep their rendition with the weight of this many requests.
const PRIOR_STAYS: f32 = 4.0;
/// No rendition has a chance of 0, or a viewer who switched to it could not be matched.
const PRIOR_OTHERS: f32 = 0.01;
const UNSEEN: u8 = u8::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Switching {
    /// The first renditions seen, each of which has a variant of its own. Later ones share.
    renditions: [u8; VARIANTS],
    renditions_seen: u8,
    variants: [u8; 256],
    requests: Histogram<ROWS, VARIANTS>,
    chances: Box<[[f32; VARIANTS]; ROWS]>,
}

#[inline]
fn state_row(state: usize, distance: f32) -> usize {
    RANGES * state + usize::from(distance > NEAR) + usize::from(distance > FAR)
}

#[inline]
fn depth_row(depth: f32) -> usize {
    FIRST_DEPTH_ROW + Depths::bin(depth + 1.0)
}

impl Default for Switching {
    fn default() -> Self {
        Self::new(&[], Histogram::default())
    }
}

impl Switching {
    fn new(renditions: &[u8], requests: Histogram<ROWS, VARIANTS>) -> Self {
        let mut switching = Self {
            renditions: [0; VARIANTS],
            renditions_seen: 0,
            variants: [UNSEEN; 256],
            requests,
            chances: table(),
        };
        renditions
            .iter()
            .for_each(|&rendition| _ = switching.register(rendition));
        switching.derive();
        switching
    }

    /// The variant of `rendition`, which gets one of its own if any is left.
    #[inline]
    pub(crate) fn register(&mut self, rendition: u8) -> u8 {
        let variant = &mut self.variants[usize::from(rendition)];
        if *variant == UNSEEN && usize::from(self.renditions_seen) < VARIANTS {
            *variant = self.renditions_seen;
            self.renditions[usize::from(*variant)] = rendition;
            self.renditions_seen += 1;
        }
        self.variant(rendition)
    }

    #[inline]
    pub(crate) fn variant(&self, rendition: u8) -> u8 {
        match self.variants[usize::from(rendition)] {
            UNSEEN => rendition % VARIANTS as u8,
            variant => variant,
        }
    }

    /// Counts a viewer's latest request as the outcome of its probed state, and now and then
    /// starts a new probe.
    #[inline]
    pub(crate) fn follow(&mut self, viewer: &mut Viewer) {
        let probe = viewer.probe();
        if let Some((state, since)) = probe {
            let row = state_row(state, since.into());
            self.requests
                .add(row, usize::from(viewer.variant) % VARIANTS, 1.0);
        }
        if is_chosen(viewer.seen, probe.map_or(FIRST_PROBE_BITS, |_| PROBE_BITS)) {
            viewer.start_probe();
        }
    }

    #[inline]
    pub(crate) fn count_request(&mut self, depth: f32, variant: u8) {
        self.requests
            .add(depth_row(depth), usize::from(variant) % VARIANTS, 1.0);
    }

    /// The chance that `viewer` plays `variant`, `distance` strides on.
    #[inline]
    pub(crate) fn chance(&self, viewer: &Viewer, distance: f32, variant: u8) -> f32 {
        let row = state_row(viewer.state(), distance);
        self.chances[row][usize::from(variant) % VARIANTS]
    }

    /// The share of `variant` among the requests `depth` strides into a title.
    #[inline]
    pub(crate) fn share(&self, depth: f32, variant: u8) -> f32 {
        self.chances[depth_row(depth)][usize::from(variant) % VARIANTS]
    }

    /// Another rendition that `viewer` is more likely than not to play, `distance` strides on.
    pub(crate) fn likely_switch(&self, viewer: &Viewer, distance: f32) -> Option<u8> {
        (0..self.renditions_seen)
            .find(|&variant| {
                variant != viewer.variant && self.chance(viewer, distance, variant) > 0.5
            })
            .map(|variant| self.renditions[usize::from(variant)])
    }

    pub(super) fn fold(&mut self) {
        self.requests.fold();
        self.derive();
    }

    fn derive(&mut self) {
        for (row, chances) in self.chances.iter_mut().enumerate() {
            *chances = self.requests.row(row).map(|count| count + PRIOR_OTHERS);
            if row < FIRST_DEPTH_ROW {
                chances[row / RANGES % VARIANTS] += PRIOR_STAYS;
            }
            let scale = 1.0 / chances.iter().sum::<f32>();
            chances.iter_mut().for_each(|chance| *chance *= scale);
        }
    }
}

impl Field for Switching {
    fn write(&self, out: &mut Writer) {
        let renditions = self.renditions[..self.renditions_seen.into()].to_vec();
        out.put(&renditions).put(&self.requests);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let renditions: Vec<u8> = input.get()?;
        Ok(Self::new(&renditions, input.get()?))
    }
}
