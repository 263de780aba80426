//! Batch and patch when viewers leave early, which their planner does not model.
//!
//! The proxy stops each stream once nobody needs it. A suffix runs at least for as long as it can
//! be joined.

use std::ops::RangeInclusive;

use fgs_cache::Section;
use multiversion_cache::{Prefix, Title, Version};

/// A rendition whose start is stored, if only for 0 s, and whose suffix is shared.
#[derive(Clone, Copy, PartialEq)]
pub struct Shared {
    pub rendition: usize,
    pub cached_s: f64,
    pub threshold_s: f64,
}

/// One title's origin traffic. Its versions ascend by rate.
pub struct Traffic<'a> {
    pub title: &'a Title,
    pub sections: &'a [Section],
    pub transcode: bool,
}

impl Traffic<'_> {
    pub fn origin_bps(&self, shared: &[Shared]) -> f64 {
        let played_s = self.integral(0.0, self.title.duration_s, |_, reach| reach);
        let unshared = (self.title.versions.iter().enumerate())
            .filter(|(index, _)| !shared.iter().any(|s| self.served(s).contains(index)))
            .map(|(_, version)| version.requests_per_s * version.bps * played_s);
        let shared = shared.iter().map(|shared| self.shared_bps(shared));
        unshared.chain(shared).sum()
    }

    /// `given` with the best threshold found, which is no worse than its own or than none.
    pub fn with_best_threshold(&self, given: Shared) -> Shared {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        const ROUNDS: usize = 12;
        let suffix_s = self.title.duration_s - given.cached_s;
        if suffix_s <= 0.0 {
            return given;
        }
        let costed = |threshold_s| {
            let shared = Shared {
                threshold_s,
                ..given
            };
            (self.shared_bps(&shared), shared)
        };
        // A golden-section search, on a scale that is finer where popular titles have their best.
        let at = |root: f64| costed(root * root * suffix_s);
        let (mut near, mut far) = (0.0, 1.0);
        let mut best = at(GOLDEN);
        for _ in 0..ROUNDS {
            // The best point so far lies at the golden share of the way from `near` to `far`.
            let root = far + GOLDEN * (near - far);
            match at(root) {
                better if better.0 < best.0 => {
                    (near, far, best) = (near, near + GOLDEN * (far - near), better);
                }
                _ => (near, far) = (far, root),
            }
        }
        let choices = [costed(0.0), costed(given.threshold_s), best].into_iter();
        choices.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or(best).1
    }

    fn served(&self, shared: &Shared) -> RangeInclusive<usize> {
        (if self.transcode { 0 } else { shared.rendition })..=shared.rendition
    }

    fn shared_bps(&self, shared: &Shared) -> f64 {
        let served: &[Version] = &self.title.versions[self.served(shared)];
        let arrivals: f64 = served.iter().map(|v| v.requests_per_s).sum();
        let flow: f64 = served.iter().map(|v| v.requests_per_s * v.bps).sum();
        let window_s = shared.cached_s + shared.threshold_s;
        let joiners = arrivals * window_s;
        let someone_stays = |_, reach: f64| 1.0 - (1.0 - reach) * (-joiners * reach).exp();
        let suffix_s =
            shared.threshold_s + self.integral(window_s, self.title.duration_s, someone_stays);
        let patches = |at_s, reach| reach * (window_s - at_s);
        let patch_bits = flow * self.integral(shared.cached_s, window_s, patches);
        let suffix_bits = self.title.versions[shared.rendition].bps * suffix_s;
        arrivals / (1.0 + joiners) * (suffix_bits + patch_bits)
    }

    /// The integral of `value(position, reach)`, which is linear in the position, over a stretch.
    fn integral(&self, from_s: f64, to_s: f64, value: impl Fn(f64, f64) -> f64) -> f64 {
        let (mut start_s, mut sum) = (0.0, 0.0);
        for section in self.sections {
            if start_s >= to_s {
                break;
            }
            let (low, high) = (from_s.max(start_s), to_s.min(start_s + section.duration_s));
            if high > low {
                sum += (high - low) * value(low.midpoint(high), section.reach);
            }
            start_s += section.duration_s;
        }
        sum
    }
}

impl From<&Prefix> for Shared {
    fn from(prefix: &Prefix) -> Self {
        Self {
            rendition: prefix.version,
            cached_s: prefix.cached_s,
            threshold_s: prefix.patch_threshold_s,
        }
    }
}

#[cfg(test)]
mod tests {
    use multiversion_cache::{Problem, Scheduler, Scheme, Source, plan};

    use super::*;

    #[test]
    fn the_search_is_as_good_as_trying_each_second() {
        let sections =
            [(100.0, 1.0), (200.0, 0.4), (300.0, 0.1)].map(|(s, reach)| Section::new(s, reach));
        for (requests_per_s, cached_s) in [(0.001, 0.0), (0.02, 50.0), (0.1, 200.0), (5.0, 0.0)] {
            let traffic = Traffic {
                title: &Title::new("", 600.0, vec![Version::new(1e6, requests_per_s)]),
                sections: &sections,
                transcode: false,
            };
            let shared = |threshold_s| Shared {
                rendition: 0,
                cached_s,
                threshold_s,
            };
            let least_bps = (0..=600 - cached_s as u32)
                .map(|threshold_s| traffic.origin_bps(&[shared(threshold_s.into())]))
                .fold(f64::INFINITY, f64::min);
            let found_bps = traffic.origin_bps(&[traffic.with_best_threshold(shared(0.0))]);
            assert!(found_bps < 1.001 * least_bps, "{found_bps} for {least_bps}");
        }
    }

    /// Plays seeded arrivals through the scheduler, with most viewers leaving after 100 or 300 s.
    #[test]
    fn it_matches_a_simulation() {
        let sections =
            [(100.0, 1.0), (200.0, 0.4), (300.0, 0.1)].map(|(s, reach)| Section::new(s, reach));
        let versions =
            [1e6, 2e6, 9e6].map(|bps| Version::new(bps, if bps < 9e6 { 0.02 } else { 0.002 }));
        let mut seed = 1u64;
        let mut uniform = || {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            ((seed >> 11) as f64 + 0.5) / (1u64 << 53) as f64
        };
        for (scheme, transcode) in [
            (Scheme::Batch, true),
            (Scheme::Patch, true),
            (Scheme::Patch, false),
        ] {
            let title = Title::new("", 600.0, versions.to_vec());
            let mut problem = Problem::new(scheme, vec![title.clone()], 10_000_000, 1_000_000);
            problem.transcode = transcode;
            let plan = plan(&problem).unwrap();
            let prefixes = &plan.titles[0].prefixes;
            let shared: Vec<Shared> = prefixes.iter().map(Shared::from).collect();
            let origin_bps = |sections: &[Section]| {
                let title = &title;
                Traffic {
                    title,
                    sections,
                    transcode,
                }
                .origin_bps(&shared)
            };
            let whole = origin_bps(&[Section::new(600.0, 1.0)]);
            assert!((whole / plan.origin_bps - 1.0).abs() < 1e-9);

            let mut scheduler = Scheduler::new(&problem, &plan).unwrap();
            // Each origin stream's rate, start and end in the title.
            let mut streams = vec![(0.0, 0.0, 0.0)];
            let mut now = 0.0;
            for _ in 0..100_000 {
                now -= uniform().ln() / 0.042;
                let (version, patience) = ((uniform() * 2.1) as usize, uniform());
                let stop_s: f64 = sections
                    .iter()
                    .filter(|s| patience < s.reach)
                    .map(|s| s.duration_s)
                    .sum();
                for leg in scheduler.arrive(now, 0, version).unwrap().legs() {
                    if leg.stream as usize == streams.len() {
                        let joinable = prefixes
                            .iter()
                            .find(|p| leg.source == Source::NewSuffix && p.version == leg.version);
                        let least_s = joinable.map_or(0.0, |prefix| prefix.patch_threshold_s);
                        streams.push((versions[leg.version].bps, leg.from_s, leg.from_s + least_s));
                    }
                    let end_s = &mut streams[leg.stream as usize].2;
                    *end_s = stop_s.min(leg.to_s).max(*end_s);
                }
            }
            let bits: f64 = streams
                .iter()
                .map(|(bps, from_s, to_s)| bps * (to_s - from_s))
                .sum();
            let ratio = bits / now / origin_bps(&sections);
            assert!((ratio - 1.0).abs() < 0.02, "{scheme:?}: {ratio}");
        }
    }
}
