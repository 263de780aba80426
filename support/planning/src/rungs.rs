//! Puts the renditions of a log on the rungs of the plan's ladder.

use reelcache_ingest::WatchedRendition;

use crate::service::Rendition;

/// A rendition this many times above or below its rung may not belong there.
const FAR: f64 = 2.0;

/// Which rung each of a log's renditions belongs to.
#[derive(Debug, Clone)]
pub struct Rungs {
    /// The log's renditions in the order of their numbers, each with its place in the ladder.
    places: Vec<(WatchedRendition, usize)>,
    /// Ascending.
    rates_bps: Vec<f64>,
}

impl Rungs {
    /// By order if the log has as many renditions as there are rates, or else by nearness.
    /// `None` if there are no rates.
    pub fn new(watched: &[WatchedRendition], rates_bps: &[f64]) -> Option<Self> {
        let (mut watched, mut rates_bps) = (watched.to_vec(), rates_bps.to_vec());
        watched.sort_by(|a, b| a.bps.total_cmp(&b.bps));
        rates_bps.sort_by(f64::total_cmp);
        let place = |(rank, rendition): (usize, &WatchedRendition)| {
            let distance = |index: usize| (rates_bps[index] / rendition.bps).ln().abs();
            let nearest = (0..rates_bps.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
            let in_order = watched.len() == rates_bps.len();
            (*rendition, nearest.filter(|_| !in_order).unwrap_or(rank))
        };
        let mut places: Vec<_> = watched.iter().enumerate().map(place).collect();
        places.sort_by_key(|(rendition, _)| rendition.number);
        (!rates_bps.is_empty()).then_some(Self { places, rates_bps })
    }

    /// The share of the requests that go to the rung of this rate.
    pub fn share(&self, bps: f64) -> f64 {
        let on_rung = self.places.iter().filter(|on| self.rates_bps[on.1] == bps);
        on_rung
            .fold(0.0, |sum, (rendition, _)| sum + rendition.share)
            .min(1.0)
    }

    /// Each rendition that is far from its rung, with that rung's rate.
    pub fn misfits(&self) -> impl Iterator<Item = (WatchedRendition, f64)> {
        let placed =
            (self.places.iter()).map(|&(rendition, rung)| (rendition, self.rates_bps[rung]));
        placed.filter(|(rendition, rung_bps)| (rung_bps / rendition.bps).ln().abs() > FAR.ln())
    }

    /// The ladder of a title with these renditions.
    pub fn own_ladder(&self, watched: &[WatchedRendition]) -> Vec<Rendition> {
        // The share of each rung, and that times its rate.
        let mut sums = vec![(0.0, 0.0); self.rates_bps.len()];
        for own in watched {
            let at = self.places.partition_point(|on| on.0.number < own.number);
            if let Some(&(_, rung)) = self.places.get(at) {
                sums[rung] = (sums[rung].0 + own.share, sums[rung].1 + own.share * own.bps);
            }
        }
        let rungs = || sums.iter().zip(&self.rates_bps);
        let scale = sums.iter().map(|sum| sum.1).sum::<f64>()
            / rungs().map(|(sum, bps)| sum.0 * bps).sum::<f64>();
        let ladder = |is_measured: bool| {
            let rung = |(&(share, flow), bps): (&(f64, f64), &f64)| Rendition {
                bps: match is_measured && share > 0.0 {
                    true => flow / share,
                    false => bps * scale,
                },
                share: share.min(1.0),
            };
            Vec::from_iter(rungs().map(rung))
        };
        // A few segments can put renditions out of order, and the planners need them ascending.
        let is_usable = |ladder: &Vec<Rendition>| {
            ladder.is_sorted_by(|a, b| a.bps < b.bps)
                && ladder.iter().all(|rung| (1.0..=1e12).contains(&rung.bps))
        };
        let shared = || {
            rungs().map(|(sum, &bps)| Rendition {
                bps,
                share: sum.0.min(1.0),
            })
        };
        ([true, false].into_iter().map(ladder).find(is_usable))
            .unwrap_or_else(|| shared().collect())
    }
}
