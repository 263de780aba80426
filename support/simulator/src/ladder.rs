//! The renditions' bit rates, as told or as the trace implies.

use cache_core::BadSetting;

use crate::MAX_RENDITIONS;
use crate::error::{Error, Result};

/// Where a trace's bit rates come from. All titles share one ladder.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ladder<'a> {
    /// Ascending rates in bits a second: one for each rendition number from 0 up, or one for each
    /// rendition that occurs.
    Given(&'a [f64]),
    /// Each rendition's mean size, divided by the playing time of a segment.
    FromSizes {
        /// That playing time.
        segment_s: f64,
    },
}

/// The requests for one rendition.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rendition {
    /// As the source numbers it.
    pub number: u32,
    pub requests: u64,
    pub bytes: u64,
}

impl Rendition {
    fn mean_bytes(&self) -> f64 {
        self.bytes as f64 / self.requests as f64
    }
}

/// A ladder, fitted to the renditions of one trace.
#[derive(Debug)]
pub(crate) struct Ranking {
    /// Lowest first.
    pub rates_bps: Vec<f64>,
    /// The place in `rates_bps` of each rendition, in their order of appearance.
    pub ranks: Vec<u8>,
    /// Whether sizes overruled the renditions' numbers.
    pub is_by_size: bool,
}

impl Ranking {
    pub fn new(ladder: Ladder, renditions: &[Rendition]) -> Result<Self> {
        match ladder {
            Ladder::Given(rates_bps) => Self::given(renditions, rates_bps),
            Ladder::FromSizes { segment_s } => Self::from_sizes(renditions, segment_s),
        }
    }

    fn given(renditions: &[Rendition], rates_bps: &[f64]) -> Result<Self> {
        check_rates(rates_bps)?;
        let mut ordered = renditions.to_vec();
        ordered.sort_by_key(|rendition| rendition.number);
        let highest = ordered.last().map_or(0, |rendition| rendition.number);
        let is_descending = ordered.len() == rates_bps.len()
            && ordered.len() > 1
            && ordered.is_sorted_by(|a, b| a.mean_bytes() > b.mean_bytes());
        let ranks = if is_descending {
            ordered.reverse();
            ranks(renditions, &ordered)
        } else if (highest as usize) < rates_bps.len() {
            let numbers = renditions.iter().map(|rendition| rendition.number as u8);
            numbers.collect()
        } else if ordered.len() == rates_bps.len() {
            ranks(renditions, &ordered)
        } else {
            return Err(Error::LadderMismatch {
                rates: rates_bps.len(),
                renditions: ordered.len(),
                highest,
            });
        };
        Ok(Self {
            rates_bps: rates_bps.to_vec(),
            ranks,
            is_by_size: is_descending,
        })
    }

    fn from_sizes(renditions: &[Rendition], segment_s: f64) -> Result<Self> {
        check_segment(segment_s)?;
        let mut ordered = renditions.to_vec();
        ordered.sort_by(|a, b| {
            let by_size = a.mean_bytes().total_cmp(&b.mean_bytes());
            by_size.then(a.number.cmp(&b.number))
        });
        let rate_bps =
            |rendition: &Rendition| (8.0 * rendition.mean_bytes() / segment_s).round().max(1.0);
        Ok(Self {
            rates_bps: ordered.iter().map(rate_bps).collect(),
            ranks: ranks(renditions, &ordered),
            is_by_size: !ordered.is_sorted_by_key(|rendition| rendition.number),
        })
    }
}

fn ranks(renditions: &[Rendition], ordered: &[Rendition]) -> Vec<u8> {
    let rank = |rendition: &Rendition| {
        let below = ordered
            .iter()
            .take_while(|it| it.number != rendition.number);
        below.count() as u8
    };
    renditions.iter().map(rank).collect()
}

pub(crate) fn check_segment(segment_s: f64) -> Result {
    let holds = (0.01..=3600.0).contains(&segment_s);
    BadSetting::unless(holds, "segment_s", "from 0.01 to 3600", segment_s)?;
    Ok(())
}

pub(crate) fn check_rates(rates_bps: &[f64]) -> Result {
    let versions: Vec<_> = rates_bps
        .iter()
        .map(|&bps| cache_core::Version::new(bps))
        .collect();
    cache_core::Version::check_ladder(&versions, "renditions", MAX_RENDITIONS)?;
    Ok(())
}
