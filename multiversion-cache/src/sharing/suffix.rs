//! The shared suffix of one version, as a function of its threshold G.
//!
//! Viewers who arrive within the *window* l + G after a suffix's leader join it. There are
//! J = Λ(l + G) of them on average, so Λ / (1 + J) suffixes start each second.

use crate::retention::{Position, Watching};

pub(super) struct Suffix<'a> {
    pub watching: &'a Watching<'a>,
    /// l: the end of the prefix.
    pub start: Position,
    pub duration_s: f64,
    pub bps: f64,
    /// Λ: the request rate of the versions that it serves.
    pub arrivals: f64,
    /// Q: their sum of request rate × bit rate.
    pub flow: f64,
}

impl Suffix<'_> {
    fn starts_per_s(&self, window_s: f64) -> f64 {
        self.arrivals / (1.0 + self.arrivals * window_s)
    }

    /// The traffic of the suffixes and their patches.
    pub fn origin_bps(&self, threshold_s: f64) -> f64 {
        let window = self.watching.at(self.start.time_s + threshold_s);
        let needed_s = (self.watching).needed_s(&window, self.arrivals * window.time_s);
        let patch_bits = self.flow * self.start.patches_until(&window);
        self.starts_per_s(window.time_s) * (self.bps * (threshold_s + needed_s) + patch_bits)
    }

    /// The best threshold found, which is no worse than `given_s` or than none.
    pub fn best_threshold_s(&self, given_s: f64) -> f64 {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        const ROUNDS: usize = 12;
        let suffix_s = self.duration_s - self.start.time_s;
        if suffix_s <= 0.0 || self.arrivals == 0.0 {
            return 0.0;
        }
        let costed = |threshold_s| (self.origin_bps(threshold_s), threshold_s);
        // A golden-section search, on a scale that is finer where popular titles have their best.
        let at = |root: f64| costed(root * root * suffix_s);
        let (mut near, mut far) = (0.0, 1.0);
        let mut best = at(GOLDEN);
        for _ in 0..ROUNDS {
            // The best point so far lies at the golden share of the way from `near` to `far`.
            let root = far + GOLDEN * (near - far);
            match at(root) {
                better if better.0 < best.0 => {
                    (far, best) = (near + GOLDEN * (far - near), better);
                }
                _ => (near, far) = (far, root),
            }
        }
        let given = (given_s > 0.0).then(|| costed(given_s.min(suffix_s)));
        let choices = [Some(costed(0.0)), given, Some(best)].into_iter().flatten();
        choices.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or(best).1
    }

    /// The mean time that one of its viewers plays from a patch.
    pub fn patch_s(&self, threshold_s: f64) -> f64 {
        let window = self.watching.at(self.start.time_s + threshold_s);
        self.starts_per_s(window.time_s) * self.start.patches_until(&window)
    }

    /// The mean size of what all running suffixes hold for their joiners.
    ///
    /// The proxy holds the byte at position x until the last joiner who needs it has played it.
    /// Those are the joiners of the first min(x, window) seconds; later ones have x in their patch.
    pub fn relay_buffer_bytes(&self, threshold_s: f64) -> f64 {
        /// Gauss's three-point rule, as places and weights from 0 to 1.
        const GAUSS: [(f64, f64); 3] = [
            (0.112_702, 5.0 / 18.0),
            (0.5, 8.0 / 18.0),
            (0.887_298, 5.0 / 18.0),
        ];
        let window_s = (self.start.time_s + threshold_s).min(self.duration_s);
        let patched_s = window_s - self.start.time_s;
        let mut held = 0.0;
        for (place, weight) in GAUSS.into_iter().filter(|_| patched_s > 0.0) {
            let at_s = self.start.time_s + place * patched_s;
            let behind_s = self.behind_s(at_s, self.watching.mean_reach(at_s / 2.0, at_s));
            let reach = self.watching.mean_reach(at_s - 2.0 * behind_s, at_s);
            held += weight * patched_s * last_arrival_s(self.arrivals * reach, at_s);
        }
        let steps = if self.watching.is_level() { 1 } else { 8 };
        let step_s = (self.duration_s - window_s) / f64::from(steps);
        let behind_s = self.behind_s(
            window_s,
            self.watching.mean_reach(window_s, self.duration_s),
        );
        for step in 0..steps {
            let from_s = window_s - behind_s + f64::from(step) * step_s;
            let reach = self.watching.mean_reach(from_s, from_s + step_s);
            held += step_s * last_arrival_s(self.arrivals * reach, window_s);
        }
        self.starts_per_s(window_s) * held * self.bps / 8.0
    }

    /// A byte is held for a joiner who has not left yet, so it is the reach a little before the
    /// byte that counts. That is a third of the window if joiners are rare, and the gap between two
    /// of them if they are many.
    fn behind_s(&self, window_s: f64, reach: f64) -> f64 {
        window_s / (3.0 + self.arrivals * reach * window_s)
    }
}

/// The mean time of the last Poisson arrival within `window_s`, counting 0 if there is none.
fn last_arrival_s(arrivals: f64, window_s: f64) -> f64 {
    match arrivals * window_s {
        // The full formula cancels here.
        few @ ..1e-5 => window_s * few.max(0.0) / 2.0,
        expected => window_s * (1.0 - (1.0 - (-expected).exp()) / expected),
    }
}
