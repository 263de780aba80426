//! A multiple-choice knapsack: each group takes one version and a number of grains.
//!
//! A group is a title, or a single version if the proxy cannot transcode.

use std::ops::Range;

use super::curve::{Curve, LEAST_ARRIVALS_PER_S};
use crate::{Problem, Scheme, Title};

#[derive(Debug, Clone, Copy)]
pub(super) struct Choice {
    pub(super) curve: usize,
    pub(super) grains: i64,
    pub(super) origin_bps: f64,
}

impl Choice {
    /// How much more this costs than `other`, with grains at `price`.
    pub(super) fn above(self, other: Self, price: f64) -> f64 {
        (self.origin_bps - other.origin_bps) + price * (self.grains - other.grains) as f64
    }
}

pub(super) struct Knapsack {
    pub(super) scheme: Scheme,
    pub(super) capacity: i64,
    pub(super) curves: Vec<Curve>,
    /// Where each group's curves start, and then their end. No group is empty.
    pub(super) bounds: Vec<usize>,
}

impl Knapsack {
    /// Also returns each group's title.
    pub(super) fn new(problem: &Problem) -> (Self, Vec<usize>) {
        let capacity = (problem.cache_bytes / problem.grain_bytes).min(1 << 61) as i64;
        let curves = Vec::with_capacity(
            problem
                .titles
                .iter()
                .map(|title| title.versions.len())
                .sum(),
        );
        let mut knapsack = Self {
            scheme: problem.scheme,
            capacity,
            curves,
            bounds: vec![0],
        };
        let (mut owners, mut order) = (Vec::new(), Vec::new());
        for (index, title) in problem.titles.iter().enumerate() {
            order.clear();
            order.extend(0..title.versions.len());
            if problem.transcode {
                order.sort_by(|&a, &b| title.versions[a].bps.total_cmp(&title.versions[b].bps));
            }
            for group in order.chunks(if problem.transcode { order.len() } else { 1 }) {
                knapsack.push_group(title, group, problem.grain_bytes as f64);
            }
            owners.resize(knapsack.groups(), index);
        }
        (knapsack, owners)
    }

    /// Adds a curve for each version worth caching. `ascending` indexes the title's versions.
    fn push_group(&mut self, title: &Title, ascending: &[usize], grain_bytes: f64) {
        let (start, duration_s) = (self.curves.len(), title.duration_s);
        let (mut arrivals, mut flow) = (0.0, 0.0);
        for equals in ascending.chunk_by(|&a, &b| title.versions[a].bps == title.versions[b].bps) {
            let (version, bps) = (equals[0], title.versions[equals[0]].bps);
            let own: f64 = equals
                .iter()
                .map(|&index| title.versions[index].requests_per_s)
                .sum();
            // A version that nobody asks for serves no more viewers than the one below it.
            if own < LEAST_ARRIVALS_PER_S {
                continue;
            }
            (arrivals, flow) = (arrivals + own, flow + own * bps);
            let whole_grains = (duration_s * bps / 8.0 / grain_bytes).ceil();
            let max_grains = whole_grains.min(self.capacity as f64);
            // Rounded up where needed, so that the last grain does reach the end.
            let mut grain_s = grain_bytes * 8.0 / bps;
            while grain_s * whole_grains < duration_s {
                grain_s = grain_s.next_up();
            }
            let unshared_bps = own * bps * duration_s;
            self.curves.push(Curve {
                version,
                bps,
                duration_s,
                arrivals,
                flow,
                unshared_bps,
                grain_s,
                max_grains,
            });
        }
        // Each curve has held its own uncached traffic so far, and now gets that of those above it.
        let mut above_bps = 0.0;
        for curve in self.curves[start..].iter_mut().rev() {
            (curve.unshared_bps, above_bps) = (above_bps, above_bps + curve.unshared_bps);
        }
        if self.curves.len() > start {
            self.bounds.push(self.curves.len());
        }
    }

    pub(super) fn groups(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn curves_of(&self, group: usize) -> Range<usize> {
        self.bounds[group]..self.bounds[group + 1]
    }

    pub(super) fn choice(&self, curve: usize, grains: i64) -> Choice {
        Choice {
            curve,
            grains,
            origin_bps: self.curves[curve].origin_bps(self.scheme, grains as f64),
        }
    }
}
